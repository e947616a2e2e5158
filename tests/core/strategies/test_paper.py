"""The paper's worked examples, on its Figure 1."""

import pytest

from gdr_core.candidates.possible_updates import PossibleUpdates
from gdr_core.consistency.decisions import NO_RULING, Origin, Ruling
from gdr_core.learner.committee import entropy
from gdr_core.strategies.benefit import Benefits
from gdr_core.strategies.paper import MIN_QUOTA, quota
from gdr_core.tables.table import Cell
from gdr_core.values.similarity import similarity
from support import manager_of, table_of

FIGURE_1 = table_of("""
    Name,SRC,STR,CT,STT,ZIP
    Jim,H1,Redwood Dr,Michigan City,MI,46360
    Tom,H2,Redwood Dr,Westville,IN,46360
    Jeff,H2,Birch Parkway,Westville,IN,46360
    Rick,H2,Birch Parkway,Westville,IN,46360
    Joe,H1,Bell Avenue,Fort Wayne,IN,46391
    Mark,H1,Bell Avenue,Fort Wayne,IN,46825
    Cady,H2,Bell Avenue,Fort Wayne,IN,46825
    Sindy,H2,Sherden Rd,Ft Wayne,IN,46774
""")
PLACES = {46360: "Michigan City", 46774: "New Haven", 46825: "Fort Wayne", 46391: "Westville"}
STREETS = 'STR, CT="Fort Wayne" -> ZIP'
RULES = "".join(f'ZIP={code} -> CT="{city}", STT=IN\n' for code, city in PLACES.items()) + STREETS


def t(number, column):
    return FIGURE_1.locate(number, column)


@pytest.fixture
def manager():
    return manager_of(FIGURE_1, RULES)


def michigan_city_benefit(manager):
    updates = [(t(row, "CT"), "Michigan City", chance) for row, chance in ((2, 0.9), (3, 0.6), (4, 0.6))]
    return Benefits(manager).of_group(updates)


def test_every_tuple_is_dirty(manager):
    assert set(manager.index.dirty_rows()) == set(range(8))


def test_weights_and_benefit_of_section_4_1(manager):
    assert [Benefits(manager).weight(rule) for rule in range(5)] == [4 / 8, 1 / 8, 2 / 8, 1 / 8, 3 / 8]
    assert michigan_city_benefit(manager) == pytest.approx(1.05)


def test_the_same_benefit_is_halved_in_normal_form():
    split = "".join(f'ZIP={code} -> CT="{city}"\nZIP={code} -> STT=IN\n' for code, city in PLACES.items())
    assert michigan_city_benefit(manager_of(FIGURE_1, split + STREETS)) == pytest.approx(0.525)


def test_a_given_weight_replaces_the_share_of_rows():
    weighted = RULES.replace("STT=IN\n", "STT=IN @ 2\n", 1)
    assert michigan_city_benefit(manager_of(FIGURE_1, weighted)) == pytest.approx(4.2)


def test_benefit_is_finite_when_no_row_would_satisfy_the_rule():
    manager = manager_of(table_of("a,b\n1,x\n1,y\n1,z"), "a -> b")
    assert Benefits(manager).of_update(Cell(0, 1), "y") == 2


def test_entropies_of_section_4_2():
    assert entropy([3 / 5, 1 / 5, 1 / 5]) == pytest.approx(0.865, abs=5e-4)
    assert entropy([1 / 5, 4 / 5, 0]) == pytest.approx(0.455, abs=5e-4)


def test_similarity_is_equation_7():
    assert similarity("Ft Wayne", "Fort Wayne") == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("row", "column", "value"),
    [(2, "CT", "Michigan City"), (2, "ZIP", "46391"), (5, "ZIP", "46825"), (5, "CT", "Westville"), (1, "STT", "IN")],
)
def test_updates_of_appendices_a2_and_a4(manager, row, column, value):
    assert PossibleUpdates(manager).refresh()[t(row, column)].value == value


def test_scenario_3_reaches_into_the_domain(manager):
    update = PossibleUpdates(manager).refresh()[t(5, "STR")]
    assert "Sherden Rd" in (update.value, *update.alternatives)


def test_a_rejected_value_is_not_suggested_again_and_a_retained_cell_is_frozen(manager):
    possible = PossibleUpdates(manager)
    manager.rule_on(t(2, "ZIP"), Ruling(prevented=frozenset({"46391"})), Origin.HUMAN)
    assert possible.refresh()[t(2, "ZIP")].value != "46391"
    manager.rule_on(t(2, "CT"), Ruling("Westville"), Origin.HUMAN)
    assert t(2, "CT") not in possible.refresh()


def test_frozen_left_hand_cells_force_the_constant_until_they_are_released(manager):
    manager.rule_on(t(6, "ZIP"), Ruling("46391"), Origin.HUMAN)
    assert manager.table[t(6, "CT")] == "Westville"
    assert manager.settled[t(6, "CT")].origin == Origin.RULE
    manager.rule_on(t(6, "ZIP"), NO_RULING, Origin.HUMAN)
    assert manager.table == FIGURE_1


def test_a_rule_never_overrides_a_person(manager):
    manager.rule_on(t(2, "CT"), Ruling("Westville"), Origin.HUMAN)
    manager.rule_on(t(2, "ZIP"), Ruling("46360"), Origin.HUMAN)
    assert manager.table[t(2, "CT")] == "Westville"
    assert 1 in set(manager.index.dirty_rows())


def test_an_empty_cell_gets_a_suggestion_and_is_never_one():
    updates = PossibleUpdates(manager_of(table_of("a,b\n1,x\n1,\n,y\n,z"), "a -> b")).refresh()
    assert {cell: update.value for cell, update in updates.items() if cell.column == 1} == {Cell(1, 1): "x"}


def test_quota_has_a_floor():
    assert (quota(1000, 5, 5), quota(1000, 1, 4), quota(1000, -1, 4)) == (MIN_QUOTA, 750, 1000)
