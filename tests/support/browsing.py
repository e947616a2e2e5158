from playwright.sync_api import expect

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


def slot_with(browser, text):
    return browser.locator(".gdr-slot").filter(has_text=text)
