"""Ranges, comparisons, lists, keys, types and matching rules: how they are written, and what they repair."""

import random

import pytest
from rapidfuzz.distance import Levenshtein

from gdr_backend.demo.sample import typo
from gdr_core import Answer, InputError, Verdict
from gdr_core.rules.check import check_table
from gdr_core.rules.discovery import discover_rules
from gdr_core.rules.syntax import parse_rules
from gdr_core.service import QueueSession
from gdr_core.tables.table import Table
from gdr_core.values.near_duplicates import NearDuplicates
from gdr_core.values.notation import detect, notation_named
from support import answer_rightly, repaired, score, start, table_of, write_csv


def column(*values, name="v"):
    return Table(("n", name), [(f"row {number}", value) for number, value in enumerate(values)])


def questions(session):
    return [question for page in session.next_questions(8, sweeps=True) for question in page.questions]


def suggested(session):
    return {each.current: each.suggested for each in questions(session) if "audit" not in each.basis}


def broken(folder, table, rules):
    return [table.rows[row - 1][-1] for row in start(folder, table, rules, QueueSession).check().rules[0].example_rows]


@pytest.mark.parametrize(
    "line",
    [
        "in -> is",
        "is=in -> like=between",
        "like, in -> is, and",
        "between ~ /in/",
        "is -> in=from @ 2",
        "and=like, like=0.9 -> in",
    ],
)
def test_columns_named_like_keywords_are_columns(line):
    (rule,) = parse_rules(line, ["in", "is", "like", "between", "and"])
    assert (str(rule), rule.is_dependency or "~" in line) == (line.removesuffix(" @ 2"), True)


def test_keywords_can_be_tested_too_and_typeset_marks_are_understood():
    text = "is is required\nin IN [‘a’, “b”,]\nlike like 0.9 -> in\n“Ship date” ≥ “in”\n"
    text += "in, is are unique\nin=a -> is is number, is <> 0"
    assert list(map(str, parse_rules(text, ["in", "is", "like", "Ship date"]))) == [
        "is is required",
        'in in ("a", "b")',
        "like like 0.9 -> in",
        '"Ship date" >= in',
        "in, is is unique",
        "in=a -> is != 0",
        "in=a -> is is number",
    ]


@pytest.mark.parametrize(
    ("line", "place", "advice"),
    [
        ("a betwen 1 and 2", "betwen 1", "a between -90 and 90"),
        ("a between 1 to 2", "to 2", "latitude between -90 and 90"),
        ("a between 5 and 1", "", "between 1 and 5"),
        ("a between 1 and 2025-01-01", "", "not of one kind"),
        ("a >= 2025-13-45", "2025-13", "2025-12-31"),
        ("a >= bb", "bb", "no number, date or column"),
        ('a in ("x" "y")', '"y")', 'in ("open", "closed")'),
        ('a in "x", "y"', ', "y"', 'in ("open", "closed")'),
        ("a is requierd", "is requierd", "is required"),
        ('a is date "31/12/2025"', '"31/12', "DD/MM/YYYY"),
        ("a like 90 -> b", "90 ->", "name like 0.9"),
        ("a like 0.9 -> b=x", "", "only columns on its right"),
        ("a > 5 -> b is required", "-> b", "country=Germany ->"),
        ("a, b is required", "is required", "its own line"),
        ("a >= a", "", "appears twice"),
    ],
)
def test_a_slip_is_shown_with_its_place_and_a_right_form(line, place, advice):
    with pytest.raises(InputError) as refused:
        parse_rules(f"\n{line}", ["a", "b"])
    message, shown, mark = str(refused.value).splitlines()
    assert ("line 2" in message, advice in message, shown.strip()) == (True, True, line)
    assert shown[mark.index("^") :].startswith(place)


@pytest.mark.parametrize(
    ("values", "example"),
    [
        (["1.5", "1.234", "7"], "1234.5"),
        (["1,234.50", "999"], "1,234.5"),
        (["1.234,5", "12,75"], "1.234,5"),
        (["$1,200.00", "$5.00"], "$1,234.5"),
        (["12,5 %", "7 %"], "1234,5 %"),
        (["25/04/2025", "03/04/2025"], "DD/MM/YYYY"),
        (["4/25/2025 3:10 PM", "3/4/2025"], "M/D/YYYY"),
        (["3 Mar 2025", "14 Nov 2024"], "D MMM YYYY"),
        (["2025-03-04T10:00:00+02:00"], "YYYY-MM-DD"),
    ],
)
def test_how_a_column_is_written(values, example):
    notation, share, rival = detect(values)
    assert (notation, share, rival) == (notation_named(example), 1, None)
    assert [notation.read(notation.write(notation.read(each), each)) for each in values] == list(
        map(notation.read, values)
    )


@pytest.mark.parametrize(
    ("values", "rule", "wrong"),
    [
        (["9", "10", "100", "", "ten"], "v between 9 and 99", ["100", "ten"]),
        (["1.234,5", "999,9", "12,5"], "v < 1000", ["1.234,5"]),
        (["25/04/2025", "03/12/2024", "01/02/2025"], "v >= 2025-01-15", ["03/12/2024"]),
        (["25/04/2025", "03/12/2024"], 'v >= "01/01/2025"', ["03/12/2024"]),
        (["2025-12-31 23:10", "2026-01-01 00:10"], "v <= 2025-12-31", ["2026-01-01 00:10"]),
        (["2024-02-29", "2025-02-29", "2025-13-45", ""], "v is date", ["2025-02-29", "2025-13-45"]),
        (["3", "3.0", "3.5"], "v is integer", ["3.5"]),
        (["00501", "501"], 'v != "00501"', ["00501"]),
    ],
)
def test_numbers_and_dates_are_compared_as_such(tmp_path, values, rule, wrong):
    assert broken(tmp_path, column(*values), rule) == wrong


@pytest.mark.parametrize(
    ("values", "rule", "first", "second"),
    [
        (["03/04/2025", "05/02/2025"], "v < 2025-04-01", "DD/MM/YYYY", "MM/DD/YYYY"),
        (["1,234", "900"], "v < 1000", "1,234.5", "1234,5"),
    ],
)
def test_an_ambiguous_column_names_the_lines_that_settle_it(tmp_path, values, rule, first, second):
    with pytest.raises(InputError, match=f'"{values[0]}" in v can be read in two ways') as refused:
        start(tmp_path, column(*values), rule)
    lines = str(refused.value).splitlines()[1:]
    assert lines == [f'  v is written "{each}"' for each in (first, second)]
    assert [values[0] in broken(tmp_path, column(*values), f"{rule}\n{line}") for line in lines] == [True, False]


@pytest.mark.parametrize(
    ("rule", "usual", "wrong", "right"),
    [
        ("v between -90 and 90", ["48.1", "52.52", "40.7"], "4885.66", "48.8566"),
        ("v >= 0", ["12", "40", "7"], "-25", "25"),
        ("v between 100 and 250", ["172", "181"], "1.65", "165"),
        ("v is date", ["2025-03-14", "2024-12-01"], "2025-25-04", "2025-04-25"),
        ("v is date", ["14/03/2025", "28/12/2024"], "March 5, 2025", "05/03/2025"),
        ("v is number", ["1200.5", "8000", "3.25"], "1,450.75", "1450.75"),
        ('v in ("open", "closed")', ["open", "closed"], "Clsoed ", "closed"),
        ("v is date", ["2025-03-14", "2024-12-01"], "2025-13-45", None),
        ('v in ("open", "closed")', ["open", "closed"], "pending", None),
        ("v is required", ["a", "b"], "", None),
    ],
)
def test_a_repair_is_proposed_or_the_person_is_asked_to_type_one(tmp_path, rule, usual, wrong, right):
    session = start(tmp_path, column(*usual, wrong), rule)
    assert suggested(session) == {wrong: right}
    assert questions(session)[0].why.startswith("v must ")
    assert [change.new for change in session.delegate()] == [right] * bool(right)


def test_the_nearest_key_of_another_table_which_the_workspace_then_holds(tmp_path, gdr):
    write_csv(tmp_path / "customers.csv", table_of("ID\nACME-NORTH\nBOLT-1041\nBOLT-1042"))
    session = start(
        tmp_path, column("acme north", "BOLT-1043", "BOLT-1041", ""), 'v in id from "customers.csv"', on_disk=True
    )
    assert suggested(session).keys() == {"acme north", "BOLT-1043"}
    assert [change.new for change in session.delegate()] == ["ACME-NORTH"]
    assert "customers.csv" in gdr("export", tmp_path / "workspace", "-o", tmp_path / "customers.csv", exits=2).stderr
    (tmp_path / "customers.csv").unlink()
    (tmp_path / "again.txt").write_text(gdr("rules", tmp_path / "workspace").stdout)
    assert "which 1 of 4 rows" in gdr("rules", tmp_path / "workspace", tmp_path / "again.txt").stdout


def shipments():
    dice, pairs = random.Random(0), []
    for number in range(120):
        month, day = dice.randint(1, 12), dice.randint(13, 22)
        right = (f"2025-{month:02}-{day}", f"2025-{month:02}-{day + dice.randint(1, 5)}")
        pairs.append((right[::-1] if number % 6 == 0 else right, right))
    return (Table(("ordered", "shipped"), list(side)) for side in zip(*pairs, strict=True))


def test_swapped_dates_are_asked_about_first_and_both_halves_are_mended(tmp_path):
    dirty, clean = shipments()
    session = start(tmp_path, dirty, "shipped >= ordered")
    assert session.delegate(preview=True) == []
    assert questions(session)[0].why == "shipped must be on or after ordered."
    answer_rightly(session, clean, 16, sweeps=True)
    assert score(dirty, clean, session.changes() + session.delegate(preview=True)) == (1, 1)


def test_once_one_side_of_a_comparison_is_kept_the_other_is_repaired(tmp_path):
    table = table_of("ordered,shipped\n2025-10-01,2025-02-10\n2025-01-20,2025-01-25")
    session = start(tmp_path, table, "shipped >= ordered")
    session.record([Answer(row=1, column="ordered", verdict=Verdict.RETAIN, value="2025-10-01")])
    assert [(change.column, change.new) for change in session.delegate()] == [("shipped", "2025-10-02")]


def test_a_format_under_a_condition_learns_its_rewrite_and_leaves_other_rows(tmp_path):
    rows = [(land, f"{n} {'ABCDEFG'[n % 7]}weg") for n in range(1, 31) for land in ("Germany", "Canada")]
    clean = Table(("country", "street"), [(c, " ".join(s.split()[::-1]) if c == "Germany" else s) for c, s in rows])
    session = start(tmp_path, Table(clean.columns, rows), r"country=Germany -> street ~ /\D.*/")
    answer_rightly(session, clean, 8, sweeps=True)
    session.delegate()
    assert score(Table(clean.columns, rows), clean, session.changes()) == (1, 1)


def test_duplicates_are_shown_together_and_one_answer_ends_the_doubt(tmp_path):
    table = table_of("id,name,pay\n7,Ada,10\n8,Bo,20\n7,Cy,30")
    session = start(tmp_path, table, "id is unique", hidden=("pay",))
    (question,) = questions(session)
    other = 4 - question.row
    assert (question.suggested, question.reasons[0].rows) == (None, ((other, (*table.rows[other - 1][:2], None)),))
    session.record([question.answer(Verdict.REPLACE, "9")])
    assert (session.status().dirty_rows, session.status().is_auditing, session.status().rows) == (0, True, 3)


def test_a_matching_row_gives_its_value_and_a_checked_one_outweighs_the_rest(tmp_path):
    table = table_of("""name,zip,phone
        Northern Paper Mills,1,555
        Northern Paper Mill,1,555
        northern  paper mills,1,556
        Northern Paper Mills.,1,
        Northern Paper Mills,2,777
        Harbor Glass Works,1,888""")
    session = start(tmp_path, table, "name like 0.9, zip -> phone")
    assert {(change.row, change.new) for change in session.delegate(preview=True)} == {(3, "555"), (4, "555")}
    session.record([Answer(row=3, column="phone", verdict=Verdict.RETAIN, value="556")])
    session.delegate()
    assert repaired(session) == {(row, "phone"): "556" for row in (1, 2, 4)}


@pytest.mark.parametrize("least", [0.75, 0.9])
def test_blocking_finds_what_comparing_every_pair_finds(least):
    dice = random.Random(0)
    names = ["".join(dice.choices("abcde ", k=dice.randint(4, 24))) for _ in range(150)]
    names = list(
        dict.fromkeys(names + [typo(typo(each, dice), dice) for each in names] + [typo(each, dice) for each in names])
    )
    index = NearDuplicates(least, names[:50])
    for name in names:
        index.add(name)
    pairs = {(a, b) for a in names for b in names if a != b and Levenshtein.normalized_similarity(a, b) >= least - 1e-9}
    assert {(a, b) for a, near in index.neighbours.items() for b in near} == pairs != set()


@pytest.mark.parametrize("rule", ["v between 0 and 5", "v is unique", "n like 0.6 -> v", 'v in ("1")', "v < n"])
@pytest.mark.parametrize("strategy", ["default", "gdr"])
@pytest.mark.slow
def test_a_rule_that_answers_contradict_changes_nothing(tmp_path, rule, strategy):
    table = Table(("n", "v"), [(f"10.{number % 9}", str(11 + number % 8)) for number in range(24)])
    session = start(tmp_path, table, rule, strategy=strategy)
    answer_rightly(session, table, 60)
    assert session.changes() + session.delegate(preview=True) == []
    if strategy == "default":
        assert [each.rule for each in session.status().suspect_rules] == [rule]


def test_discovery_guesses_types_lists_and_required_and_unique_columns(tmp_path):
    dice = random.Random(0)
    rows = [
        (
            f"K{n:04}",
            dice.choice(["open", "closed"]),
            f"{dice.randint(1, 28):02}/03/2025",
            f"{dice.random():.6f}",
            dice.choice(["", "x y"]),
            dice.choice(["a", "b"] * 60 + ["zebra"] * 2),
        )
        for n in range(400)
    ]
    rows[5] = (rows[4][0], "opne", "31/02/2025", *rows[5][3:])
    table = Table(("id", "status", "due", "share", "note", "kind"), rows)
    rules = parse_rules(text := discover_rules(table), table.columns)
    assert {str(rule) for rule in rules if " is " in str(rule) or " in " in str(rule)} == {
        "id is unique",
        'status in ("closed", "open")',
        'due is date "DD/MM/YYYY"',
        "share is number",
        *(f"{name} is required" for name in ("id", "status", "due", "share", "kind")),
    }
    assert all(rule.guessed for rule in rules)
    assert start(tmp_path, table, text).delegate() == []


def test_columns_are_unique_together_under_a_condition_too():
    (rule,) = parse_rules("a=x -> b, c is unique", ("a", "b", "c"))
    table = Table(
        ("a", "b", "c"), [("x", "1", "1"), ("x", "1", "2"), ("x", "2", "2"), ("x", "2", "2"), ("y", "1", "1")]
    )
    assert (str(rule), check_table(table, [rule]).dirty_rows) == ("a=x -> b, c is unique", 2)


def test_a_number_just_over_its_limit_is_not_divided_by_ten_unasked(tmp_path):
    table = Table(("qty",), [(str(n % 50 + 1),) for n in range(200)])
    session = start(tmp_path, table, "qty <= 49\nqty is integer")
    assert session.next_questions()[0].questions[0].current == "50"
    assert session.delegate() == []


def test_a_second_rule_that_a_repair_meets_does_not_weaken_it(tmp_path):
    rows = [(f"{day}/01/2024", f"{day + 3}/01/2024") for day in range(13, 28)] + [("2024-01-21", "24/01/2024")]
    session = start(tmp_path, Table(("ordered", "shipped"), rows), "ordered is date\nshipped >= ordered")
    assert [change.new for change in session.delegate()] == ["21/01/2024"]


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("price between 0,5 and 9", "write 1234.5"),
        ("ordered >= 01/02/2024", "2025-12-31"),
        ("price is not null", "price is required"),
        ("price >= orderd", 'Did you mean "ordered"'),
        ('price is written "1.234,56"', "exactly 1234.5"),
    ],
)
def test_a_likely_slip_gets_the_form_that_was_meant(text, advice):
    with pytest.raises(InputError, match=advice):
        parse_rules(text, ("price", "ordered"))
