from collections import Counter

import pytest
from playwright.sync_api import expect

from gdr_core import Answer, Session, Verdict
from gdr_core.tables.table import Table
from support import eventually, table_of
from support.browsing import chosen, slot_with, start_labeling
from support.learnable import tickets
from support.tables import invoices, listings, weights

pytestmark = pytest.mark.live


def test_prefill_hotkey_submit_and_a_next_task_that_reflects_it(make_job, browser):
    table = table_of("team,city\n" + "Owls,Derby\n" * 2 + "Owls,Leeds")
    job = make_job(table, table, "team -> city", strategy="greedy")
    with job.served():
        start_labeling(browser, job)
        expect(browser.locator(".gdr-change").first).to_contain_text("Derby → Leeds")
        expect(browser.locator(".gdr-question")).to_have_count(2)
        expect(chosen(browser)).to_contain_text("Keep Derby")
        browser.keyboard.press("Control+Enter")
        expect(browser.locator(".gdr-change").first).to_contain_text("Leeds → Derby")
        browser.keyboard.press("1")
        expect(chosen(browser)).to_contain_text("Change to Derby")
        browser.keyboard.press("Control+Enter")
        eventually(lambda: [(change.old, change.new) for change in job.read("changes")] == [("Leeds", "Derby")])


def submit(browser, job):
    before = job.answers()
    browser.keyboard.press("Control+Enter")
    eventually(lambda: job.answers() > before)
    return {change.row: change.new for change in job.read("changes") if change.origin == "sweep"}


def test_a_group_sweep_with_another_value_picked_and_a_row_left_out(make_job, browser):
    job = make_job(*listings(), "isbn -> authors")
    with job.served():
        start_labeling(browser, job)
        book = slot_with(browser, "In 11 rows with isbn “111”")
        expect(book.locator(".gdr-example")).to_have_count(5)
        expect(book.locator(".gdr-verdict")).to_contain_text("A. Finch\xa01\xa0now")
        book.locator(".gdr-verdict label").filter(has_text="Bo Wren").click()
        book.locator(".gdr-example").filter(has_text="row 11").click()
        swept = submit(browser, job)
    assert {row: new for row, new in swept.items() if row <= 11} == dict.fromkeys(
        [1, 2, 3, 4, 5, 10], "Ada Finch; Bo Wren"
    )


def test_a_value_sweep_with_a_typed_name_and_a_spelling_left_out_on_a_page_that_fits(make_job, browser):
    dirty, clean = invoices()
    job = make_job(dirty, clean, "supplier ~ /.+/")
    browser.set_viewport_size({"width": 1366, "height": 768})
    with job.served():
        start_labeling(browser, job)
        assert browser.locator(".gdr-question").count() >= 3
        assert browser.locator(".gdr-slots").bounding_box()["height"] < 640
        mills = slot_with(browser, "In 25 cells that have one of 4 spellings")
        mills.locator(".gdr-spelling").filter(has_text="NPM").click()
        mills.locator("input[name^=typed]").press_sequentially("Northern Mills")
        browser.keyboard.press("Enter")
        swept = submit(browser, job)
    changed = Counter(dirty.rows[row - 1][1] for row, new in swept.items() if new == "Northern Mills")
    assert changed == {"Northern Paper Mills": 14, "northern paper mills": 2, "Northern Paper Mills Ltd": 3}


@pytest.mark.parametrize("accepts", [True, False])
def test_a_rewrite_sweep_is_accepted_with_one_key_or_declined(make_job, browser, accepts):
    dirty, clean = weights()
    for number, (name, weight) in enumerate(dirty.rows[:30]):
        dirty.rows[number] = name, weight.replace(" g", " gr.")
    job = make_job(dirty, clean, r"weight ~ /\d+/")
    with Session.open(job.directory) as session:
        taught = (2, 3, 32, 33)
        session.record(
            [Answer(row=n, column="weight", verdict=Verdict.REPLACE, value=clean.rows[n - 1][1]) for n in taught]
        )
    with job.served():
        start_labeling(browser, job)
        rewrite = slot_with(browser, "In 46 cells")
        expect(rewrite.locator(".gdr-change")).to_contain_text("weight: keep only the number")
        expect(rewrite.locator(".gdr-removed")).to_have_count(5)
        if not accepts:
            rewrite.get_by_text("Decline").click()
        swept = submit(browser, job)
        expect(rewrite).to_have_count(0)
        browser.wait_for_selector(".gdr-question")
    assert len(swept) == 46 * accepts
    assert all(new == clean.rows[row - 1][1] for row, new in swept.items())


def test_someone_who_only_presses_the_key_is_told(job, browser):
    with job.served():
        start_labeling(browser, job)
        for _ in range(6):
            if browser.locator(".gdr-notice").count():
                break
            shown = browser.locator(".gdr-slots").inner_text()
            submit(browser, job)
            expect(browser.locator(".gdr-slots")).not_to_have_text(shown, use_inner_text=True)
        expect(browser.locator(".gdr-notice")).to_contain_text(f"{job.studio.email}: you accepted")
    assert job.read("status").changed_by["sweep"] == 0


def test_every_row_of_a_page_has_its_keys_and_text_stays_text(make_job, browser):
    filler = tuple(f"value {number}" for number in range(37))
    wrong = ["<b>x</b>", "$5.00", "00501 ", "$group"]
    columns = ("key", "<i>price</i>", *(f"column {number}" for number in range(37)), "last")
    table = Table(columns, [("k", value, *filler, "00501") for value in wrong])
    job = make_job(table, table, 'key=k -> "<i>price</i>"="$6.00"', strategy="greedy")
    with job.served():
        start_labeling(browser, job)
        shown = browser.locator(".gdr-asked .gdr-value").all_inner_texts()
        assert sorted(shown) == sorted(text.replace(" ", "␣") for text in wrong)
        assert browser.locator(".gdr-row").first.locator(".gdr-name").all_inner_texts() == list(columns)
        assert browser.evaluate("[...document.querySelectorAll('.gdr-row')].every(e => e.scrollWidth <= e.clientWidth)")
        for slot, (keys, text) in enumerate(
            [("4", "Make it empty"), ("ew", "Keep"), ("da", "$6.00"), ("c", "Neither")], 1
        ):
            for key in keys:
                browser.keyboard.press(key)
            expect(chosen(browser, slot)).to_contain_text(text)
        browser.locator("input[name=typed_4]").press_sequentially(" 0012 <u>")
        browser.keyboard.press("Enter")
        expect(browser.locator("input[name=typed_4]")).to_be_hidden()
        browser.keyboard.press("Control+Enter")
        eventually(lambda: job.answers() == 4)
    repaired = {change.old.replace(" ", "␣"): change.new for change in job.read("changes")}
    assert repaired == {shown[0]: "", shown[2]: "$6.00", shown[3]: " 0012 <u>"}


def test_each_question_says_why_it_is_asked(make_job, browser):
    job = make_job(*tickets(), "label ~ /.+/")
    with job.served():
        start_labeling(browser, job)
        expect(browser.locator(".gdr-why")).to_have_count(4)
        expect(browser.locator(".gdr-why").first).to_contain_text("in text usually have label")


def test_duplicates_are_shown_together(make_job, browser):
    table = table_of("id,name,town\n7,Ada Finch,Derby\n8,Bo Wren,York\n7,<b>Cy</b> Lark,Leeds\n9,Di Swift,")
    job = make_job(table, table, "id is unique\ntown is required")
    with job.served():
        start_labeling(browser, job)
        duplicate = slot_with(browser, "No two rows may have the same id.")
        expect(duplicate.locator(".gdr-row")).to_have_count(2)
        for name in ("Ada Finch", "<b>Cy</b> Lark"):
            expect(duplicate).to_contain_text(name)
        browser.screenshot(path=job.directory.parent / "duplicates.png")
