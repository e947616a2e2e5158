"""A labeling project as a table, and what is written back to it."""

import json
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gdr_core import Answer, InputError, Verdict
from gdr_core.service import OWN_MARK, QueueSession
from gdr_core.tables.projects.config import Control, Scope
from gdr_core.tables.projects.labels import held_by, text_of
from gdr_core.tables.projects.regions import Extent, matched
from gdr_core.tables.table import Table, with_value
from support import answer_rightly, read_csv, score
from support.learnable import TOPICS, tickets
from support.projects import (
    BOX_CONFIG,
    SPAN_CONFIG,
    TEXT,
    TOPIC_CONFIG,
    box_task,
    checking,
    control,
    result,
    snapshot_of,
    span_tasks,
    task,
    topic,
    topic_tasks,
)

EVERY_KIND = f"""<View>{TEXT}
  {control("Choices", "tags", "body", ["red", "None", "a/b (c)"], choice="multiple")}
  <Taxonomy name="kind" toName="body"><Choice value="Animal"><Choice value="Cat" alias="cat"/></Choice></Taxonomy>
  <Rating name="stars" toName="body" maxRating="3"/>
  <Number name="size" toName="body"/><TextArea name="text" toName="body"/>
  {control("Choices", "each", "body", ["x"], perRegion="true")}
  {control("PolygonLabels", "area", "body", ["x"], "Label")}
</View>"""


def cells(session, *columns):
    return [tuple(row[session.columns.index(name)] for name in columns) for row in session.original.rows]


def say(session, row, column, value):
    return session.record([Answer(row=row, column=column, verdict=Verdict.REPLACE, value=value)])


def asked(session, pages=3):
    return [question for page in session.next_questions(pages, sweeps=True) for question in page.questions]


def everything(tags):
    return [
        result("tags", "choices", tags),
        result("kind", "taxonomy", [["Animal", "cat"]]),
        result("stars", "rating", 3),
        result("size", "number", 2.0),
        result("text", "textarea", ["fine"]),
        result("area", "polygonlabels", ["x"], points=[[1, 2]]),
    ]


def test_every_kind_of_label_is_read_and_the_rest_is_named():
    session = checking(
        EVERY_KIND, [task("hi", everything(["red", "a/b (c)"]), everything(["a/b (c)", "red"])), task("ho", [])]
    )
    assert cells(session, "tags", "kind", "stars", "size", "text", "text (data)") == [
        *[("a/b (c) | red", "Animal > cat", "3", "2", "fine", "hi")] * 2,
        (*["(not set)"] * 5, "ho"),
    ]
    assert session.check().dirty_rows == 0
    assert [notice.split('"')[1] for notice in session.notices] == ["each", "area"]


@pytest.mark.parametrize(
    ("column", "value", "place", "held"),
    [
        ("tags", "None | red", 0, ["None", "red"]),
        ("kind", "Animal", 1, [["Animal"]]),
        ("stars", "1", 2, 1),
        ("size", "2.5", 3, 2.5),
        ("text", "poor", 4, ["poor"]),
    ],
)
def test_a_correction_holds_the_whole_result_with_one_label_changed(column, value, place, held):
    session, expected = checking(EVERY_KIND, [task("hi", everything(["red"]))]), everything(["red"])
    say(session, 1, column, value)
    expected[place]["value"] = dict.fromkeys(expected[place]["value"], held)
    assert session.corrections()[1].result == expected


def test_a_label_can_be_added_or_taken_away_but_not_made_up():
    session = checking(TOPIC_CONFIG, [task("a", []), task("b", topic("billing")), task("c", topic("billing"))])
    for row, value in enumerate(["account", "(not set)", "weather"], 1):
        say(session, row, "topic", value)
    added, removed, refused = session.corrections().values()
    assert (added.result, removed.result, removed.problem) == (topic("account"), [], "")
    assert refused.problem == '"weather" is not one of the project\'s labels'


@given(
    st.lists(
        st.lists(st.sampled_from(["a", "b | c", " > ", "[x", "(not set)", "|", '["a"]']), min_size=1, max_size=3),
        min_size=1,
        max_size=3,
    )
)
def test_awkward_labels_come_back_as_they_were(paths):
    nested = Control("n", "t", "taxonomy", "taxonomy", Scope.TASK, None, True, True)
    assert set(map(tuple, held_by(nested, text_of(nested, paths)))) == set(map(tuple, paths))
    typed = Control("n", "t", "textarea", "text", Scope.TASK, None, False, False)
    assert held_by(typed, text_of(typed, paths[0])) == paths[0]


def test_skips_and_our_own_annotations_are_no_votes_and_equal_data_is_one_item():
    tasks = [
        task("same", topic("billing"), topic("account"), topic("account")),
        task("same", topic("delivery")),
        task("none"),
    ]
    tasks[0]["annotations"][1]["was_cancelled"], tasks[0]["annotations"][2]["import_id"] = True, OWN_MARK
    session = checking(TOPIC_CONFIG, tasks)
    assert cells(session, "task", "topic") == [("1", "billing"), ("2", "delivery")]
    assert (session.check().dirty_rows, session.notices) == (
        2,
        ["1 of 3 tasks have no annotation. Skips and drafts do not count."],
    )


def test_ground_truth_is_an_answer_and_needs_no_correction():
    tasks = [task("a", topic("billing"), topic("billing"), topic("account")), task("a", topic("billing"))]
    tasks[0]["annotations"][2]["ground_truth"] = True
    session = checking(TOPIC_CONFIG, tasks)
    assert [(change.row, change.new, change.by) for change in session.changes()] == [
        (n, "account", "ground truth") for n in (1, 2, 4)
    ]
    assert (asked(session), list(session.corrections())) == ([], [2])


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (f"<View>{TEXT}</View>", "no label that gdr can repair"),
        ("", "cannot be read"),
        (TOPIC_CONFIG, "no labels to check yet"),
    ],
)
def test_a_project_with_nothing_to_check_says_why(config, message):
    with pytest.raises(InputError, match=message):
        checking(config, [task("a")])


def test_regions_are_matched_by_overlap_one_to_one():
    def spans(*ends):
        return [Extent(start, 0, end - start, 1) for start, end in ends]

    assert matched([spans((0, 10), (20, 30)), spans((21, 30), (2, 10), (0, 10)), spans((8, 22))]) == [
        [0, 1],
        [1, 2, 0],
        [3],
    ]


def test_a_mention_is_settled_in_all_its_sentences_and_edges_stay():
    tasks = span_tasks()
    session = checking(SPAN_CONFIG, tasks)
    assert (session.delegate(preview=True)[1:], "their edges" in session.notices[0]) == ([], True)
    sweep = next(each for each in asked(session) if each.sweep and "mention “Derby”" in each.sweep.scope)
    session.record([sweep.answer_sweep(Verdict.REPLACE, "Place")])
    corrections = session.corrections()
    assert list(corrections) == [1, 7, 13, 19]
    person, place = tasks[6]["annotations"][0]["result"]
    assert corrections[7].result == [person, place | {"value": place["value"] | {"labels": ["Place"]}}]


def test_only_labels_are_asked_about_and_a_box_that_the_best_annotation_lacks_is_borrowed():
    tasks = [box_task(number, f"/data/{number}.png") for number in range(4)]
    missed = tasks[0]["annotations"][0]["result"].pop()
    session = checking(BOX_CONFIG, tasks)
    assert {each.column for each in asked(session)} == {"shape"}
    say(session, 1, "shape", "square")
    assert [each["value"]["rectanglelabels"] for each in session.corrections()[1].result] in (
        [["square"]],
        [["square"], ["bar"]],
    )
    say(session, 3, "shape", "square")
    assert [(each["id"], each["value"]["rectanglelabels"]) for each in session.corrections()[1].result] == [
        ("r20", ["square"]),
        (missed["id"], ["square"]),
    ]


def test_an_audit_of_mixed_labels_draws_only_cells_that_hold_one():
    config = SPAN_CONFIG.replace("</View>", control("Choices", "topic", "body", TOPICS) + "</View>")
    tasks = span_tasks()
    for annotation in (annotation for each in tasks for annotation in each["annotations"]):
        annotation["result"] += topic("delivery")
    session = checking(config, tasks)
    given = answer_rightly(session, session.original, 200, sweeps=True)
    assert session.status().finished
    assert all(each.value and each.column in ("entity", "topic") for each in given)
    assert {each.column for each in given if "audit" in each.basis} == {"entity", "topic"}


def as_project(clean, config, tasks):
    """The session, and the truth of its rows."""
    session = checking(config, tasks)
    place = session.columns.index("topic")
    rows = [with_value(row, place, right[-1]) for row, right in zip(session.original.rows, clean.rows, strict=True)]
    return session, Table(session.columns, rows)


def test_with_one_annotation_a_task_doubt_comes_from_the_text_and_the_annotator():
    dirty, clean = tickets(rows=900, rate=0.3, careless="two", off_topic=0.05)
    tasks = [task(text, topic(label)) for text, _, label in dirty.rows]
    for each, (_, who, _) in zip(tasks, dirty.rows, strict=True):
        each["annotations"][0]["completed_by"] = ["one", "two", "three"].index(who) + 1
    session, truth = as_project(clean, TOPIC_CONFIG, tasks)
    assert {each.cells[1] for each in asked(session, 1)} == {"simulated-2@example.com"}
    answer_rightly(session, truth, 30, sweeps=True)
    assert score(session.original, truth, session.changes() + session.delegate(preview=True))[1] > 0.85


@pytest.mark.parametrize("count", [20, 300])
def test_predictions_raise_doubts_and_change_nothing_unasked(count):
    dice = random.Random(0)
    rights = [dice.choice(list(TOPICS)) for _ in range(count)]
    wrong = {n: next(each for each in TOPICS if each != rights[n]) for n in range(3, count, 10)}
    tasks = [
        task(f"#{n}", topic(wrong.get(n, right)), predictions=[{"result": topic(right)}])
        for n, right in enumerate(rights)
    ]
    session = checking(TOPIC_CONFIG, tasks)
    assert session.delegate(preview=True) == []
    first = asked(session, 1)
    assert [each.suggested for each in first if each.row - 1 in wrong] == [rights[each.row - 1] for each in first] != []


def test_a_prediction_breaks_a_tie_as_one_more_source():
    tasks = [each | {"predictions": [{"result": each["annotations"][0]["result"]}]} for each in topic_tasks()]
    ties = [
        task(f"tie {label}", topic("billing"), topic("account"), predictions=[{"result": topic(label)}])
        for label in ("billing", "account")
    ]
    session = checking(TOPIC_CONFIG, tasks + ties)
    assert [change.new for change in session.delegate() if change.row > 90] == ["billing", "account"]


def test_own_rules_can_tie_labels_to_data(tmp_path):
    (tmp_path / "rules.txt").write_text("queue=finance -> topic=billing")
    tasks = [task({"text": str(n), "queue": "finance"}, topic("billing" if n else "account")) for n in range(9)]
    session = checking(TOPIC_CONFIG, tasks, rules=tmp_path / "rules.txt")
    assert [(change.row, change.column, change.new) for change in session.delegate()] == [(1, "topic", "billing")]


def test_following_a_project_keeps_answers_unless_the_data_changed_and_learns_new_labels(tmp_path):
    tasks = [task(text, topic("billing")) for text in "abc"]
    session = checking(TOPIC_CONFIG, tasks, tmp_path / "w")
    for row in (2, 3):
        say(session, row, "topic", "account")
    tasks = [tasks[1], tasks[2] | {"data": {"text": "other"}}, task("d", topic("refunds"), id=9)]
    newer = snapshot_of(TOPIC_CONFIG.replace("</Choices>", '<Choice value="refunds"/></Choices>'), tasks)
    newer.layout = session.snapshot().layout
    assert vars(session.follow(newer)) == {"inserted": 2, "changed": 0, "deleted": 2}
    with QueueSession.open(tmp_path / "w") as reopened:
        assert (list(reopened.corrections()), reopened.check().dirty_rows) == ([2], 0)
        with pytest.raises(InputError, match="gdr sync DIR"):
            reopened.sync()


def test_the_consensus_as_a_table_and_as_tasks(tmp_path):
    tasks = topic_tasks()
    session = checking(TOPIC_CONFIG, tasks)
    minority = tasks[0]["annotations"][2]["result"]
    say(session, 1, "topic", minority[0]["value"]["choices"][0])
    assert (session.export_consensus(tmp_path / "a.csv"), session.export_consensus(tmp_path / "a.json")) == (30, 30)
    table, exported = read_csv(tmp_path / "a.csv"), json.loads((tmp_path / "a.json").read_text())
    assert table.columns == ("task", "text", "topic", "topic confidence", "topic by")
    assert [row[-1] for row in table.rows] == ["reviewed", *["votes"] * 29]
    assert float(table.rows[5][3]) <= float(table.rows[6][3]) < float(table.rows[0][3]) == 1
    assert [each["annotations"] for each in exported] == [
        [{"result": each["annotations"][0]["result"] if n else minority, "ground_truth": not n}]
        for n, each in enumerate(tasks)
    ]


def test_the_report_has_agreement_and_each_annotators_confusions(tmp_path):
    tasks = [
        task(f"<i>{n}", topic(label), topic(label), topic("account"))
        for n, label in enumerate(["billing", "delivery", "billing", "account"] * 5)
    ]
    (figures,) = checking(TOPIC_CONFIG, tasks).report(tmp_path / "r.html")["labels"]
    assert figures["most_confused"][0] == {"consensus": "billing", "given": "account", "votes": 10}
    worst = figures["annotators"][0]
    assert (worst["name"], worst["matrix"]) == ("simulated-3@example.com", [[5, 0, 0], [10, 0, 0], [5, 0, 0]])
    assert figures["agreement"]["observed"] == pytest.approx(0.5)
    assert "simulated-3@example.com</b>: 25% of 20" in (tmp_path / "r.html").read_text()
