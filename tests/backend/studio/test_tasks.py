import re
from dataclasses import replace
from html import unescape

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gdr_backend.studio.markup import difference, pieces
from gdr_backend.studio.ranks import rising_scores
from gdr_backend.studio.tasks import answers_in, prediction, task_data
from gdr_core import Group, Page, Question, Verdict
from gdr_core.tables.table import Table
from support import start, table_of

QUESTION = Question(
    row=1,
    column="<i>",
    cells=("<script>x</script>",),
    current="<script>x</script>",
    suggested="$5.00",
    alternatives=("other",),
    prefill=Verdict.RETAIN,
    confidence=0.4,
    uncertainty=0.6,
    reasons=(),
)
GROUP = Group(column="<i>", value="$5.00", size=2, benefit=1, confidence=0.4, uncertainty=0.6)
PAGE = Page(key="0" * 32, group=GROUP, questions=(QUESTION, replace(QUESTION, row=2, suggested=None, alternatives=())))


def chose(name, slot=1, text=None):
    result = [{"from_name": f"verdict_{slot}", "value": {"choices": [name]}}]
    return result + [{"from_name": f"typed_{slot}", "value": {"text": text}}] * (text is not None)


@pytest.mark.parametrize(
    ("result", "expected"),
    [
        (chose("confirm"), [("confirm", "$5.00")]),
        (chose("reject"), [("reject", "$5.00")]),
        (chose("retain"), [("retain", "<script>x</script>")]),
        (chose("other1"), [("replace", "other")]),
        (chose("empty"), [("replace", "")]),
        (chose("retain", text=[" 00501 "]), [("replace", " 00501 ")]),
        (chose("retain", text=[""]), [("replace", "")]),
        (chose("retain", text=["$5.00"]), [("confirm", "$5.00")]),
        (chose("retain", text="not a list"), []),
        (chose("type"), []),
        (chose("other2"), []),
        (chose("confirm", slot=2), []),
        (chose("retain", slot=3), []),
    ],
)
def test_only_what_was_offered_is_an_answer(result, expected):
    assert [(answer.verdict, answer.value) for answer in answers_in(PAGE, result)] == expected


def test_accepting_the_prediction_gives_the_prefilled_answers():
    assert [answer.verdict for answer in answers_in(PAGE, prediction(PAGE, 0)["result"])] == ["retain", "retain"]


words = st.sampled_from(
    [
        "from_name",
        "value",
        "choices",
        "text",
        "verdict_1",
        "verdict_2",
        "typed_1",
        "type",
        "confirm",
        "other1",
        "\ud800",
    ]
)
anything = st.recursive(
    words | st.none() | st.integers(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(words, inner, max_size=3),
)
controls = st.fixed_dictionaries(
    {"from_name": words, "value": st.dictionaries(words, st.lists(words, max_size=2) | anything, max_size=3) | anything}
)


@settings(max_examples=400)
@given(st.lists(controls, max_size=5) | anything)
@pytest.mark.slow
def test_no_result_crashes_the_decoder_or_answers_another_cell(result):
    answers = answers_in(PAGE, result)
    assert [answer.row for answer in answers] in ([], [1], [2], [1, 2])
    assert all(answer.value.encode() is not None and answer.column == "<i>" for answer in answers)


def test_cell_text_is_escaped():
    data = task_data(PAGE, ["<i>"])
    html = data["heading"] + data["row_1"] + data["row_2"] + "".join(option["html"] for option in data["options_1"])
    assert "<script" not in html
    assert "<i>" not in html
    assert "<script>x</script>" in unescape(html)


def test_differences_and_invisible_characters_are_shown():
    assert difference("Ft Wayne", "Fort Wayne")[1] == [("F", ""), ("or", "gdr-added"), ("t Wayne", "")]
    assert difference("IN ", "IN")[0] == [("IN", ""), ("␣", "gdr-removed")]
    assert "".join(text for text, _ in pieces(" a  b c\u00a0\n")) == "␣a␣␣b c⟨U+00A0⟩↵"
    assert pieces("") == [("(empty)", "gdr-blank")]


@pytest.mark.parametrize("strategy", ["default", "gdr"])
def test_a_hidden_column_reaches_no_task(tmp_path, strategy):
    rows = "SECRET1,Derby,SECRET3\n" * 4 + "SECRET1,Darby,SECRET4\nSECRET2,Derby,SECRET3\nSECRET2,Leeds,SECRET3"
    rules = "ssn -> city\ncity -> pin\nssn=SECRET2 -> city=Leeds\npin ~ /SECRET3/"
    session = start(tmp_path, table_of("ssn,city,pin\n" + rows), rules, strategy=strategy, hidden=("ssn", "pin"))
    shown = []
    while pages := session.next_questions(sweeps=True):
        shown.append(str(task_data(pages[0], session.columns)))
        session.record([question.answer("retain") for question in pages[0].questions])
    assert "Darby" in str(shown)
    assert "SECRET" not in str(shown)


@given(st.lists(st.none() | st.floats(-9, 9), max_size=12))
def test_scores_always_rise(scores):
    result = rising_scores(scores, -10)
    assert result == sorted(set(result))
    assert len(result) == len(scores)


def test_only_the_tasks_out_of_place_get_new_scores():
    assert rising_scores([None, 1, 7, 2, 3, None], 0) == [-1, 1, 1.5, 2, 3, 4]


def test_a_sweep_is_escaped_and_read_back_with_what_was_ticked(tmp_path):
    rows = [(f'"><img src={n}>', "<k>", "<b>right</b>" if n > 3 else f"<u>{n % 2}") for n in range(9)]
    session = start(tmp_path, Table(("<s>", "key", "<i>"), rows), 'key -> "<i>"', delegate="never")
    (page,) = session.next_questions(sweeps=True)
    data, sweep = task_data(page, session.columns), page.questions[0].sweep
    html = data["heading"] + data["row_1"] + "".join(each["html"] for each in data["options_1"] + data["leave_1"])
    assert not re.search(r"<(img|k|s|i|u)\b|<b>right", html)

    def answered(*ticked):
        return answers_in(page, [*chose("confirm"), {"from_name": "leave_1", "value": {"choices": list(ticked)}}])

    assert [(each.sweep, each.left_out) for each in answered(f"row{sweep.shown[1]}")] == [(sweep, (sweep.shown[1],))]
    assert answered("row99") == answered(7) == []
