import pytest
from playwright.sync_api import expect

from gdr_core.tables.table import Table
from support import eventually, table_of

pytestmark = pytest.mark.live
expect.set_options(timeout=30_000)


def start_labeling(browser, job):
    browser.goto(f"{job.studio.url}/user/login/")
    browser.fill("#email", job.studio.email)
    browser.fill("#password", job.studio.password)
    browser.click("button[type=submit]")
    browser.goto(f"{job.studio.url}/projects/{job.project}/data")
    expect(browser.get_by_text("uncertainty")).to_be_visible()
    browser.get_by_text("Label All Tasks").click()
    browser.wait_for_selector(".gdr-question")


def chosen(browser, slot=1):
    return browser.locator(".gdr-slot").nth(slot - 1).locator(".ant-radio-wrapper-checked")


def test_prefill_hotkey_submit_and_a_next_task_that_reflects_it(make_job, browser):
    table = table_of("team,city\n" + "Owls,Derby\n" * 3 + "Owls,Leeds\n" * 2)
    job = make_job(table, table, "team -> city")
    with job.served():
        start_labeling(browser, job)
        expect(browser.locator(".gdr-heading")).to_contain_text("Set city to Derby")
        expect(chosen(browser)).to_contain_text("Change to Derby")
        browser.keyboard.press("2")
        expect(chosen(browser)).to_contain_text("Keep Leeds")
        browser.keyboard.press("Control+Enter")
        expect(browser.locator(".gdr-heading")).to_contain_text("Set city to Leeds")
        expect(chosen(browser)).to_contain_text("Change to Leeds")
        browser.keyboard.press("Control+Enter")
        eventually(lambda: [(change.old, change.new) for change in job.read("changes")][:1] == [("Derby", "Leeds")])


def test_every_row_of_a_page_has_its_keys_and_text_stays_text(make_job, browser):
    filler = tuple(f"value {number}" for number in range(37))
    wrong = ["<b>x</b>", "$5.00", "00501 ", "$group"]
    columns = ("key", "<i>price</i>", *(f"column {number}" for number in range(37)), "last")
    table = Table(columns, [("k", value, *filler, "00501") for value in wrong])
    job = make_job(table, table, 'key=k -> "<i>price</i>"="$6.00"', delegate="never")
    with job.served():
        start_labeling(browser, job)
        shown = browser.locator(".gdr-asked .gdr-value").all_inner_texts()
        assert sorted(shown) == sorted(text.replace(" ", "␣") for text in wrong)
        assert browser.locator(".gdr-row").first.locator(".gdr-name").all_inner_texts() == list(columns)
        assert browser.evaluate("[...document.querySelectorAll('.gdr-row')].every(e => e.scrollWidth <= e.clientWidth)")
        for slot, (key, text) in enumerate(
            [("4", "Make it empty"), ("w", "Keep"), ("a", "$6.00"), ("c", "Neither")], 1
        ):
            if slot != 3:
                browser.keyboard.press(key)
            expect(chosen(browser, slot)).to_contain_text(text)
        browser.locator("input[name=typed_4]").press_sequentially(" 0012 <u>")
        browser.keyboard.press("Enter")
        expect(browser.locator("input[name=typed_4]")).to_be_hidden()
        browser.keyboard.press("Control+Enter")
        eventually(lambda: job.answers() == 4)
    repaired = {change.old.replace(" ", "␣"): change.new for change in job.read("changes")}
    assert repaired == {shown[0]: "", shown[2]: "$6.00", shown[3]: " 0012 <u>"}
