import json
from dataclasses import replace

import pytest

from gdr_core import Answer, InputError, Session, Verdict
from gdr_core.engines.duck import DuckDb
from gdr_core.engines.spark import Spark
from gdr_core.store import working_sets
from gdr_core.tables.table import Table, with_value
from support import answer_rightly, read_csv, repaired, write_csv
from support.large import RULES, differences, parcels, start_large, sweep_on

pytestmark = pytest.mark.slow

DIRTY, CLEAN = parcels()
WRONG = differences(DIRTY, CLEAN)


@pytest.fixture
def session(tmp_path):
    with start_large(tmp_path, DIRTY) as opened:
        yield opened


def exported(session, folder, before=DIRTY):
    assert session.export(folder / "out.csv", folder / "changes.csv") == []
    changed = differences(before, read_csv(folder / "out.csv"))
    listed = read_csv(folder / "changes.csv").rows
    assert [((int(row[0]), row[1]), row[3], row[6]) for row in listed] == [
        (cell, new, before.rows[cell[0] - 1][0]) for cell, new in changed.items()
    ]
    return changed


def of_column(cells, column):
    return {cell: value for cell, value in cells.items() if cell[1] == column}


def test_with_the_same_answers_a_table_that_fits_is_exported_as_from_memory(engine, tmp_path):
    dirty, clean = parcels(400)
    with (
        start_large(tmp_path / "memory", dirty, "memory", working_set=None) as loaded,
        start_large(tmp_path / "engine", dirty, engine) as large,
    ):
        for _ in range(12):
            large.record(answer_rightly(loaded, clean, 1, sweeps=True), "ann")
        assert large.delegate() == loaded.delegate()
        loaded.export(tmp_path / "memory.csv", tmp_path / "memory-changes.csv")
        assert len(exported(large, tmp_path, dirty)) > 80
        assert large.status().working_set.share == 1
    assert (tmp_path / "out.csv").read_bytes() == (tmp_path / "memory.csv").read_bytes()
    listed = [row[:6] for row in read_csv(tmp_path / "changes.csv").rows]
    assert listed == read_csv(tmp_path / "memory-changes.csv").rows


def test_every_engine_draws_one_small_set_whose_answers_repair_the_whole_table(engine, session, tmp_path, monkeypatch):
    kind, sizes = {"duckdb": DuckDb, "spark": Spark}[engine], []
    fetch = kind.fetch
    # The cap on a column's sampled values is scaled down with the table, as the working set is.
    monkeypatch.setattr("gdr_core.engines.table.ENOUGH_VALUES", 500)
    monkeypatch.setattr(kind, "fetch", lambda *given: sizes.append(len(found := fetch(*given))) or found)
    with start_large(tmp_path / "other", DIRTY, engine) as other:
        assert other.original == session.original and len(other.original.rows) == 500
        answer_rightly(other, CLEAN, 20, sweeps=True)
        changed = exported(other, tmp_path)
    assert changed.items() <= WRONG.items()
    assert len(changed) > 0.97 * len(WRONG)
    assert 500 <= max(sizes) < len(DIRTY.rows) / 2, "only about a working set comes back from the engine"


def test_rows_keep_their_numbers_and_status_tells_the_share(session, gdr, tmp_path):
    for question in session.next_questions()[0].questions:
        assert question.cells == DIRTY.rows[question.row - 1]
    suspects = {row for row, column in WRONG if column != "addressee"}
    held = len(suspects & set(session.original.whole.numbers))
    figures = json.loads(gdr("status", tmp_path / "workspace", "--json").stdout)["working_set"]
    assert (figures["suspect_rows"], figures["suspects_held"], figures["table_rows"]) == (len(suspects), held, 3000)
    assert f"({held / len(suspects):.1%})" in gdr("status", tmp_path / "workspace").stdout
    assert 0 < held < len(suspects)


def test_a_sweep_counts_and_sets_the_whole_tables_cells_until_it_is_undone(session, tmp_path):
    question = sweep_on(session, "town")
    key = session.record([question.answer_sweep("confirm")])
    changed = exported(session, tmp_path)
    assert changed.items() <= WRONG.items()
    assert len(changed) == question.sweep.changes > len(session.changes())
    assert question.sweep.size >= sum(row[2] == question.current for row in DIRTY.rows)
    assert {row[4] for row in read_csv(tmp_path / "changes.csv").rows} == {"sweep"}
    session.undo(key)
    assert exported(session, tmp_path) == {}


def test_a_rewrite_reaches_values_that_were_never_loaded(session, tmp_path):
    question = sweep_on(session, "addressee")
    wanted = of_column(WRONG, "addressee")
    assert question.sweep.size == pytest.approx(len(wanted), rel=0.4)
    session.record([question.answer_sweep("confirm")])
    assert exported(session, tmp_path) == wanted


@pytest.mark.parametrize("column", ["town", "addressee"])
def test_a_row_left_out_keeps_its_like_outside_the_set_as_they_are(session, tmp_path, column):
    question = sweep_on(session, column)
    session.record([question.answer_sweep("confirm", leave_out=[question.row])])
    assert exported(session, tmp_path) == repaired(session) != {}


def test_declining_or_answering_for_one_cell_reaches_nothing_and_a_typed_value_reaches_all(session, tmp_path):
    question = sweep_on(session, "town")
    session.record([question.answer_sweep("reject")], key="one")
    assert exported(session, tmp_path) == {}
    session.record([question.answer("confirm")], key="one")
    assert exported(session, tmp_path) == repaired(session)
    session.record([question.answer_sweep("replace", "Newtown")], key="one")
    assert list(exported(session, tmp_path).values()).count("Newtown") == question.sweep.size


def test_a_value_that_is_right_in_some_rows_is_not_swept_unseen(tmp_path):
    """A tenth of one depot's rows name another depot's town."""
    rows = [
        with_value(row, 2, "Brigham") if row[1] == "D0" and n % 10 == 0 else row for n, row in enumerate(CLEAN.rows)
    ]
    with start_large(tmp_path, dirty := Table(CLEAN.columns, rows)) as session:
        answer_rightly(session, CLEAN, 6, sweeps=True)
        assert exported(session, tmp_path, dirty) == differences(dirty, CLEAN)


def test_the_next_set_has_new_suspects_and_every_decision_lasts(session, tmp_path):
    question, tried = sweep_on(session, "addressee"), repaired(session)
    key = session.record([question.answer_sweep("confirm")])
    assert session.delegate()
    before, first = exported(session, tmp_path), session.status().working_set
    numbers = set(session.original.whole.numbers)
    session.draw()
    assert exported(session, tmp_path) == before
    with Session.open(tmp_path / "workspace") as again:
        assert again.changes() == session.changes()
        assert again.status().working_set.suspects_left < first.suspects_left
    assert len(session.original.rows) < 520 and len(set(session.original.whole.numbers) - numbers) > 300
    assert not any(
        q.column == "addressee" and q.current[-1] == " " for p in session.next_questions(5) for q in p.questions
    )
    session.undo(key)
    assert of_column(exported(session, tmp_path), "addressee") == tried
    assert session.take_back() and exported(session, tmp_path) == tried


def test_drawing_again_and_again_gives_every_suspect_its_turn(session, tmp_path):
    for _ in range(10):
        answer_rightly(session, CLEAN, 8, sweeps=True)
        session.delegate()
        if not session.status().working_set.suspects_left:
            break
        session.draw()
    assert session.status().working_set.suspects_left == 0
    assert exported(session, tmp_path) == WRONG


def test_answers_given_during_a_draw_or_on_a_page_from_before_it_are_kept(session, tmp_path, monkeypatch):
    early, late = session.next_questions(2)
    session.store_pages([late])
    draw = working_sets.draw

    def slow_draw(*arguments):
        with Session.open(tmp_path / "workspace") as other:
            other.record([early.questions[0].answer("replace", "early")])
        return draw(*arguments)

    monkeypatch.setattr(working_sets, "draw", slow_draw)
    session.draw()
    assert session.priorities([late]) == [None]
    session.record([late.questions[0].answer("replace", "late")])
    assert sorted(exported(session, tmp_path).values()) == ["early", "late"]


def test_a_row_outside_the_set_can_be_taken_in_and_set(session, gdr, tmp_path):
    workspace, before = tmp_path / "workspace", set(session.original.whole.numbers)
    row = max(set(range(1, 3001)) - before)
    assert f"gdr draw DIR --row {row}" in gdr("set", workspace, row, "town", "Here", exits=2).output
    assert "no row 3001" in gdr("draw", workspace, "--row", 3001, exits=2).output
    gdr("draw", workspace, "--row", row)
    gdr("set", workspace, row, "town", "Here")
    assert set(session.original.whole.numbers) == before | {row}
    assert exported(session, tmp_path) == {(row, "town"): "Here"}


def test_a_changed_table_is_noticed_and_then_followed_by_its_key(session, tmp_path):
    kept, edited, deleted = session.original.whole.numbers[10:13]
    session.record(
        [Answer(row=n, column="depot", verdict=Verdict.REPLACE, value="D9") for n in (kept, edited, deleted)]
    )
    session.record([sweep_on(session, "addressee").answer_sweep("confirm")])
    assert vars(session.sync()) == {"inserted": 0, "changed": 0, "deleted": 0}
    rows = [with_value(row, 1, "D7") if n == edited else row for n, row in enumerate(DIRTY.rows, 1) if n != deleted]
    write_csv(tmp_path / "dirty.csv", newer := Table(DIRTY.columns, rows[::-1]))
    for step in (lambda: session.export(tmp_path / "out.csv"), session.draw):
        with pytest.raises(InputError, match=r"has changed since it was read.*gdr sync"):
            step()
    assert not list(tmp_path.glob("*out*"))
    synced = session.sync()
    changed = exported(session, tmp_path, newer)
    assert (synced.changed, synced.deleted) == (1, 1)
    assert [newer.rows[row - 1][0] for row, _ in of_column(changed, "depot")] == [DIRTY.rows[kept - 1][0]]
    assert len(of_column(changed, "addressee")) == sum(row[4].endswith(" ") for row in rows)


def test_a_key_must_tell_rows_apart_and_without_one_a_changed_table_is_not_followed(tmp_path):
    with pytest.raises(InputError, match="have the same depot"):
        start_large(tmp_path, DIRTY, key="depot")
    with start_large(tmp_path, DIRTY, key=()) as session:
        write_csv(tmp_path / "dirty.csv", CLEAN)
        with pytest.raises(InputError, match="Without --key"):
            session.sync()


def test_new_rules_draw_a_new_set_and_duplicates_come_together(tmp_path):
    rows = [*CLEAN.rows, *((f"Q{n}", *CLEAN.rows[n][1:4], CLEAN.rows[n][4] + "s") for n in (7, 1500))]
    rows[-1] = with_value(rows[-1], 3, "1")
    rows[-2] = with_value(rows[-2], 3, "2")
    with start_large(tmp_path / "twins", Table(CLEAN.columns, rows)) as twins:
        assert twins.status().working_set.suspect_rows == 0
        (tmp_path / "more.txt").write_text(RULES + "addressee like 0.9 -> weight")
        twins.set_rules(tmp_path / "more.txt")
        assert {8, 1501, 3001, 3002} <= set(twins.original.whole.numbers)
        assert twins.working_set == replace(twins.working_set, share=1, suspects_left=0)
