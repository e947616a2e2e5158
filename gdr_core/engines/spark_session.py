"""Starting or joining a Spark session, with one clear message for each thing that can be missing."""

import os
import shutil
import socket
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from ipaddress import ip_address
from pathlib import Path
from typing import IO, Any
from urllib.parse import urlsplit

from ..errors import InputError
from .choosing import SPARK
from .memory import GB, memory_limit

_DEFAULT_PORTS = {"spark": 7077, "sc": 15002}
_CONNECT_SECONDS, _WORKER_SECONDS = 10, 90
_LOOPBACK = "127.0.0.1"
# The JVM's share of the memory when it does all the work, and the most that this is worth.
_SHARE, _MOST_MEMORY = 0.4, 8 * GB


def without_token(engine: str) -> str:
    return ";".join(part for part in engine.split(";") if not part.lower().startswith("token="))


def _reached_address(url: str) -> str:
    """Spark itself would retry for minutes, and then print a stack."""
    scheme, _, hosts = url.partition("://")
    problem = ""
    for host in hosts.split("/")[0].split(","):
        try:
            parts = urlsplit(f"//{host}")
            target = parts.hostname or "", parts.port or _DEFAULT_PORTS[scheme]
            with socket.create_connection(target, _CONNECT_SECONDS) as connection:
                return str(connection.getpeername()[0])
        except (OSError, ValueError) as error:
            problem = getattr(error, "strerror", None) or str(error)
    raise InputError(f"cannot reach Spark at {without_token(url)}: {problem}. Check the URL, and that it is running.")


def _require_java() -> None:
    home = os.environ.get("JAVA_HOME")
    if not shutil.which("java", path=str(Path(home) / "bin") if home else None):
        where = f"JAVA_HOME is {home}, which holds none" if home else "none is on the PATH"
        raise InputError(f"Spark needs Java 17 or later, and {where}. Install it, or use --engine duckdb.")


@contextmanager
def _output_to(log: IO[bytes]) -> Iterator[None]:
    """The JVM keeps the streams that it starts with, and would print its log among our output."""
    saved = {stream: os.dup(stream) for stream in (1, 2)}
    try:
        for stream in saved:
            os.dup2(log.fileno(), stream)
        yield
    finally:
        for stream, copy in saved.items():
            os.dup2(copy, stream)
            os.close(copy)


def _started(builder: Any) -> Any:
    with tempfile.TemporaryFile() as log:
        try:
            with _output_to(log):
                return builder.getOrCreate()
        except Exception as error:
            log.seek(0)
            lines = [line for line in log.read().decode(errors="replace").splitlines() if "Error" in line]
            cause = (lines or str(error).splitlines())[0].strip().rstrip(".")
            raise InputError(f"Spark did not start: {cause}. It needs Java 17 or later; check its settings.") from None


def _await_workers(session: Any, url: str) -> None:
    """With none, a job would wait for ever."""
    deadline, context = time.monotonic() + _WORKER_SECONDS, session.sparkContext._jsc.sc()
    while context.getExecutorMemoryStatus().size() < 2:
        if context.isStopped() or time.monotonic() > deadline:
            session.stop()
            raise InputError(f"{url} gave gdr no worker. Check that it is a master, with a worker that is free.")
        time.sleep(0.2)


def spark_session(engine: str) -> tuple[Any, bool]:
    """A session of gdr's own, and whether to stop it. A program's running Spark is joined, and left running."""
    try:
        from pyspark.sql import SparkSession
    except ImportError:
        raise InputError('Spark is not installed. Run: pip install ".[spark]" in the clone of gdr.') from None
    if engine.startswith("sc://"):
        _reached_address(engine)
        return SparkSession.builder.remote(engine).create(), True
    running: Any = SparkSession.getActiveSession()
    if running and hasattr(running, "_jsc") and engine in (SPARK, running.sparkContext.master):
        return running.newSession(), False
    if running and hasattr(running, "_jsc"):
        raise InputError(f"this program's Spark runs on {running.sparkContext.master}. Stop it, or name that master.")
    _require_java()
    builder = SparkSession.builder.appName("gdr").master("local[*]" if engine == SPARK else engine)
    settings = {"ui.enabled": "false", "ui.showConsoleProgress": "false", "log.level": "ERROR"}
    # Workers on other machines must be able to call back. No others need to.
    if engine == SPARK or ip_address(_reached_address(engine)).is_loopback:
        settings |= {"driver.bindAddress": _LOOPBACK, "driver.host": _LOOPBACK}
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    if engine == SPARK:
        memory = max(GB, min(_MOST_MEMORY, int(_SHARE * memory_limit())))
        settings |= {"driver.memory": f"{memory >> 20}m", "local.dir": tempfile.gettempdir()}
    session = _started(builder.config(map={f"spark.{name}": value for name, value in settings.items()}))
    if engine != SPARK:
        _await_workers(session, engine)
    return session, True
