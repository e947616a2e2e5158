import pytest
from playwright.sync_api import expect

from support import eventually, read_csv
from support.browsing import slot_with, start_labeling
from support.large import differences, parcels, start_large, sweep_on
from support.live import Job

pytestmark = pytest.mark.live


def test_a_sweep_shows_the_whole_tables_count_and_the_next_set_comes_by_itself(studio, browser, tmp_path):
    dirty, clean = parcels()
    with start_large(tmp_path, dirty, working_set=300) as session:
        size = sweep_on(session, "town").sweep.size
        assert size > len(session.original.rows)
    job = Job(studio, tmp_path / "workspace", clean)
    with job.served() as backend:
        start_labeling(browser, job)
        expect(slot_with(browser, f"In {size} rows with depot")).to_be_visible()
        browser.screenshot(path=tmp_path / "sweep.png")
        browser.keyboard.press("Control+Enter")
        eventually(job.answers)

        def is_through():
            job.owner.work(job.project, job.directory, job.rightly, 8)
            return job.read("status").working_set.suspects_left == 0

        eventually(is_through, 400)
        assert backend.loops[0].failures == 0
    job.read("export", tmp_path / "out.csv")
    assert len(differences(read_csv(tmp_path / "out.csv"), clean)) < 0.02 * len(differences(dirty, clean))
