"""The parts of the evidence model, each on its own."""

import numpy as np
import pytest

from gdr_core.cache import Cache
from gdr_core.candidates.base import Nature
from gdr_core.consistency.decisions import Ruling
from gdr_core.learner.batches import BY_RULE, Batches, Traits
from gdr_core.learner.evidence.choices import Choices, Feature
from gdr_core.learner.evidence.dependencies import DependencyModel
from gdr_core.learner.evidence.layout import OUTSIDE, VARIABLE, components
from gdr_core.learner.evidence.noise import Noise, witnesses
from gdr_core.learner.evidence.opinions import Opinions
from gdr_core.learner.evidence.trust import find_source
from gdr_core.learner.evidence.urn import Urn
from gdr_core.learner.evidence.values import _calibrated
from gdr_core.learner.evidence.votes import Ballots, confusions, dawid_skene
from gdr_core.learner.forest import earned_say
from gdr_core.rules.syntax import parse_rules
from gdr_core.tables.coded import Column
from gdr_core.tables.table import Cell
from gdr_core.values.vocabulary import Vocabulary
from support import table_of

NO_ITEMS = np.zeros(0, dtype=np.int64), np.zeros((0, 2), dtype=bool)


def laid_out(text, rules):
    table = table_of(text)
    words = [Vocabulary(Column.of(cells)) for cells in zip(*table.rows, strict=True)]
    return components(parse_rules(rules, table.columns), words), words


def belief(text, rules, cell, rulings=()):
    """The likeliest other value of a cell, its chance, and the chance that the cell is right."""
    (component,), words = laid_out(text, rules)
    beliefs = DependencyModel(component, words, Cache()).beliefs(dict(rulings))[cell.column]
    opinion = beliefs.opinions.take(beliefs.case_of_row[[cell.row]])
    return words[cell.column].values[opinion.values[0, 0]], opinion.chances[0, 0], opinion.keep[0]


def test_rules_that_share_a_column_are_one_component_and_only_keys_are_linked():
    (places, products), _ = laid_out("zip,city,state,sku,name\n1,a,b,c,d", "zip -> city\ncity -> state\nsku -> name")
    assert (places.columns, places.linked, products.columns, products.linked) == ([0, 1, 2], [0, 1], [3, 4], [0])


def test_an_empty_or_placeholder_key_is_in_no_group():
    (component,), words = laid_out("zip,city\n1,a\n,b\nN/A,c", "zip -> city")
    scopes, _ = component.ties[0].scope(np.column_stack([each.codes for each in words]))
    assert scopes.tolist() == [VARIABLE, OUTSIDE, OUTSIDE]


def test_a_slip_is_a_likelier_error_than_an_unrelated_value():
    words = Vocabulary(Column.of(["Westville"] * 9 + ["Westvile", "Gary"]))
    slip, other = Noise(words, np.zeros(1)).error(np.array([2, 3]), np.array([1, 1]))
    assert slip > 100 * other


def test_a_sliver_of_a_row_is_no_witness():
    assert witnesses(np.array([0.3, 1, 4])) == pytest.approx([0, 1, 4], abs=1e-4)


def test_the_urn_tells_copied_mistakes_from_scattered_ones_and_tempers_a_noisy_column():
    truths, wrong = np.arange(1, 41), np.full(40, 6.0)
    copied, scattered = (Urn.fit(truths, wrong, np.full(40, kinds), 8000) for kinds in (1.0, 6.0))
    assert copied.scatter < 1 < scattered.scatter
    assert Urn.fit(truths, wrong, wrong, 480).temper < 0.5 < 0.99 < copied.temper


def test_a_larger_majority_is_surer_and_one_answer_outweighs_it():
    def table(agreeing):
        return "zip,city\n" + "1,Derby\n" * agreeing + "1,Leeds\n1,Leeds\n" + "2,Hull\n3,York\n" * 9

    (value, few, _), (_, many, _) = (belief(table(n), "zip -> city", Cell(n, 1)) for n in (4, 12))
    assert (value, 0.5 < few < many) == ("Derby", True)
    value, chance, _ = belief(table(4), "zip -> city", Cell(0, 1), {Cell(4, 1): Ruling("Leeds")})
    assert (value, chance > 0.9) == ("Leeds", True)


def test_a_row_with_two_wrong_cells_finds_its_way_back():
    text = "street,zip,city\n" + "Elm Road,11223,Derby\n" * 9 + "Oak Lane,99887,Leeds\n" * 9 + "Elm Road,11x23,Derxy"
    assert [belief(text, "street -> zip\nzip -> city", Cell(18, column))[0] for column in (1, 2)] == ["11223", "Derby"]


def test_an_even_split_stays_in_doubt():
    text = "a,b,c\n" + "1,x,p\n" * 5 + "1,y,q\n" * 5 + "2,z,r\n" * 9
    assert belief(text, "a -> b\nb -> c", Cell(0, 1))[1:] == (0.5, 0.5)


def test_the_source_is_the_column_that_explains_the_errors():
    dice = np.random.default_rng(0)
    clerk, weekday = dice.integers(5, size=(2, 600))
    words = [Vocabulary(Column.of(list(map(str, each)))) for each in (weekday, clerk)]
    assert find_source(words, [0, 1], [(dice.random(600) < np.where(clerk == 2, 0.5, 0.02)) * 1.0]) == 1
    assert find_source(words, [0, 1], [(dice.random(600) < 0.1) * 1.0]) is None


def test_opinions_add_up_rank_and_strike_values():
    owner, values, chances = np.zeros(4, dtype=int), np.array([1, 2, 3, 2]), np.array([0.1, 0.2, 0.3, 0.4])
    opinions = Opinions.gather(np.array([1]), owner, values, chances)
    assert (opinions.values.tolist(), opinions.keep.tolist()) == ([[2, 3, -1]], [0.1])
    opinions.strike(opinions.values == 2)
    assert (opinions.values.tolist(), opinions.chances.tolist()) == ([[3, -1, -1]], [[0.3, 0, 0]])


@pytest.mark.parametrize("right", [True, False])
def test_a_proposers_confidence_follows_its_record(right):
    shifted = _calibrated(np.full(6, 0.5), np.arange(6) < 5, np.full(6, right))
    assert (shifted[5] > 0.8) if right else (shifted[5] < 0.2)


def test_keeping_cells_discredits_their_rule_and_no_other():
    def traits(rules):
        same = np.zeros(len(rules), dtype=int)
        rules = np.array(rules)
        return Traits(same, same + Nature.VOTE, rules, same - 1, same, same, same, same * 0.0, same * 0.0)

    batches = Batches(traits([0] * 4), [0.05] * 4, [[True] * 4] * 4)
    discredit, _, stakes = batches.judge(traits([0, 1]), np.array([50, 50]))
    assert (discredit.round(2).tolist(), stakes[1, BY_RULE] > stakes[0, BY_RULE]) == ([1, 0], True)


def test_dawid_skene_finds_the_source_that_always_says_one_thing():
    truth = np.arange(60) % 2
    items, sources = np.repeat(np.arange(60), 4), np.tile(np.arange(4), 60)
    ballots = Ballots(items, sources, np.where(sources < 2, 0, truth[items]), np.array([1, 2]))
    truths = dawid_skene(ballots, np.full((60, 2), [0.75, 0.25]) + np.outer(truth, [-0.25, 0.25]))
    assert truths.argmax(axis=1).tolist() == truth.tolist()
    says = np.exp(confusions(ballots, truths))
    assert (says[0].min() > 0.95, says[2, 0] > 0.95, says[2, 1] < 0.05) == (True, True, True)


def test_answers_move_the_items_that_share_their_weights():
    kind = np.repeat([0, 1], 20)[:, None]
    choices = Choices(np.zeros((40, 2)), [Feature(kind, np.array([0, 1.5]))], np.ones(40))
    chances, _ = choices.judge(np.arange(6), np.tile([False, True], (6, 1)))
    assert (chances[19, 1] > 0.8, chances[20, 1]) == (True, 0.5)
    assert choices.judge(*NO_ITEMS, reluctance=0.5).chances[0, 0] > 0.6


def test_an_item_teaches_more_the_more_items_share_its_source_and_the_less_is_known_of_it():
    source = np.repeat([0, 1, 2], [30, 30, 3])[:, None]
    choices = Choices(np.zeros((63, 2)), [Feature(source, np.array([0, 1.0]))], np.ones(63))
    _, lessons = choices.judge(np.arange(10), np.tile([[True, False], [False, True]], (5, 1)))
    assert lessons[30] > 3 * max(lessons[29], lessons[62])


def test_the_forests_say_has_no_cap_and_must_be_earned():
    evidence = np.full(60, 0.5)
    assert earned_say(evidence, np.full(60, 0.9)) > 0.9
    assert earned_say(evidence[:2], np.full(2, 0.9)) == earned_say(evidence, np.tile([0.9, 0.1], 30)) == 0


def test_a_typed_value_reaches_the_rest_of_its_group_in_a_column_that_is_also_a_key():
    text = "zip,city,state\n" + "1,Derbi,X\n" * 3 + "2,Hull,Y\n" * 9
    assert belief(text, "zip -> city\ncity -> state", Cell(1, 1), {Cell(0, 1): Ruling("Derby")})[0] == "Derby"
