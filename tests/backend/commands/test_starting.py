"""`gdr start` up to where Label Studio comes in, and what any command shows of slow work and of failure."""

import io
import shutil
import sys
import time
from pathlib import Path

import pytest

from gdr_backend.commands import starting, waiting
from gdr_core import Session
from support import eventually


@pytest.fixture
def start(gdr, sample, monkeypatch):
    monkeypatch.chdir(sample)
    monkeypatch.setattr(starting, "_serve_privately", lambda *_: None)
    return lambda *arguments, exits=0: gdr("start", *arguments, exits=exits).output


@pytest.mark.slow
def test_the_same_table_resumes_with_its_answers_under_new_rules(start, gdr):
    assert "Made dirty.gdr" in start("dirty.csv", "--rules", "rules.txt", "--hide", "Clerk")
    gdr("set", "dirty.gdr", 1, "Item", "mine")
    Path("new.txt").write_text("Zip -> City\nZip=none -> City=x\n")
    output = start("./dirty.csv", "--rules", "new.txt", "--votes", 2)
    assert all(each in output for each in ("Resuming", "the rules are now", "line 2 matched no row"))
    assert "the rules are now" not in start("dirty.gdr", "--rules", "new.txt")
    with Session.open("dirty.gdr") as session:
        assert (session.settings.votes, session.settings.hidden) == (2, ("Clerk",))
        assert "mine" in [change.new for change in session.changes()]


def test_a_moved_table_resumes_a_changed_one_is_noted_and_another_is_refused(start):
    start("dirty.csv", "--rules", "rules.txt", "--dir", "w")
    assert "Resuming" in start(shutil.copy("dirty.csv", "moved.csv"), "--dir", "w")
    assert "--dir" in start("clean.csv", "--dir", "w", exits=2)
    assert "other options" in start("dirty.csv", "--dir", "w", "--no-header", exits=2)
    shutil.copy("clean.csv", "dirty.csv")
    assert "gdr sync w" in start("dirty.csv", "--dir", "w")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.csv", "cannot read absent.csv"),
        (".", "this folder holds no Parquet file"),
        ("dirty.csv --rules clean.csv", "clean.csv, line 1"),
        ("dirty.csv --dir rules.txt", "cannot make a workspace"),
        ("dirty.csv --dir " + "x" * 300, "File name too long"),
    ],
)
def test_bad_input_leaves_nothing_behind(start, sample, arguments, message):
    before = set(sample.iterdir())
    assert message in start(*arguments.split(), exits=2)
    assert set(sample.iterdir()) == before


def test_a_missing_label_studio_is_named_before_any_work(start, monkeypatch):
    monkeypatch.setattr("gdr_backend.demo.private_studio.find_spec", lambda _: None)
    assert "pip install label-studio" in start("dirty.csv", exits=2)
    assert not Path("dirty.gdr").exists()


def test_a_bug_does_not_pass_for_violations(gdr, monkeypatch):
    monkeypatch.setattr("gdr_backend.commands.tables.check_input", lambda *_: 1 / 0)
    assert "ZeroDivisionError" in gdr("check", "a", "--rules", "b", exits=3).stderr


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_slow_work_shows_a_clock_that_gives_way_to_output(monkeypatch):
    terminal, results = Terminal(), Terminal()
    for name, value in {"_QUIET_SECONDS": 0, "_TICK_SECONDS": 0.01}.items():
        monkeypatch.setattr(waiting, name, value)
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(sys, "stdout", results)
    with waiting.showing_work():
        eventually(lambda: "Working... 0 s" in terminal.getvalue())
        print("a result")
        wiped = terminal.getvalue()
        time.sleep(0.05)
        assert (terminal.getvalue(), wiped.endswith(" " * 14 + "\r")) == (wiped, True)
        with waiting.doing("Starting"):
            eventually(lambda: "Starting... 0 s" in terminal.getvalue())
    assert results.getvalue() == "a result\n"
