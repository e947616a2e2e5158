"""The `gdr` command."""

import gc
import io
import os
import sys
from typing import Any

# The arrays are small, and idle threads of the linear algebra library would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import click

from gdr_core import InputError

from .commands import learner, serving, syncing, tables, team, workspaces


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise _BadInput(str(error)) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(package_name="gdr")
def main() -> None:
    """Guided data repair for Label Studio: get a dirty table right with few answers.

    Try `gdr demo`. For your own table: init, serve, status, export.
    """
    # Loading makes millions of objects that all stay; looking for garbage after every 700 is wasted time.
    gc.set_threshold(50_000)


for module in (learner, syncing, serving, tables, team, workspaces):
    for command in vars(module).values():
        if isinstance(command, click.Command):
            main.add_command(command)
