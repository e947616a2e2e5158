"""The public surface as plain data, so that a release's can be stored and compared."""

import dataclasses
import enum
import inspect

import click

import gdr_core
from gdr_backend.cli import main


def _parameters(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def _members(kind):
    if issubclass(kind, enum.Enum):
        return {each.name: each.value for each in kind}
    names = {name for base in kind.__mro__ if base.__module__.startswith("gdr_") for name in vars(base)}
    members = {
        name: _parameters(getattr(kind, name)) if inspect.isroutine(getattr(kind, name)) else None
        for name in sorted(names)
        if not name.startswith("_") or name in ("__enter__", "__exit__")
    }
    if dataclasses.is_dataclass(kind):
        members |= {field.name: None for field in dataclasses.fields(kind)} | {"()": _parameters(kind)}
    if issubclass(kind, tuple):
        # A tuple that grows no longer unpacks.
        members["fields"] = " ".join(kind._fields)
    return members


def library():
    return {name: _members(getattr(gdr_core, name)) for name in gdr_core.__all__}


def all_commands():
    context = click.Context(main)
    return {name: main.get_command(context, name) for name in main.list_commands(context)}


def commands():
    """For each command, its arguments in order and every spelling of its options."""
    return {
        name: {
            "arguments": [each.name for each in command.params if each.param_type_name == "argument"],
            "required": [each.opts[0] for each in command.params if each.required],
            "options": {
                spelling: {"flag": each.is_flag, "variable": each.envvar, "choices": getattr(each.type, "choices", [])}
                for each in command.params
                if each.param_type_name == "option"
                for spelling in each.opts
            },
        }
        for name, command in all_commands().items()
    }


def routes(app):
    return sorted(f"{method} {rule.rule}" for rule in app.url_map.iter_rules() for method in rule.methods)


def make_app_parameters():
    from gdr_backend.ml_base import make_app

    return _parameters(make_app)
