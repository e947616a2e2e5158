"""Drawing a large table's next working set while it is served. The scans get a process, and memory, of their own."""

import logging
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import IO

# A failure is usually a cluster that is down or a table that has changed, which takes a person to mend.
_RETRY_SECONDS = 300
_STOP_SECONDS = 10

log = logging.getLogger(__name__)


class Drawer:
    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._running: tuple[subprocess.Popen[bytes], IO[bytes]] | None = None
        self._retry_at = 0.0

    def start(self) -> None:
        if self._running is None and time.monotonic() >= self._retry_at:
            log.info("%s: the working set is worked through. Drawing the next.", self._directory)
            output = tempfile.TemporaryFile()  # noqa: SIM115
            command = [sys.executable, "-m", "gdr_backend", "draw", str(self._directory.resolve())]
            self._running = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output), output

    def is_running(self) -> bool:
        """Also tells how a draw has ended."""
        if self._running and (code := self._running[0].poll()) is not None:
            with self._running[1] as output:
                output.seek(0)
                said = output.read().decode(errors="replace").strip()
            log.log(logging.ERROR if code else logging.INFO, "%s: %s", self._directory, said)
            self._running, self._retry_at = None, time.monotonic() + _RETRY_SECONDS * bool(code)
        return self._running is not None

    def stop(self) -> None:
        """An interrupted draw leaves the workspace as it was."""
        if self._running:
            process, output = self._running
            process.send_signal(signal.SIGINT)
            try:
                process.wait(_STOP_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()
            output.close()
