"""A Label Studio of our own, on loopback, with analytics off."""

import os
import secrets
import socket
import subprocess
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Self

import httpx
from filelock import FileLock, Timeout

from gdr_core import InputError

LOOPBACK = "127.0.0.1"
_START_SECONDS = 400
_ENVIRONMENT = {
    "DJANGO_SETTINGS_MODULE": "gdr_backend.demo.studio_settings",
    "DJANGO_DB": "sqlite",
    "COLLECT_ANALYTICS": "false",
    "SENTRY_DSN": "",
    "FRONTEND_SENTRY_DSN": "",
    "LATEST_VERSION_CHECK": "false",
    "LABEL_STUDIO_ENABLE_LEGACY_API_TOKEN": "true",
    "ML_BLOCK_LOCAL_IP": "false",
    "SSRF_PROTECTION_ENABLED": "false",
    "NO_PROXY": LOOPBACK,
    "no_proxy": LOOPBACK,
}
# Label Studio reads these too, though they are mostly set for other programs: conda sets HOST to a compiler's name.
_NOT_INHERITED = ("LABEL_STUDIO_", "HEARTEX_", "HOST", "DATABASE_", "REDIS_", "STORAGE_", "SECRET_KEY", "DEBUG")
_DATABASE = "label_studio.sqlite3"
_LOG_LINES_SHOWN = 15


def require_label_studio() -> None:
    if find_spec("label_studio") is None:
        raise InputError(
            "this command runs a Label Studio, and none is installed. Run: pip install label-studio==1.23.2. "
            "To use one that runs elsewhere, see `gdr serve`."
        )


def free_port(preferred: int = 0) -> int:
    with socket.socket() as probe:
        if os.name == "posix":  # Or the connections of the last run would keep its port taken for a minute.
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, preferred))
        except OSError:
            probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


class PrivateStudio:
    email = "demo@example.com"

    def __init__(self, directory: Path, port: int = 0, environment: Mapping[str, str] | None = None) -> None:
        self.directory, self.port = directory, free_port(port)
        self.url = f"http://{LOOPBACK}:{self.port}"
        self.password, self.token = secrets.token_hex(6), secrets.token_hex(20)
        self._environment = environment or {}
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = FileLock(directory / "server.lock", thread_local=False)
        self._unfinished = directory / "unfinished"

    @classmethod
    def lasting(cls, directory: Path, port: int) -> Self:
        """One whose login stays the same from run to run. The token is new each time."""
        private, path = cls(directory, port), directory / "password"
        private.email = "owner@example.com"
        directory.mkdir(parents=True, exist_ok=True, mode=0o700)
        path.touch(mode=0o600)
        if kept := path.read_text(errors="replace").strip():
            private.password = kept
        else:
            path.write_text(private.password + "\n")
        return private

    @property
    def is_new(self) -> bool:
        return self._unfinished.exists() or not (self.directory / _DATABASE).exists()

    @property
    def is_running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def start(self) -> None:
        require_label_studio()
        self.directory.mkdir(parents=True, exist_ok=True, mode=0o700)
        try:
            self._lock.acquire(blocking=False)
        except Timeout:
            raise InputError(f"{self.directory} is in use. Stop the other `gdr start` first.") from None
        try:
            if self.is_new:
                # A database whose making was cut short holds no work, and may not take the remaining steps.
                self._unfinished.touch()
                for part in self.directory.glob(f"{_DATABASE}*"):
                    part.unlink()
            self._launch()
            self._wait_until_ready()
            self._unfinished.unlink(missing_ok=True)
        except BaseException:
            self.stop()
            raise

    def _launch(self) -> None:
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(_NOT_INHERITED)}
        # In the environment, not in arguments, where other users could read them.
        own = {"USERNAME": self.email, "PASSWORD": self.password, "USER_TOKEN": self.token}
        own["BASE_DATA_DIR"] = str(self.directory.resolve())
        environment = inherited | _ENVIRONMENT | {f"LABEL_STUDIO_{name}": value for name, value in own.items()}
        # With -P, no file in the user's folder can stand in for a module.
        command = [sys.executable, "-P", "-m", "gdr_backend.demo.studio_main", "start", "--no-browser"]
        with (self.directory / "server.log").open("wb") as log:
            self._process = subprocess.Popen(
                [*command, "--internal-host", LOOPBACK, "--port", str(self.port)],
                env=environment | dict(self._environment),
                cwd=self.directory,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                # Ctrl-C is for us: the backend finishes its requests before the server goes.
                start_new_session=True,
            )

    def _wait_until_ready(self) -> None:
        """Another program may have taken the port meanwhile. Only our server knows our token."""
        deadline = time.monotonic() + _START_SECONDS
        with httpx.Client(headers={"Authorization": f"Token {self.token}"}, trust_env=False) as client:
            while self.is_running and time.monotonic() < deadline:
                with suppress(httpx.TransportError):
                    status = client.get(f"{self.url}/api/current-user/whoami").status_code
                    if status == httpx.codes.OK:
                        return
                    if status == httpx.codes.UNAUTHORIZED:
                        raise InputError(f"another server has taken port {self.port}. Choose another with --port.")
                time.sleep(0.5)
        raise self.failure("Label Studio did not start")

    def failure(self, what: str) -> InputError:
        log = self.directory / "server.log"
        ending = log.read_text(errors="replace").splitlines()[-_LOG_LINES_SHOWN:]
        return InputError(f"{what}. Its log, {log}, ends:\n" + "\n".join(ending))

    def stop(self) -> None:
        if self._process is not None:
            self._process.terminate()
            try:
                self._process.communicate(timeout=15)
            except subprocess.TimeoutExpired:
                self._process.kill()
                self._process.wait()
            self._process = None
        self._lock.release()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
