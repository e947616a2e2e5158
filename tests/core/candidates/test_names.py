import pytest

from gdr_core import Answer, Sweep, SweepPart, Verdict
from gdr_core.candidates.names.links import Link, NameIndex, fingerprint, tied_pairs
from gdr_core.tables.table import Table
from support import first_sweep, repaired, start
from support.tables import SUPPLIERS, invoices

RULE = "supplier ~ /.+/"


def link(a, b):
    found = []
    for pair in ((a, b), (b, a)):
        index = NameIndex()
        for value in pair:
            index.add(fingerprint(value), value)
        found.append(index.links[fingerprint(a)].get(fingerprint(b)))
    assert found[0] == found[1]
    return found[0]


@pytest.mark.parametrize(
    ("a", "b"), [("Quill & Ink", "QUILL  and ink."), ("Café Noël", "café-noël"), ("Bio Lab", "BioLab")]
)
def test_case_spacing_and_punctuation_make_no_new_name(a, b):
    assert fingerprint(a) == fingerprint(b)


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ("0.93 mg", "093 mg"),
        ("<=50K", ">50K"),
        ("C++", "C#"),
        ("-7 deg", "7 deg"),
        (".5 kg", "5 kg"),
        ("A-", "A"),
        ("कोमल", "कमल"),
        ("バス", "パス"),
        ("ดี", "ดู"),
        ("ok 👍", "ok 👎"),
        ("1-23 Elm", "12-3 Elm"),
    ],
)
def test_numbers_and_signs_do(a, b):
    assert fingerprint(a) != fingerprint(b)


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        ("Finch, Ada", "Ada Finch", Link.SAME_WORDS),
        ("The Harbor Works Ltd", "Harbor Works", Link.SAME_WORDS),
        ("Journal of Marine Biology", "J. Mar. Biol.", Link.ABBREVIATION),
        ("Natl Glass Board", "National Glass Board", Link.ABBREVIATION),
        ("Institute of Marine Biology", "IMB", Link.ACRONYM),
        ("Harbor Glass Works", "Harbor Glas Works", Link.SLIP),
        ("Harbor", "Harbor Glass Works", Link.EXTRA_WORDS),
        ("Café Noël", "Cafe Noel", Link.ACCENTS),
        ("Iran", "Iraq", None),
        ("मोहिनी", "मोहनी", None),
        ("-7 deg", "7 deg", None),
        ("Depot 12", "Depot 13", None),
        ("Depot", "Depot 13", None),
        ("Lab Nano", "Lab One", None),
    ],
)
def test_links(a, b, expected):
    assert link(a, b) == expected


def test_names_that_share_a_finer_columns_values_are_tied():
    rows = [(f"item {n}", name) for n in range(9) for name in (["Acme", "Big Red"] if n < 3 else ["Zenith"] * 2)]
    names = {name: fingerprint(name) for _, name in rows}
    assert tied_pairs(Table(("item", "maker"), rows), 1, [0], names) == {frozenset({"acme", "bigred"})}


def test_spellings_are_offered_together_and_nothing_is_merged_unasked(tmp_path):
    session = start(tmp_path, invoices()[0], RULE)
    assert session.delegate() == []
    sweep = first_sweep(session, "value").sweep
    assert {part.old: len(part.rows) for part in sweep.parts} in SUPPLIERS.values()


def test_a_chosen_spelling_becomes_the_target_even_if_the_table_lacks_it(tmp_path):
    dirty, _ = invoices()
    session = start(tmp_path, dirty, RULE)
    row = 1 + [supplier for _, supplier in dirty.rows].index("NPM")
    session.record([Answer(row=row, column="supplier", verdict=Verdict.REPLACE, value="Northern Paper Mills Inc")])
    session.delegate()
    merged = {
        dirty.rows[row - 1][1] for (row, _), new in repaired(session).items() if new == "Northern Paper Mills Inc"
    }
    assert merged == set(SUPPLIERS["Northern Paper Mills"])


def test_one_cell_with_the_wrong_name_says_nothing_of_that_name(tmp_path):
    dirty, _ = invoices()
    session = start(tmp_path, dirty, RULE)
    row = 1 + [supplier for _, supplier in dirty.rows].index("Tessellate")
    session.record([Answer(row=row, column="supplier", verdict=Verdict.REPLACE, value="Quill & Ink")])
    assert "Tessellate" not in {change.old for change in session.delegate()}


def test_a_typo_between_two_common_names_does_not_join_them(tmp_path):
    values = ["Austria"] * 40 + ["Australia"] * 30 + ["Austrlia", "Austrilia"]
    session = start(tmp_path, Table(("id", "supplier"), [(str(n), v) for n, v in enumerate(values)]), RULE)
    session.record([Answer(row=71, column="supplier", verdict=Verdict.REPLACE, value="Australia")])
    sweeps = [q.sweep for page in session.next_questions(4, sweeps=True) for q in page.questions if q.sweep]
    assert not any({"Austria", "Australia"} <= {part.old for part in sweep.parts} for sweep in sweeps)
    assert "Austria" not in {change.old for change in session.delegate()}


def test_a_dependency_does_not_bring_back_a_spelling_that_was_swept_away(tmp_path):
    rows = [(f"item {n}", "NPM" if n < 2 and copy else "Northern Paper Mills") for n in range(12) for copy in range(5)]
    session = start(tmp_path, Table(("item", "supplier"), rows), "# guess: made up\nitem -> supplier")
    assert "NPM" in {group.value for group in session.groups()}
    sweep = Sweep(
        key="k",
        kind="value",
        scope="",
        change="",
        parts=(SweepPart("NPM", rows[0][1], (2, 3, 4, 5, 7, 8, 9, 10)),),
        shown=(2,),
    )
    session.record([Answer(row=2, column="supplier", verdict=Verdict.CONFIRM, value=rows[0][1], sweep=sweep)])
    assert "NPM" not in {group.value for group in session.groups()}
