"""Commands that talk to Label Studio. They import the SDK late, because that takes seconds."""

import logging
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import click

from gdr_core import Session

from . import options as shared

_host = click.option("--host", default="127.0.0.1", envvar="GDR_HOST", help="The address to listen on.")
_port = click.option(
    "--port", default=9090, envvar="GDR_PORT", type=click.IntRange(0, 65535), help="The port to listen on; 0 for any."
)
_backend_url = click.option(
    "--backend-url",
    envvar="GDR_BACKEND_URL",
    help="Where Label Studio can reach this backend, if not at --host and --port.",
)


@contextmanager
def until_interrupted() -> Iterator[None]:
    """Ctrl-C, SIGTERM or a closed terminal ends the block; further signals do not cut the clean-up short."""
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S")
    logging.getLogger("httpx").setLevel(logging.WARNING)
    endings = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    endings = [each for each in endings if each.name != "SIGHUP" or signal.getsignal(each) != signal.SIG_IGN]

    def interrupt(*_: object) -> None:
        for each in endings:
            signal.signal(each, signal.SIG_IGN)
        raise KeyboardInterrupt

    earlier = {each: signal.signal(each, interrupt) for each in endings}
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        for each, handler in earlier.items():
            signal.signal(each, handler)


def _wait() -> None:
    while True:
        threading.Event().wait(1)


@click.command()
@click.argument("directories", metavar="DIR...", nargs=-1, required=True, type=shared.PATH)
@_host
@_port
@_backend_url
@click.option(
    "--queue-size",
    default=8,
    type=click.IntRange(1, 200),
    help="The fewest open tasks to keep. The queue grows with the team.",
)
@click.option(
    "--abandon-after",
    default=300.0,
    type=click.FloatRange(1),
    metavar="SECONDS",
    help="When to offer someone else a task that sits in an open tab.",
)
@click.option(
    "--sync", "sync_seconds", type=click.FloatRange(0.1), metavar="SECONDS", help="Read the input again this often."
)
@shared.settings
def serve(
    directories: tuple[Path, ...],
    host: str,
    port: int,
    backend_url: str | None,
    queue_size: int,
    abandon_after: float,
    sync_seconds: float | None,
    settings: dict[str, Any],
) -> None:
    """Run the repair loop in the Label Studio at LABEL_STUDIO_URL, with the token in LABEL_STUDIO_API_KEY."""
    for directory in directories:
        with Session.open(directory) as session:
            if settings:
                session.configure(**settings)
    with until_interrupted():
        from ..studio.client import Studio
        from ..studio.loop import LoopOptions
        from ..web.server import Backend

        studio = Studio.from_environment()
        options = LoopOptions(queue_size=queue_size, abandon_seconds=abandon_after, sync_seconds=sync_seconds)
        secret = os.environ.get("GDR_SECRET")
        with Backend(
            directories, studio, host=host, port=port, url=backend_url, secret=secret, options=options
        ) as backend:
            for loop in backend.loops:
                for tasks in loop.queues.values():
                    click.echo(f"{tasks.mirror.lane.title} {loop.directory} at {tasks.mirror.project.url}")
            click.echo(
                f"The backend is at {backend.callback.url}. Press Ctrl-C to stop; answers given meanwhile are not lost."
            )
            _wait()


@click.command()
@click.argument("directory", metavar="[DIR]", required=False, type=shared.PATH)
@_host
@_port
@_backend_url
def doctor(directory: Path | None, host: str, port: int, backend_url: str | None) -> None:
    """Check the token, the connection in both directions, and DIR's project. Exits 1 if anything needs mending."""
    from .doctor import examine

    findings = list(examine(directory, host, port, backend_url))
    for subject, problem in findings:
        click.echo(f"FAIL  {subject}: {problem}" if problem else f"ok    {subject}")
    if any(problem for _, problem in findings):
        raise click.exceptions.Exit(1)
