import random

from gdr_core.learner.audit import AUDIT_SIZE
from gdr_core.tables.table import Table
from support import answer_rightly, start

TOPICS = ["art", "law", "sport", "trade"]


def topics(wrong_share):
    """Labels whose errors break no rule and are spelled like right ones."""
    dice = random.Random(1)
    clean = [(f"{dice.getrandbits(60):x}", dice.choice(TOPICS)) for _ in range(500)]
    dirty = [(text, TOPICS[TOPICS.index(t) - 1] if dice.random() < wrong_share else t) for text, t in clean]
    return Table(("text", "topic"), dirty), Table(("text", "topic"), clean)


def test_finished_comes_after_an_audit_and_with_an_interval(tmp_path, gdr):
    dirty, clean = topics(0)
    session = start(tmp_path, dirty, "topic ~ /[a-z]+/", on_disk=True)
    assert (session.status().finished, session.status().is_auditing) == (False, True)
    assert "Finished" not in gdr("status", tmp_path / "workspace").output
    given = answer_rightly(session, clean, 200, sweeps=True)
    audit = session.status().audit
    assert AUDIT_SIZE <= len(given) <= AUDIT_SIZE + 3
    assert (audit.checked, audit.wrong, audit.low, round(audit.high)) == (AUDIT_SIZE, 0, 0, 56)
    assert "Finished. Wrong cells left: about 0 (95% interval 0 to 56)" in gdr("status", tmp_path / "workspace").output


def test_errors_that_nothing_proposes_are_counted_named_and_pursued(tmp_path, gdr):
    dirty, clean = topics(0.3)
    session = start(tmp_path, dirty, "topic ~ /[a-z]+/", on_disk=True)
    given = answer_rightly(session, clean, 100, sweeps=True)
    status = session.status()
    left = sum(a != b for a, b in zip(dirty.rows, clean.rows, strict=True)) - status.cells_changed
    assert not status.finished
    assert 0 < status.audit.low <= left <= status.audit.high
    assert status.audit.unproposed == status.audit.wrong > 0
    assert {answer.column for answer in given[-20:] if "audit" in answer.basis} == {"topic"}
    assert "could not have proposed" in gdr("status", tmp_path / "workspace").output
    gdr("report", tmp_path / "workspace")
    page = (tmp_path / "workspace" / "report.html").read_text()
    assert page.index("cells repaired") < page.index("wrong cells left") < page.index("Violations by rule")


def test_an_error_that_the_audit_finds_teaches_the_rest(tmp_path):
    clean = Table(("size",), [(str(10 + n),) for n in range(400)])
    dirty = Table(clean.columns, [(size + " cm" * (n % 2),) for n, (size,) in enumerate(clean.rows)])
    session = start(tmp_path, dirty, "size ~ /.+/")
    answer_rightly(session, clean, 30, sweeps=True)
    assert session.status().cells_changed == 200


def test_an_audit_that_was_not_read_proves_nothing(tmp_path, gdr):
    session = start(tmp_path, topics(0.3)[0], "topic ~ /[a-z]+/", on_disk=True)
    while pages := session.next_questions(sweeps=True):
        session.record([question.answer(question.prefill) for question in pages[0].questions], "ann")
    told = gdr("status", tmp_path / "workspace").output
    assert session.status().audit is None
    assert "Finished" not in told
    assert "ann accepted a wrong pre-fill" in told
