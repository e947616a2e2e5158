"""Checking the labels of a project that simulated annotators have worked on."""

import json
import os
import subprocess
import sys
import threading

import httpx
import pytest
from playwright.sync_api import expect

from gdr_backend.studio.loop import LoopOptions
from gdr_core.service import QueueSession
from support import eventually
from support.browsing import chosen, slot_with, start_labeling
from support.faults import faulty_proxy
from support.live import Job
from support.projects import (
    BOX_CONFIG,
    SPAN_CONFIG,
    TOPIC_CONFIG,
    box_task,
    control,
    picture,
    result,
    span_tasks,
    task,
    tone,
    topic,
    topic_tasks,
)

pytestmark = pytest.mark.live


class Labeled(Job):
    """A project with annotations, and the workspace that checks it."""

    def __init__(self, studio, directory, gdr, team, config):
        super().__init__(studio, directory, None)
        self.source = self.owner.call("POST", "/api/projects/", {"title": "Labeled", "label_config": config})["id"]
        self.users = [each.call("GET", "/api/current-user/whoami")["id"] for each in team.values()]
        self.environment = {"LABEL_STUDIO_URL": studio.url, "LABEL_STUDIO_API_KEY": studio.token}
        self._gdr = gdr

    def add(self, tasks, **marks):
        for annotation in (annotation for each in tasks for annotation in each["annotations"]):
            annotation["completed_by"] = self.users[annotation["completed_by"] - 1]
            annotation |= marks or {"ground_truth": False}
        return self.owner.call("POST", f"/api/projects/{self.source}/import?return_task_ids=true", tasks)["task_ids"]

    def upload(self, name, content):
        """Returns the file's address. The task that Label Studio makes for it has no annotation."""
        headers = {"Authorization": f"Token {self.studio.token}"}
        url = f"{self.studio.url}/api/projects/{self.source}/import"
        httpx.post(url, files={"file": (name, content)}, headers=headers, timeout=60).raise_for_status()
        return next(iter(max(self.tasks(self.source), key=lambda each: each["id"])["data"].values()))

    def run(self, command, *arguments, exits=0, **variables):
        return self._gdr(command, self.directory, *arguments, env=self.environment | variables, exits=exits)

    def json(self, command, *arguments, exits=0, **variables):
        return json.loads(self.run(command, *arguments, "--json", exits=exits, **variables).stdout)

    def init(self, *arguments):
        return self.run("init", "--project", self.source, *arguments)

    def annotations(self, truths):
        """By task."""
        tasks = self.owner.call("GET", f"/api/projects/{self.source}/export?exportType=JSON")
        found = {t["id"]: [each for each in t["annotations"] if each["ground_truth"] == truths] for t in tasks}
        return {number: each for number, each in found.items() if each}

    def truths(self):
        return {number: [each["result"] for each in own] for number, own in self.annotations(True).items()}

    def submit(self, browser):
        before = self.answers()
        browser.keyboard.press("Control+Enter")
        eventually(lambda: self.answers() > before)


@pytest.fixture
def labeled(studio, tmp_path, gdr, team):
    return lambda config: Labeled(studio, tmp_path / "qa", gdr, team, config)


def test_corrections_land_once_follow_undo_and_leave_people_alone(labeled, team):
    job, tasks = labeled(TOPIC_CONFIG), topic_tasks()
    ids = job.add(tasks)
    team["one"].call("POST", f"/api/tasks/{ids[1]}/annotations/", {"result": topic("billing"), "was_cancelled": True})
    team["one"].call("POST", f"/api/tasks/{ids[1]}/drafts", {"result": topic("billing")})
    before, shown = job.annotations(False), job.init().stdout
    assert "item -> topic" in shown and "90 annotations of 30 tasks. Annotators disagree on 6 of 30" in shown
    job.run("delegate", "--yes")
    assert (job.json("apply", "--dry-run")["added"], job.truths()) == (6, {})
    assert job.json("apply")["added"] == 6
    assert job.truths() == {ids[n]: [tasks[n]["annotations"][0]["result"]] for n in range(0, 30, 5)}
    written = job.annotations(True)
    assert (job.json("apply")["already_there"], job.annotations(True)) == (6, written)
    assert job.json("sync") == {"inserted": 0, "changed": 0, "deleted": 0}

    minority = tasks[0]["annotations"][2]["result"]
    job.run("set", 1, "topic", minority[0]["value"]["choices"][0])
    job.run("delegate", "--take-back")
    counts = job.json("apply")
    assert (counts["updated"], counts["removed"], job.truths()) == (1, 5, {ids[0]: [minority]})
    job.run("undo")
    assert (job.json("apply")["removed"], job.truths(), job.annotations(False)) == (1, {}, before)


def test_a_task_that_changed_and_an_edit_of_ours_are_left_alone(labeled, team):
    job = labeled(TOPIC_CONFIG)
    ids = job.add(topic_tasks(15))
    job.init()
    job.run("delegate", "--yes")
    team["two"].call(
        "POST", f"/api/tasks/{ids[0]}/annotations/", {"result": job.annotations(False)[ids[0]][0]["result"]}
    )
    job.owner.call("DELETE", f"/api/tasks/{ids[5]}/")
    conflicts = job.json("apply", exits=1)["conflicts"]
    assert [(each["task"], each["reason"].split()[-1]) for each in conflicts] == [(ids[0], "read"), (ids[5], "deleted")]
    assert list(job.truths()) == [ids[10]]
    assert job.json("sync") == {"inserted": 1, "changed": 0, "deleted": 3}
    assert job.json("apply")["added"] == 1
    team["two"].call("PATCH", f"/api/annotations/{job.annotations(True)[ids[10]][0]['id']}/", {"result": []})
    job.run("delegate", "--take-back")
    assert "someone has edited" in job.run("apply", exits=1).stdout
    assert job.truths() == {ids[10]: [[]]}


def test_apply_killed_half_way_and_run_again(labeled):
    job = labeled(TOPIC_CONFIG)
    job.add(topic_tasks(60))
    job.init()
    job.run("delegate", "--yes")
    before, posts, half_way = job.annotations(False), [], threading.Event()

    def watch(method, path):
        posts.extend([path] * (method == "POST"))
        if len(posts) == 6:
            half_way.set()

    with faulty_proxy(job.studio.url, watch) as url:
        command = [sys.executable, "-m", "gdr_backend", "apply", job.directory]
        with subprocess.Popen(command, env=os.environ | job.environment | {"LABEL_STUDIO_URL": url}) as process:
            assert half_way.wait(120)
            process.kill()
        assert 0 < len(job.truths()) < 12
    counts = job.json("apply")
    assert (counts["added"] + counts["already_there"], job.annotations(False)) == (12, before)
    assert list(map(len, job.truths().values())) == [1] * 12


def test_following_a_project_reads_only_what_changed_and_serving_writes_nothing_to_it(labeled, team):
    job = labeled(TOPIC_CONFIG)
    ids = job.add([*topic_tasks(), task("late", predictions=[{"result": topic("account"), "model_version": "m"}])])
    # Tasks that changed just before a reading are read again.
    threading.Event().wait(2.1)
    late = team["one"].call("POST", f"/api/tasks/{ids[30]}/annotations/", {"result": topic("billing")})
    job.init()
    team["one"].call("PATCH", f"/api/annotations/{late['id']}/", {"result": topic("delivery")})
    requests = []
    with faulty_proxy(job.studio.url, lambda *request: requests.append(request)) as url:
        assert job.json("sync", LABEL_STUDIO_URL=url) == {"inserted": 0, "changed": 1, "deleted": 0}
        (detailed,) = [httpx.URL(path).params["query"] for _, path in requests if "fields=all" in path]
        assert json.loads(detailed)["selectedItems"]["included"] == [ids[30]]
        threading.Event().wait(2.1)
        job.json("sync")
        requests.clear()
        job.json("sync", LABEL_STUDIO_URL=url)
        assert not any("fields=all" in path for _, path in requests)
    assert job.read("explain", 91, "predicted topic").value == "account"
    with job.served(LoopOptions(sync_seconds=0.3)):
        team["one"].call("DELETE", f"/api/annotations/{late['id']}/")
        eventually(lambda: job.read("status").rows == 90)
        assert job.open_tasks()
    assert (len(job.tasks(job.source)), job.owner.call("GET", f"/api/webhooks/?project={job.source}")) == (31, [])


def test_a_wrong_project_or_server_is_named_and_the_consensus_can_be_imported(labeled, tmp_path):
    job = labeled(TOPIC_CONFIG)
    assert "has no project 99999" in job.run("init", "--project", 99999, exits=2).stderr
    assert "either --table" in job.run("init", exits=2).stderr
    tasks = topic_tasks(10)
    job.add(tasks)
    job.init()
    job.run("export", "-o", tmp_path / "labels.json")
    other = job.owner.call("POST", "/api/projects/", {"title": "Consensus", "label_config": TOPIC_CONFIG})["id"]
    job.owner.call("POST", f"/api/projects/{other}/import", json.loads((tmp_path / "labels.json").read_text()))
    assert [each["annotations"][0]["result"] for each in job.tasks(other)] == [
        t["annotations"][0]["result"] for t in tasks
    ]
    with QueueSession.open(job.directory) as session:
        snapshot = session.snapshot()
        snapshot.id = other
        session.follow(snapshot)
    assert "is not the one that this workspace was made from" in job.run("apply", exits=2).stderr


def test_annotations_that_an_import_marked_as_ground_truth_are_checked_all_the_same(labeled):
    job = labeled(TOPIC_CONFIG)
    job.add(topic_tasks(10), lead_time=1)
    assert "30 annotations are marked as ground truth" in job.init().stderr
    assert (job.read("status").answers, len(job.read("delegate"))) == (0, 2)


def test_spans_are_corrected_in_the_browser(labeled, browser):
    job = labeled(SPAN_CONFIG)
    ids = job.add(span_tasks())
    job.init()
    with job.served():
        start_labeling(browser, job)
        derby = slot_with(browser, "Derby in all 8 places")
        expect(derby.locator(".gdr-span").first).to_contain_text("Derby")
        expect(derby.locator(".gdr-text").first).to_contain_text("the <b>slow</b> train")
        expect(derby.locator("input[name^=typed]")).to_be_hidden()
        browser.screenshot(path=job.directory.parent / "spans.png")
        derby.locator(".gdr-verdict label").filter(has_text="Place").click()
        job.submit(browser)
    assert job.json("apply")["added"] == 4
    labels = {number: [each["value"]["labels"] for each in own[0]] for number, own in job.truths().items()}
    assert labels == {ids[n]: [["Person"], ["Place"]] for n in range(0, 24, 6)}


def test_boxes_on_uploaded_images_are_corrected_in_the_browser(labeled, browser):
    job = labeled(BOX_CONFIG)
    ids = job.add([box_task(n, job.upload(f"{n}.png", picture(n)[0])) for n in range(8)])
    job.init()
    with job.served():
        start_labeling(browser, job)
        expect(browser.locator(".gdr-box")).to_have_count(4)
        browser.wait_for_function("[...document.querySelectorAll('.gdr-image img')].every(i => i.naturalWidth == 200)")
        image, drawn = (browser.locator(each).first.bounding_box() for each in (".gdr-image img", ".gdr-box"))
        assert (drawn["y"] - image["y"], drawn["height"]) == pytest.approx(
            (0.2 * image["height"], 0.4 * image["height"]), abs=1
        )
        browser.screenshot(path=job.directory.parent / "boxes.png")
        for slot, key in enumerate("1qaz", 1):
            browser.keyboard.press(key)
            expect(chosen(browser, slot)).to_contain_text("square")
        job.submit(browser)
    assert job.json("apply")["added"] == 4
    assert job.truths() == {ids[n]: [box_task(n, "")["annotations"][0]["result"]] for n in range(0, 8, 2)}


def test_audio_plays_and_several_labels_are_ticked(labeled, browser):
    sounds = control("Choices", "sounds", "clip", ["speech", "music", "noise"], choice="multiple")
    job = labeled(f'<View><Audio name="clip" value="$audio"/>{sounds}</View>')
    votes = [
        [result("sounds", "choices", each, "clip")] for each in (["speech", "music"], ["music", "speech"], ["noise"])
    ]
    (number,) = job.add([task({"audio": job.upload("tone.wav", tone())}, *votes)])
    job.init()
    with job.served():
        start_labeling(browser, job)
        browser.wait_for_function("document.querySelector('audio.gdr-player').duration == 1")
        expect(browser.locator(".gdr-leave .ant-checkbox-wrapper-checked")).to_have_count(2)
        browser.screenshot(path=job.directory.parent / "audio.png")
        for key in "23":
            browser.keyboard.press(key)
        job.submit(browser)
    job.run("apply")
    assert job.truths() == {number: [[result("sounds", "choices", ["noise", "speech"], "clip")]]}
