"""Commands that bring their own Label Studio."""

import shlex
import shutil
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gdr_core import InputError, ReadOptions, Session
from gdr_core.service import StartedSession, default_directory, unmatched_rules

from . import options as shared
from .output import counted, notify, printable
from .serving import until_interrupted
from .waiting import doing

if TYPE_CHECKING:
    from ..demo.private_studio import PrivateStudio

_STUDIO_FOLDER = "label-studio"

_port = click.option("--port", default=8080, type=click.IntRange(0, 65535), help="Label Studio's port, if it is free.")


def _command(*arguments: object) -> str:
    """As it can be typed in another terminal, where our environment may not be active."""
    program = Path(sys.argv[0])
    if program.name != "gdr":
        return shlex.join([sys.executable, "-m", "gdr_backend", *map(str, arguments)])
    is_on_path = shutil.which("gdr") == str(program)
    return shlex.join(["gdr" if is_on_path else str(program), *map(str, arguments)])


def _serve_privately(workspace: Path, private: "PrivateStudio", advice: Sequence[str]) -> None:
    with ExitStack() as running:
        making = " and making its database, which takes a minute or two" * private.is_new
        with doing(f"Starting Label Studio{making}"):
            running.enter_context(private)
        with doing("Choosing the first questions"):
            from ..studio.client import Studio
            from ..web.server import Backend

            backend = running.enter_context(Backend([workspace], Studio(private.url, private.token)))
        project, *reviews = backend.loops[0].projects
        login = [("Open", project.url), *(("Review", each.url) for each in reviews)]
        login += [("Email", private.email), ("Password", private.password)]
        click.echo("\n".join(["", *(f"  {label:<10}{text}" for label, text in login), "", *advice]))
        if not any(each.open_tasks for each in backend.loops[0].queues.values()):
            notify(["there is nothing to ask, so no task is open. Further rules, in --rules, may find more."])
        while private.is_running:
            time.sleep(1)
        raise private.failure("Label Studio has stopped")


@click.command()
@click.argument("table")
@click.option("--rules", type=shared.PATH, help="The rules file. Without one, rules are discovered.")
@click.option(
    "--dir", "directory", type=shared.PATH, help="Where to keep the work.  [default: TABLE's name, ending in .gdr]"
)
@_port
@click.option(
    "--hide", multiple=True, metavar="COLUMN", help="Never send this column's values to Label Studio. Repeatable."
)
@shared.settings
@shared.reading
def start(
    table: str,
    rules: Path | None,
    directory: Path | None,
    port: int,
    hide: tuple[str, ...],
    settings: dict[str, Any],
    options: ReadOptions,
) -> None:
    """Repair TABLE, a file or a database URL, in a private Label Studio. Run it again to resume."""
    from ..demo.private_studio import PrivateStudio, require_label_studio
    from ..studio.locks import is_being_served

    directory = directory or default_directory(table, options)
    require_label_studio()
    if is_being_served(directory):
        raise InputError(f"{directory} is being served already. Stop the other `gdr start` or `gdr serve` first.")
    with until_interrupted():
        given = settings | ({"hidden": hide} if hide else {})
        with StartedSession.start(directory, table, rules, given, options) as session:
            result = session.check()
            notify(session.notices)
            notify(unmatched_rules(result, session.rules_text), "Warning")
            output = "repaired" + session.input_suffix
        click.echo(
            f"{'Resuming' if session.is_resumed else 'Made'} {printable(directory)}: "
            f"{result.dirty_rows:,} of {counted(result.rows, 'row')} break a rule."
        )
        advice = [
            'Click "Label All Tasks". In another terminal, or later:',
            f"  {_command('status', directory)}",
            f"  {_command('export', directory, '-o', output)}",
            "Press Ctrl-C to stop. Every answer is kept, and the same command resumes.",
        ]
        _serve_privately(directory, PrivateStudio.lasting(directory / _STUDIO_FOLDER, port), advice)


@click.command()
@_port
def demo(port: int) -> None:
    """Repair a generated table in a private Label Studio. Nothing is kept afterwards."""
    from ..demo.private_studio import PrivateStudio
    from ..demo.sample import write_sample

    with until_interrupted(), tempfile.TemporaryDirectory(prefix="gdr-demo-") as temporary:
        home = Path(temporary)
        write_sample(home)
        workspace = home / "deliveries"
        Session.create(workspace, home / "dirty.csv", home / "rules.txt").close()
        advice = [
            f'Click "Label All Tasks". In another terminal, try: {_command("status", workspace)}',
            "Press Ctrl-C to stop.",
        ]
        _serve_privately(workspace, PrivateStudio(home / _STUDIO_FOLDER, port), advice)
