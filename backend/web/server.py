"""The backend as a whole: the web server, and a loop for each workspace."""

import logging
import secrets
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self

from flask import Flask
from waitress import create_server
from waitress.wasyncore import close_all

from gdr_core import InputError

from ..studio.client import Studio
from ..studio.loop import Loop, LoopOptions
from ..studio.project import Callback
from .app import MAX_REQUEST_BYTES, create_app

# Each annotator's webhook holds a thread while the queue is refreshed.
_THREADS = 32

logging.getLogger("waitress").setLevel(logging.ERROR)


class Backend:
    def __init__(
        self,
        directories: Sequence[Path],
        studio: Studio,
        *,
        host: str = "127.0.0.1",
        port: int = 0,
        url: str | None = None,
        secret: str | None = None,
        options: LoopOptions | None = None,
    ) -> None:
        """`url` is where Label Studio can reach us, if that is not the address we listen on."""
        self._directories, self._studio, self._options = directories, studio, options or LoopOptions()
        self._host, self._port, self._url = host, port, url
        self._secret = secret or secrets.token_urlsafe(32)
        self._running = ExitStack()
        self.loops: list[Loop] = []

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            for directory in self._directories:
                self.loops.append(Loop(directory, self._studio, self._options))
                stack.callback(self.loops[-1].stop)
            url = stack.enter_context(listening(create_app(self.loops, self._secret), self._host, self._port))
            self.callback = Callback((self._url or url).rstrip("/"), self._secret)
            for loop in self.loops:
                loop.start(self.callback)
            self._running = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._running.close()


@contextmanager
def listening(app: Flask, host: str, port: int) -> Iterator[str]:
    """Serve the app in the background, and give the URL at which this machine reaches it."""
    host = "127.0.0.1" if host == "localhost" else host
    sockets: dict[int, Any] = {}
    try:
        server: Any = create_server(
            app, map=sockets, host=host, port=port, threads=_THREADS, max_request_body_size=MAX_REQUEST_BYTES
        )
    except (OSError, ValueError) as error:
        close_all(sockets)
        raise InputError(f"cannot listen on {host}:{port}: {error}. Choose another --port or --host.") from None
    thread = threading.Thread(target=server.run, name="gdr http", daemon=True)
    thread.start()
    try:
        reachable = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        yield f"http://{f'[{reachable}]' if ':' in reachable else reachable}:{server.effective_port}"
    finally:
        server.task_dispatcher.shutdown()
        # Sockets are closed on the thread that is polling them.
        server.trigger.pull_trigger(lambda: close_all(sockets))
        thread.join(5)
