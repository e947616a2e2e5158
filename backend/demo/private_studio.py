"""A Label Studio of our own, on loopback, with analytics off."""

import os
import secrets
import socket
import subprocess
import sys
import time
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Self

import httpx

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
}


def free_port(preferred: int = 0) -> int:
    with socket.socket() as probe:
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

    def start(self) -> None:
        if find_spec("label_studio") is None:
            raise InputError("Label Studio is not installed. Run: pip install label-studio==1.23.2")
        self.directory.mkdir(parents=True, exist_ok=True, mode=0o700)
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("LABEL_STUDIO_")}
        # In the environment, not in arguments, where other users could read them.
        own = {"USERNAME": self.email, "PASSWORD": self.password, "USER_TOKEN": self.token}
        own["BASE_DATA_DIR"] = str(self.directory.resolve())
        environment = inherited | _ENVIRONMENT | {f"LABEL_STUDIO_{name}": value for name, value in own.items()}
        command = [sys.executable, "-m", "label_studio.server", "start", "--no-browser"]
        with (self.directory / "server.log").open("ab") as log:
            self._process = subprocess.Popen(
                [*command, "--internal-host", LOOPBACK, "--port", str(self.port)],
                env=environment | dict(self._environment),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        try:
            self._wait_until_ready(self._process)
        except BaseException:
            self.stop()
            raise

    def _wait_until_ready(self, process: subprocess.Popen[bytes]) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while process.poll() is None and time.monotonic() < deadline:
            try:
                if httpx.get(f"{self.url}/health", trust_env=False).is_success:
                    return
            except httpx.TransportError:
                pass
            time.sleep(0.5)
        ending = (self.directory / "server.log").read_text(errors="replace").splitlines()[-15:]
        raise InputError("Label Studio did not start. Its log ends:\n" + "\n".join(ending))

    def stop(self) -> None:
        if self._process is not None:
            self._process.terminate()
            try:
                self._process.wait(15)
            except subprocess.TimeoutExpired:
                self._process.kill()
                self._process.wait()
            self._process = None

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
