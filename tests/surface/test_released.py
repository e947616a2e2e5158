"""Everything that a release offered is still offered. Each JSON file here describes one release, and never changes."""

import json
from pathlib import Path

import pytest

from gdr_backend.web.app import create_app
from support import surface


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*.json")), ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def accepts_the_same_calls(now, then):
    positional = [each for each in then if each[1] != "KEYWORD_ONLY"]
    added = [each for each in now if each not in then]
    return (
        now[: len(positional)] == positional
        and all(each in now for each in then)
        and all(default is not None for _, _, default in added)
    )


def test_the_library(released):
    library = surface.library()
    for name, members in released["library"].items():
        for member, then in members.items():
            now = library[name][member]
            assert accepts_the_same_calls(now, then) if isinstance(then, list) else now == then, (name, member)


def test_the_commands(released):
    commands = surface.commands()
    for name, then in released["commands"].items():
        now = commands[name]
        assert now["arguments"][: len(then["arguments"])] == then["arguments"], name
        assert set(now["required"]) <= set(then["required"]), name
        for spelling, option in then["options"].items():
            kept = now["options"][spelling]
            assert (kept["flag"], kept["variable"]) == (option["flag"], option["variable"]), (name, spelling)
            assert set(option["choices"]) <= set(kept["choices"]), (name, spelling)


def test_the_routes_and_the_app_for_label_studio_ml(released):
    assert set(released["routes"]) <= set(surface.routes(create_app([], "secret")))
    assert accepts_the_same_calls(surface.make_app_parameters(), released["make_app"])


def test_a_lost_or_newly_required_parameter_is_noticed():
    then = [["count", "POSITIONAL_OR_KEYWORD", "1"], ["busy", "KEYWORD_ONLY", "()"]]
    assert accepts_the_same_calls([*then, ["more", "KEYWORD_ONLY", "False"]], then)
    assert not accepts_the_same_calls(then[:1], then)
    assert not accepts_the_same_calls([*then, ["more", "KEYWORD_ONLY", None]], then)
