"""Predicting a cell from its row, and the rewrites that rest on rows."""

import random
from datetime import date, timedelta
from fractions import Fraction

import numpy as np
import pytest

from gdr_core import Answer, Verdict
from gdr_core.candidates.conditions import learn_condition
from gdr_core.candidates.far_numbers import scaled
from gdr_core.candidates.rows.amounts import expect_numbers
from gdr_core.candidates.rows.categories import fit_categories
from gdr_core.candidates.rows.columns import Columns
from gdr_core.candidates.untidy import untidy_values
from gdr_core.tables.coded import Column
from gdr_core.tables.table import Table
from gdr_core.values.numbers import as_days
from gdr_core.values.vocabulary import Vocabulary
from support import start
from support.learnable import TOPICS, message

SIZE = 400


def columns_of(**cells):
    return Columns(list(cells), [Vocabulary(Column.of(list(map(str, each)))) for each in cells.values()])


def accuracy(columns, labels):
    model = fit_categories(columns, labels, labels.max() + 1, list(range(len(columns.names))))
    return model and (model.chances(np.arange(columns.size)).argmax(axis=1) == labels).mean()


def pair_of_listings(is_same, dice):
    first, other = (f"model{dice.randrange(10**6)}" for _ in range(2))
    return f"blue kettle {first} || steel kettle {first if is_same else other}"


PREDICTORS = {
    "a few values": lambda label, dice: "abcd"[2 * label + dice.randrange(2)],
    "many values": lambda label, dice: f"t{2 * dice.randrange(40) + label}",
    "numbers": lambda label, dice: round(dice.gauss(100 + 50 * label, 10), 2),
    "dates": lambda label, dice: f"{date(2024, 1, 1) + timedelta(500 * label + dice.randrange(500)):%d/%m/%Y}",
    "text": lambda label, dice: message(list(TOPICS)[label], dice),
    "text without spaces": lambda label, dice: "".join(dice.sample(["天地玄黄宇宙洪荒", "日月盈昃辰宿列张"][label], 4)),
    "two texts that agree": pair_of_listings,
}


@pytest.mark.parametrize("kind", PREDICTORS)
def test_a_class_is_predicted_from_each_kind_of_column_and_not_from_noise(kind):
    dice = random.Random(0)
    labels, unrelated = (np.array([dice.randrange(2) for _ in range(SIZE)]) for _ in range(2))
    columns = columns_of(x=[PREDICTORS[kind](label, dice) for label in labels.tolist()])
    assert accuracy(columns, labels) > 0.95
    # A model that had seen the rows that it judges would know these too.
    assert accuracy(columns, unrelated) is None


def test_a_date_is_predicted_from_another():
    dice = random.Random(0)
    ordered = [date(2020, 1, 1) + timedelta(dice.randrange(2000)) for _ in range(SIZE)]
    columns = columns_of(ordered=ordered, shipped=[day + timedelta(3) for day in ordered])
    expected = expect_numbers(columns, 1)
    assert (expected.columns, expected.spread < 40) == ([0], True)


def test_dates_are_read_in_the_spelling_that_fits_the_column():
    days = as_days(["03/04/1970", "25/04/1970", "26/04/1970", "soon", ""])
    assert np.nan_to_num(days, nan=-1).tolist() == [92, 114, 115, -1, -1]


@pytest.mark.parametrize(
    ("text", "factor", "product"),
    [("1.11", 1000, "1110"), ("1250", "1/100", "12.5"), ("-3.50", -1, "3.50"), ("10", "1/12", None), ("007", 10, None)],
)
def test_scaling_is_exact(text, factor, product):
    assert scaled(text, Fraction(factor)) == product


def test_a_unit_is_learned_from_one_correction_and_row_numbers_are_left_alone(tmp_path):
    dice = random.Random(0)
    months = [dice.randint(3000, 3600) for _ in range(SIZE)]
    rows = [(str(n + 1), str(pay * 12 if n % 40 == 0 else pay)) for n, pay in enumerate(months)]
    session = start(tmp_path, Table(("row", "pay"), rows), "pay ~ /.+/")
    assert {group.column for group in session.groups()} == {"pay"}
    session.record([Answer(row=1, column="pay", verdict=Verdict.REPLACE, value=str(months[0]))])
    assert [change.new for change in session.delegate()] == list(map(str, months[40::40]))


@pytest.mark.parametrize(
    ("value", "mended"),
    [
        ("CafÃ© Nord", "Café Nord"),
        ("Bakerâ€™s Dozen", "Baker’s Dozen"),
        ("Mill\u200b Lane", "Mill Lane"),
        ("Mill\xa0Lane ", "Mill Lane"),
        ("MILL LANE", "Mill Lane"),
        ("Café Nord", None),
        ("Old\nMill", None),
        ("می\u200cرود", None),
        ("NSW", None),
        ("McNeil Road", None),
    ],
)
def test_what_is_offered_unprompted(value, mended):
    found = untidy_values(
        dict.fromkeys([value, *(f"Street {letter * 3}".title() for letter in "abcdefghijklmnopqrstuvwxyz")], 1)
    )
    assert [program(value) for program, values in found.items() if value in values] == [mended] * bool(mended)


def test_a_condition_must_explain_the_answers_better_than_chance():
    columns = columns_of(value=range(SIZE), size=[n % 2 for n in range(SIZE)], land=[n % 3 for n in range(SIZE)])
    rows = np.arange(30, 33)
    found = learn_condition(columns, 0, rows, {row: row % 3 == 0 for row in range(9)})
    assert (found.column, found.is_convincing, (found.chances > 0.9).tolist()) == (2, True, [True, False, False])
    assert not learn_condition(columns, 0, rows, {row: row < 4 for row in range(9)}).is_convincing
