"""The `gdr` command."""

import gc
import io
import os
import sqlite3
import sys
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

# The arrays are small, and idle threads of the linear algebra library would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import click

from .commands import COMMANDS
from .commands.waiting import showing_work

# The option of glibc's malloc, and enough arenas that two busy threads do not wait for each other.
_M_ARENA_MAX, _ARENAS = -8, 2


class _BadInput(click.ClickException):
    exit_code = 2


class _Bug(click.ClickException):
    """Python would exit with 1, which from `check` means that there are violations."""

    exit_code = 3

    def __init__(self, error: Exception) -> None:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        # Spark's errors carry a Java stack.
        said = str(error).strip().partition("\n")[0]
        super().__init__(
            f"gdr has a bug: {type(error).__name__} in {Path(frame.filename).name}, line {frame.lineno}: {said}. "
            "Run it again with GDR_DEBUG=1, and report what it prints."
        )


def _explained(error: Exception) -> click.ClickException:
    from gdr_core import InputError

    match error:
        case InputError():
            return _BadInput(str(error))
        case OSError():
            subject = f"cannot use {error.filename}: " if error.filename else ""
            return _BadInput(f"{subject}{error.strerror or error}. Check the path, its permissions and the free space.")
        case sqlite3.DatabaseError():
            return _BadInput(f"cannot use the workspace: {error}. Check its permissions, or restore a copy.")
        case UnicodeEncodeError(reason="surrogates not allowed"):
            return _BadInput("an argument holds bytes that are not text. Give it in UTF-8.")
        case MemoryError():
            return _BadInput("the table does not fit in memory. Use --engine duckdb, or a smaller --working-set.")
    return _Bug(error)


class _Commands(click.Group):
    """A command's module is imported when it is run, so that listing them all imports none."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        # All are loaded for an unknown name, so that click can suggest one.
        for module, _ in [COMMANDS[cmd_name]] if cmd_name in COMMANDS else COMMANDS.values():
            for command in vars(import_module(f".commands.{module}", __package__)).values():
                if isinstance(command, click.Command):
                    self.add_command(command)
        return self.commands.get(cmd_name)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in sorted(COMMANDS.items())])

    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            with showing_work():
                return super().invoke(ctx)
        except (click.ClickException, click.Abort, click.exceptions.Exit, BrokenPipeError, EOFError):
            raise
        except Exception as error:
            if os.environ.get("GDR_DEBUG"):
                traceback.print_exc()
            raise _explained(error) from None


def _spare_addresses() -> None:
    """`ulimit -v` counts what allocators only reserve: a gigabyte each for Arrow's, DuckDB's and the threads' own."""
    with suppress(ImportError, AttributeError):
        import resource

        if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
            import ctypes

            os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
            os.environ.setdefault("DUCKDB_JE_MALLOC_CONF", "retain:false")
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, _ARENAS)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(package_name="gdr")
def main() -> None:
    """Guided data repair for Label Studio: get a dirty table right with few answers.

    Try `gdr start TABLE`, or `gdr demo`. With a Label Studio of your own: init, serve, status, export.
    """
    # Loading makes millions of objects that all stay; looking for garbage after every 700 is wasted time.
    gc.set_threshold(50_000)
    _spare_addresses()
