import json
import re
import subprocess
import sys
import zipfile

import pytest

from gdr_backend.cli import main
from gdr_core import Session
from support import ROOT, read_csv, start, table_of
from support.surface import all_commands


@pytest.fixture
def workspace(gdr, sample):
    gdr("init", sample / "w", "--table", sample / "dirty.csv", "--rules", sample / "rules.txt")
    return sample / "w"


def as_json(result):
    return json.loads(result.stdout)


def test_check_exits_1_on_violations_and_0_without(gdr, sample):
    dirty = as_json(gdr("check", sample / "dirty.csv", "--rules", sample / "rules.txt", "--json", exits=1))
    assert 0 < dirty["dirty_rows"] <= dirty["rows"] == 400
    assert "No violations in 400 rows" in gdr("check", sample / "clean.csv", "--rules", sample / "rules.txt").output


@pytest.mark.slow
def test_from_init_to_export(gdr, sample, workspace):
    before = (sample / "dirty.csv").read_bytes()
    group = next(g for g in as_json(gdr("groups", workspace, "--json"))["groups"] if g["confidence"] > 0.99)
    assert group["value"] in gdr("groups", workspace).output
    assert "--yes" in gdr("delegate", workspace, exits=2).output
    assert "would change" in gdr("delegate", workspace, "--preview").output
    sure = as_json(gdr("delegate", workspace, "--preview", "--json", "--min-confidence", 0.9))["changes"]
    assert 0.9 <= min(change["confidence"] for change in sure) < 1
    gdr("delegate", workspace, "--group", f"{group['column']}={group['value']}", "--yes")
    gdr("set", workspace, 1, "Item", "=typed")
    status = as_json(gdr("status", workspace, "--json"))
    assert (status["answers"], status["cells_changed"], status["project_id"]) == (1, group["size"] + 1, None)
    assert "95% interval" in gdr("status", workspace).output
    assert "Settled by owner" in gdr("explain", workspace, 1, "Item").output
    gdr("export", workspace, "-o", sample / "out.csv", "--changes", sample / "changes.csv")
    changes = read_csv(sample / "changes.csv")
    assert changes.columns == ("row", "column", "old", "new", "origin", "by")
    assert {row[4:] for row in changes.rows} == {("human", "owner"), ("learner", "handed over")}
    assert "'=typed" in changes.rows[0]
    gdr("undo", workspace)
    gdr("delegate", workspace, "--take-back")
    gdr("export", workspace, "-o", sample / "out.csv")
    assert (sample / "out.csv").read_bytes() == (sample / "dirty.csv").read_bytes() == before


def test_set_takes_a_minus_but_no_mistake(gdr, workspace):
    assert '"-high"' in gdr("set", workspace, 1, "Item", "-high").output
    assert "--original?" in gdr("set", workspace, 1, "Item", "--orignal", exits=2).output
    assert "UTF-8" in gdr("set", workspace, 1, "Item", "\udce9", exits=2).output
    gdr("exclude", workspace, "owner")
    assert "--restore" in gdr("set", workspace, 1, "Item", "x", exits=2).output


@pytest.mark.slow
def test_rules_can_change_without_losing_answers(gdr, sample, workspace):
    gdr("set", workspace, 1, "Zip", "46391")
    gdr("delegate", workspace, "--yes")
    with Session.open(workspace) as session:
        assert any(change.column == "Price" for change in session.changes())
    (sample / "new.txt").write_text("Zip=46391 -> Street=Renamed\n")
    gdr("rules", workspace, sample / "new.txt")
    assert gdr("rules", workspace).output == "Zip=46391 -> Street=Renamed\n"
    with Session.open(workspace) as session:
        assert [(c.column, c.origin) for c in session.changes() if c.origin != "learner"] == [
            ("Street", "rule"),
            ("Zip", "human"),
        ]
        assert not [change for change in session.changes() if change.column == "Price"]


def test_discover_and_init_without_rules(gdr, sample):
    assert (
        "Item -> Price" in as_json(gdr("discover", sample / "dirty.csv", "-o", sample / "found.txt", "--json"))["rules"]
    )
    gdr("check", sample / "dirty.csv", "--rules", sample / "found.txt", exits=1)
    assert "discovered" in gdr("init", sample / "w", "--table", sample / "dirty.csv").stderr
    assert gdr("rules", sample / "w").output == (sample / "found.txt").read_text()


def test_simulate_keeps_to_its_budget_and_logs_each_answer(gdr, sample):
    inputs = [
        sample / "dirty.csv",
        "--rules",
        sample / "rules.txt",
        "--truth",
        sample / "clean.csv",
        "-o",
        sample / "out.csv",
    ]
    result = as_json(
        gdr(
            "simulate",
            *inputs,
            "--budget",
            7,
            "--clicks-only",
            "--annotators",
            "0.9,0.6",
            "--log",
            sample / "log",
            "--json",
        )
    )
    lines = [json.loads(line) for line in (sample / "log").read_text().splitlines()]
    assert result["answers"] == sum(line["cost"] for line in lines) == 7 > result["pages"]
    assert result["setup_seconds"] > 0 < result["answer_ms_p95"]
    assert {line["annotator"] for line in lines} == {"simulated-1", "simulated-2"}
    assert "replace" not in {line["verdict"] for line in lines}


@pytest.mark.slow
def test_simulate_hands_over_unless_told_not_to(gdr, sample):
    inputs = [sample / "dirty.csv", "--rules", sample / "rules.txt", "--truth", sample / "clean.csv", "--budget", 8]
    runs = [gdr("simulate", *inputs, "-o", sample / "out.csv", "--json", *flag) for flag in ([], ["--no-hand-over"])]
    assert [as_json(run)["changed_by"]["learner"] > 0 for run in runs] == [True, False]


def test_the_report_keeps_text_as_text(gdr, tmp_path):
    with start(tmp_path, table_of("k,<u>v\n1,<img src=x>\n1,<script>"), 'k -> "<u>v"', on_disk=True) as session:
        question = session.next_questions()[0].questions[0]
        session.record([question.answer("confirm")], "<b>one</b>", seconds=4)
        session.record([question.answer("retain")], "two")
    figures = as_json(gdr("report", tmp_path / "workspace", "--json", "-o", tmp_path / "report.html"))
    assert (len(figures["disputes"]), figures["agreement"]["observed"]) == (1, 0)
    assert {each["name"]: each["seconds_per_answer"] for each in figures["annotators"]} == {
        "<b>one</b>": 4,
        "two": None,
    }
    page = (tmp_path / "report.html").read_text()
    assert "&lt;b&gt;one&lt;/b&gt;" in page
    assert not re.search(r"<(img|script|u)\b|<b>one|https?://", page)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("check absent.csv --rules rules.txt", "cannot read absent.csv"),
        ("check dirty.csv --rules clean.csv", "clean.csv, line 1"),
        ("status absent", "holds no workspace"),
        ("init w --table dirty.csv", "already holds a workspace"),
        ("init other --table dirty.csv --hide Nmae", 'no column "Nmae"'),
        ("init other --table dirty.csv --key Clerk", "have the same Clerk"),
        ("export w -o dirty.csv", "never overwritten"),
        ("export w -o w/workspace.sqlite", "never overwritten"),
        ("export w -o absent/out.csv", "cannot write"),
        ("explain w 0 City", "numbered 1 to 400"),
        ("configure w --votes many", '"adaptive" or a number'),
        ("delegate w --group City=Atlantis", "no open group"),
        ("undo w", "no annotation left"),
        ("audit w learner", "no reviewers"),
        ("gold w clean.csv", "needs the columns row, column and value"),
        ("sync w", "--key"),
        ("apply w", "not made from a database"),
        ("serve w", "LABEL_STUDIO_URL is not set"),
        ("simulate dirty.csv --truth rules.txt --budget 1 -o out.csv", "rules.txt"),
    ],
)
def test_bad_input_exits_2_with_the_cause(gdr, workspace, monkeypatch, arguments, message):
    monkeypatch.chdir(workspace.parent)
    assert message in gdr(*arguments.split(), exits=2, env={"LABEL_STUDIO_URL": None}).stderr
    assert not (workspace.parent / "other").exists()


def test_every_command_and_option_is_documented():
    manual = (ROOT / "docs" / "commands.md").read_text()
    options = {max(each.opts, key=len) for command in all_commands().values() for each in command.params}
    wanted = [f"gdr {name}" for name in all_commands()] + [option for option in options if option.startswith("--")]
    assert [name for name in wanted if name not in manual] == []


def test_the_core_knows_nothing_of_the_web():
    imports = re.compile(r"^\s*(from|import) (flask|label_studio|gdr_backend|httpx|click)", re.MULTILINE)
    assert [path.name for path in (ROOT / "gdr_core").rglob("*.py") if imports.search(path.read_text())] == []


@pytest.mark.slow
def test_the_wheel_holds_every_file_under_our_own_names(tmp_path):
    folders = {"gdr_core": "gdr_core", "backend": "gdr_backend", "label_config": "gdr_label_config"}
    subprocess.run(
        ["cp", "-r", *(ROOT / name for name in (*folders, "pyproject.toml", "README.md")), tmp_path], check=True
    )
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", tmp_path], check=True, capture_output=True
    )
    (wheel,) = (tmp_path / "dist").iterdir()
    sources = {
        f"{name}/{path.relative_to(ROOT / folder)}"
        for folder, name in folders.items()
        for path in (ROOT / folder).rglob("*.*")
        if path.suffix != ".pyc"
    }
    assert {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info" not in name} == sources


def test_the_library_examples_run():
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "library.md").read_text(), re.DOTALL)
    names = {}
    exec("\n".join(examples), names)
    assert names["warnings"] == []
    assert "Abbreviations" in names


@pytest.mark.parametrize(
    ("arguments", "unneeded"),
    [(["--help"], {"gdr_core", "numpy"}), (["check", "--help"], {"pandas", "scipy", "sklearn", "label_studio_sdk"})],
)
def test_a_command_imports_only_what_it_needs(arguments, unneeded):
    run = [sys.executable, "-X", "importtime", "-m", "gdr_backend", *arguments]
    lines = subprocess.run(run, check=True, capture_output=True, text=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "click" in imported and not imported & unneeded


def test_the_help_lists_every_command():
    assert None not in all_commands().values()
    assert main.commands.keys() == all_commands().keys()
