import random

import pytest

from gdr_core import Session
from gdr_core.rules.discovery import discover_rules
from gdr_core.rules.syntax import parse_rules
from gdr_core.tables.table import Table
from support import answer_rightly, score, start, without_audit, write_csv
from support.tables import orders


def discovered(table):
    return [str(rule) for rule in parse_rules(discover_rules(table), table.columns)]


def test_dependencies_and_formats_are_found_with_their_figures():
    table, _ = orders()
    text = discover_rules(table)
    assert {"customer -> name, phone, zip, city", "sku -> product", r"phone ~ /(\d{10})?/"} <= set(discovered(table))
    assert all(rule.guessed for rule in parse_rules(text, table.columns))
    assert text.count("support") == text.count("confidence") == len(discovered(table))
    assert "; row " in text


def test_accidents_are_left_out():
    dice = random.Random(0)
    rows = [
        (str(n), "same" if n % 50 else "odd", dice.choice("abcdef"), dice.choice("uvwxyz"), f"near {n - (n == 7)}")
        for n in range(600)
    ]
    assert [rule for rule in discovered(Table(("id", "constant", "a", "b", "near"), rows)) if "->" in rule] == []


def test_constant_and_conditional_rules():
    dice, rows = random.Random(0), []
    for _ in range(1500):
        country, code, role = (
            dice.choice(["UK", "US", "FR"]),
            dice.randrange(30),
            dice.choice(["chief", "clerk", "cook"]),
        )
        street = f"street {chr(97 + (code if country == 'UK' else dice.randrange(30)) % 26)}"
        rows.append(
            (country, f"z{chr(97 + code)}", street, role, "high" if role == "chief" else dice.choice(["low", "high"]))
        )
    found = discovered(Table(("country", "zip", "street", "role", "pay"), rows))
    assert {"zip, country=UK -> street", "role=chief -> pay=high"} <= set(found)
    assert sum(" -> " in each for each in found) <= 3


def test_a_dependency_under_heavy_noise_from_sources():
    dice, rows = random.Random(0), []
    for item in range(60):
        prices = [str(price) for price in dice.sample(range(1000, 9999), 3)]
        rows += [(f"feed {feed}", f"item {item}", prices[dice.choice([0, feed % 3, feed % 3])]) for feed in range(12)]
    assert [rule for rule in discovered(Table(("feed", "item", "price"), rows)) if "->" in rule] == ["item -> price"]


def test_labels_that_most_annotators_agree_on():
    dice, rows = random.Random(0), []
    for item in range(50):
        right, wrong = dice.sample(["spam", "ham"], 2)
        rows += [(f"mail {item}", wrong if dice.random() < 0.08 else right) for _ in range(3)]
    assert "item -> label" in discovered(Table(("item", "label"), rows))


def test_a_table_alone_is_enough(tmp_path):
    dirty, clean = orders()
    session = Session.create(None, write_csv(tmp_path / "t.csv", dirty))
    assert "discovered" in session.notices[0]
    answer_rightly(session, clean, 20)
    session.delegate()
    assert score(dirty, clean, session.changes())[1] > 0.9


@pytest.mark.slow
def test_a_wrong_guess_changes_nothing_and_is_retired(tmp_path):
    dice = random.Random(0)
    rows = [
        (str(n), f"team {n // 12}", f"{dice.randrange(10**6)}" if n % 12 == 0 else f"{7919 * (n // 12)}")
        for n in range(360)
    ]
    table = Table(("id", "team", "phone"), rows)
    session = start(tmp_path, table, "# guess: made up\nteam -> phone")
    assert session.delegate() == []
    assert len(without_audit(answer_rightly(session, table, 100))) < 15
    status = session.status()
    assert (session.changes(), status.dirty_rows, status.finished) == ([], 0, True)
    assert [each.suspended for each in status.suspect_rules] == [True]
