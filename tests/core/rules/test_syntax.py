import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gdr_core import InputError
from gdr_core.limits import MAX_RULE_LENGTH
from gdr_core.rules.check import check_table
from gdr_core.rules.loading import discovered_rules, load_rules
from gdr_core.rules.syntax import parse_rules
from gdr_core.rules.terms import Term, quote
from gdr_core.tables.table import Table
from support import start, table_of

COLUMNS = ("ZIP", "CT", "STT", "STR", "Post code", "beer-name")


def test_the_forms_of_the_contract():
    rules = parse_rules(
        """# a comment
        ZIP -> CT, STT   # why
        ZIP=46360 -> CT="Michigan # City", STT=IN
        STR, CT="Fort Wayne" -> ZIP
        "Post code" -> beer-name @ 2.5
        ZIP ~ /\\d{5}|n/a/ @ 3 # with a slash
        zip->post_code
        """,
        COLUMNS,
    )
    assert [(rule.line, str(rule), rule.weight) for rule in rules] == [
        (2, "ZIP -> CT, STT", None),
        (3, 'ZIP=46360 -> CT="Michigan # City", STT=IN', None),
        (4, 'STR, CT="Fort Wayne" -> ZIP', None),
        (5, '"Post code" -> beer-name', 2.5),
        (6, "ZIP ~ /\\d{5}|n/a/", 3),
        (7, 'ZIP -> "Post code"', None),
    ]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("ZIPP -> CT", 'no column "ZIPP". Did you mean "ZIP"'),
        ("ZIP CT", "expected ',', '->' or a test"),
        ("ZIP ->", "expected a column name"),
        ("ZIP -> CT=Fort Wayne", "Put double quotes"),
        ("Post code -> CT", 'Write "Post code"'),
        ('ZIP -> CT="open', "never closed"),
        ("ZIP -> CT @ 0", "not a positive number"),
        ("ZIP -> ZIP", "appears twice"),
        ('ZIP="" -> CT', "never applies"),
        ("ZIP ~ \\d", "between slashes"),
        ("ZIP ~ /(?=1)/", "no look-ahead"),
        ("ZIP ~ /((a{1000}){1000}){1000}/", "cannot be used"),
        pytest.param("ZIP -> CT=" + "x" * MAX_RULE_LENGTH, "more than 100,000 characters", id="too long"),
    ],
)
def test_a_bad_rule_names_its_line_and_the_fix(line, message):
    with pytest.raises(InputError, match=r"rules, line 2: ") as raised:
        parse_rules(f"STR -> STT\n{line}", COLUMNS)
    assert message in str(raised.value)


@pytest.mark.parametrize("second", ["ZIP=1 -> CT=b", "ZIP=1, STR=x -> STT=IN, CT=b", "ZIP -> CT=b"])
def test_contradictions_are_reported_on_loading(second):
    with pytest.raises(InputError, match="lines 1 and 2 contradict"):
        parse_rules(f"ZIP=1 -> CT=a\n{second}", COLUMNS)


def test_rules_that_some_rows_can_meet_together_are_no_contradiction():
    assert len(parse_rules("ZIP=1 -> CT=a\nZIP=2 -> CT=b\nSTR=x -> CT=c\nZIP=1 -> CT=a", COLUMNS)) == 3


def test_cells_are_compared_as_text():
    table = table_of("k,v\n1,00501\n1,501\n2,1e3\n2,1000\n3,NA\n3,\n,a\n,b\n4,x\n4,x")
    assert check_table(table, parse_rules("k -> v", table.columns)).dirty_rows == 6


def test_a_pattern_that_would_backtrack_for_ever_is_matched():
    table = Table(("v",), [("a" * 50_000 + "!",), ("aa",)])
    assert check_table(table, parse_rules("v ~ /(a+)+/", table.columns)).rules[0].example_rows == [1]


def test_a_reference_table_serves_as_constant_rules(tmp_path):
    (tmp_path / "zips.csv").write_text("zip,City,extra\n1,Derby,x\n2,Leeds,x\n3,Ely,x\n3,Wells,x\n")
    table = table_of("Zip,City\n1,Darby\n1,Darby\n2,Leeds\n3,Ely\n4,York")
    session = start(tmp_path, table, 'Zip -> City from "zips.csv"', on_disk=True)
    assert "1 keys have several values" in session.notices[0]
    (tmp_path / "zips.csv").unlink()
    assert [(change.row, change.new) for change in session.delegate()] == [(1, "Derby"), (2, "Derby")]
    with pytest.raises(InputError, match=r"line 1: cannot read .*zips\.csv"):
        load_rules(tmp_path / "rules.txt", table.columns)


@pytest.mark.parametrize(
    "line",
    [
        "ZIP=1 → CT=“Port Alder”",
        "ZIP=1⇒CT=„Port Alder“ # as Word sets it in German",
        "“ZIP”=‘1’ –> CT=«Port Alder»",
        "ZIP='1' => CT='Port Alder'",
        "```text\nZIP=1 --> CT=”Port Alder”\n```",
    ],
)
def test_typeset_quotes_and_arrows_mean_the_plain_ones(line):
    assert list(map(str, parse_rules(line, COLUMNS))) == ['ZIP=1 -> CT="Port Alder"']


def test_marks_inside_a_value_stay_as_they_are():
    rules = parse_rules('ZIP=1 -> CT="“a” → b\\n", STT=‘O’Hare’', COLUMNS)
    assert [term.value for term in rules[0].right] == ["“a” → b\\n", "O’Hare"]


awkward = st.text('e"\\n\n\r\t #,=->~@“”→`\u2028\x85é', min_size=1, max_size=6)


@settings(max_examples=400)
@given(awkward, awkward)
def test_any_name_or_value_can_be_written_and_read_back(name, value):
    term = Term(1, name, value)
    assert parse_rules(f"k={quote(value)} -> {term}", ("k", name))[0].right == (term,)


def test_rules_are_discovered_under_a_header_of_two_lines(tmp_path):
    rows = [(str(1000 + n % 8), "ABCDEFGH"[n % 8] + "lder") for n in range(80)]
    table = Table(("zip", "City\nname"), [*rows, ("1000", "Aldor")])
    assert 'zip -> e"City\\nname"' in map(str, discovered_rules(table).rules)
    assert parse_rules('zip -> "City name"', table.columns)[0].right[0].column == 1


def test_a_reference_table_with_awkward_names(tmp_path):
    (tmp_path / "my zips.csv").write_text('Zip #,City\n1,"Two\nlines"\n')
    (tmp_path / "rules.txt").write_text('"Zip #" → City from “my zips.csv” # trusted\n"Zip #"=2 -> City="far from x"')
    rules = load_rules(tmp_path / "rules.txt", ("Zip #", "City")).rules
    assert [rule.right[0].value for rule in rules] == ["far from x", "Two\nlines"]
