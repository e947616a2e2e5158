"""Spark servers of our own on loopback."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

import httpx

from gdr_backend.demo.private_studio import free_port
from support import eventually, unavailable

HOST = "127.0.0.1"


def require_spark():
    if not (shutil.which("java") and find_spec("pyspark")):
        unavailable("Java or pyspark is not installed")


def _is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def kill(process):
    """With the executors and Python workers that it started."""
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


@contextmanager
def _server(folder, program, *arguments):
    home = Path(find_spec("pyspark").origin).parent
    environment = {"SPARK_HOME": str(home), "SPARK_LOCAL_IP": HOST, "PYSPARK_PYTHON": sys.executable}
    environment |= {"SPARK_DAEMON_MEMORY": "512m", "SPARK_LOCAL_DIRS": str(folder), "SPARK_SCALA_VERSION": "2.13"}
    with (folder / "servers.log").open("ab") as log:
        command = [home / "bin" / program, *map(str, arguments)]
        process = subprocess.Popen(
            command, cwd=folder, env=os.environ | environment, stdout=log, stderr=log, start_new_session=True
        )
    try:
        yield process
    finally:
        kill(process)


class Cluster:
    def __init__(self, port, page):
        self.url, self._page, self.workers = f"spark://{HOST}:{port}", page, []

    def state(self):
        page = httpx.get(f"http://{HOST}:{self._page}/json/", trust_env=False, timeout=60)
        return page.json() if "json" in page.headers.get("content-type", "") else {}  # It is still starting.

    def kill_a_worker_when_busy(self, has_begun, delay):
        """In the background, so long after both workers serve an application whose work `has_begun`."""

        def wait_and_kill():
            eventually(lambda: self.state()["coresused"] == len(self.workers) and has_begun(), 600)
            time.sleep(delay)
            kill(self.workers[0])

        (killer := threading.Thread(target=wait_and_kill, daemon=True)).start()
        return killer


@contextmanager
def standalone_cluster(folder):
    """A master, and two workers of one core each."""
    require_spark()
    port, page, deploy = free_port(), free_port(), "org.apache.spark.deploy"
    (settings := folder / "spark.conf").write_text("spark.master.rest.enabled false\n")
    with ExitStack() as running:
        listening = ("--host", HOST, "--properties-file", settings, "--webui-port")
        running.enter_context(
            _server(folder, "spark-class", f"{deploy}.master.Master", *listening, page, "--port", port)
        )
        cluster = Cluster(port, page)
        eventually(lambda: _is_listening(port) and _is_listening(page), 120)
        for number in range(2):
            size = ("--cores", 1, "--memory", "2g", "--work-dir", folder / f"worker-{number}")
            worker = _server(
                folder, "spark-class", f"{deploy}.worker.Worker", *listening, free_port(), *size, cluster.url
            )
            cluster.workers.append(running.enter_context(worker))
        eventually(lambda: cluster.state().get("aliveworkers") == 2, 120)
        yield cluster


@contextmanager
def connect_server(folder):
    """Gives its URL. Its catalog lasts as long as it runs."""
    require_spark()
    port = free_port()
    settings = {"connect.grpc.binding.address": HOST, "connect.grpc.binding.port": port, "ui.enabled": "false"}
    options = [part for name, value in settings.items() for part in ("--conf", f"spark.{name}={value}")]
    main = ("--class", "org.apache.spark.sql.connect.service.SparkConnectServer", "--master", "local[2]")
    with _server(folder, "spark-submit", *main, *options, "spark-internal"):
        eventually(lambda: _is_listening(port), 120)
        yield f"sc://{HOST}:{port}"
