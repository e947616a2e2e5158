import signal
import time

import httpx
import pytest

from gdr_backend.demo.private_studio import free_port
from gdr_backend.demo.sample import generate
from gdr_backend.studio.client import Studio
from gdr_backend.studio.project import EVENTS, SECRET_HEADER
from gdr_core import Answer, Session, Verdict, limits
from support import eventually, read_csv, score, table_of
from support.live import Job

pytestmark = pytest.mark.live


def test_a_table_is_repaired_to_the_end(make_job, gdr, tmp_path):
    dirty, clean = generate(rows=120, seed=2)
    job = make_job(dirty, clean)
    with job.served_by_command() as process:
        given = job.owner.work(job.project, job.directory, job.rightly, budget=400)
        status = job.read("status")
        assert (status.finished, status.answers, status.dirty_rows) == (True, given, 0)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0
    gdr("export", job.directory, "-o", tmp_path / "repaired.csv")
    assert read_csv(tmp_path / "repaired.csv") == clean
    log = (job.directory.parent / "serve.log").read_text()
    assert "finished" in log
    assert "ERROR" not in log
    assert job.studio.token not in log + str(job.tasks())
    assert job.studio.token.encode() not in (job.directory / "workspace.sqlite").read_bytes()


def test_serving_twice_duplicates_nothing(job):
    def inventory():
        paths = ["/api/ml/", "/api/webhooks/", "/api/dm/views/"]
        counts = [len(job.owner.call("GET", f"{path}?project={job.project}")) for path in paths]
        return job.owner.call("GET", "/api/projects/")["count"], counts, [task["id"] for task in job.tasks()]

    with job.served():
        first = inventory()
    with job.served() as backend:
        assert inventory() == first
        assert first[1] == [1, 1, 2]
        (hook,) = job.owner.call("GET", f"/api/webhooks/?project={job.project}")
        assert (hook["url"], hook["send_for_all_actions"]) == (backend.callback.url + "/webhook", False)
        assert (set(hook["actions"]), hook["headers"]) == (set(EVENTS), {SECRET_HEADER: backend.callback.secret})
        project = job.owner.call("GET", f"/api/projects/{job.project}/")
        assert (project["sampling"], project["model_version"]) == ("Uncertainty sampling", "gdr")
        assert "Ctrl+Enter" in project["expert_instruction"]


@pytest.mark.parametrize("strategy", ["default", "gdr"])
def test_tasks_come_in_our_order_and_prefilled(make_job, team, strategy):
    job = make_job(strategy=strategy)
    best = job.read("groups")[0]
    with job.served():
        queue = job.open_tasks()
        served = [account.next_task(job.project) for account in team.values()]
    assert [task["id"] for task in served] == [task["id"] for task in queue[:3]]
    assert served[0]["data"]["group"] == f"set {best.column} to {best.value}"
    for task in served:
        prefilled = [each["value"]["choices"][0] for each in task["predictions"][0]["result"]]
        assert prefilled == [question.prefill for question in job.page(task).questions]


def test_a_withdrawn_task_can_still_be_submitted(job):
    with job.served():
        task = job.owner.next_task(job.project)
        question = job.page(task).questions[0]
        with Session.open(job.directory) as session:
            key = session.record([Answer(row=question.row, column=question.column, verdict=Verdict.REPLACE, value="?")])
            eventually(lambda: job.owner.call("GET", f"/api/tasks/{task['id']}/")["data"]["state"] == "withdrawn")
            assert job.owner.next_task(job.project)["id"] != task["id"]
            session.undo(key)
        answers, _ = job.answer(task)
        eventually(lambda: job.value(answers[0]) == answers[0].value)


def test_a_skip_is_not_an_answer_and_does_not_clog_the_queue(job):
    with job.served():
        skipped = set()
        for _ in range(10):
            task = eventually(lambda: job.owner.next_task(job.project))
            skipped |= {(question.row, question.column) for question in job.page(task).questions[:1]}
            job.owner.submit(task, [each.answer("confirm") for each in job.page(task).questions], was_cancelled=True)
        assert len(skipped) == 10
    with job.served():
        assert (job.answers(), job.read("changes")) == (0, [])


def test_annotations_made_in_bulk_count(job):
    with job.served():
        tasks = job.open_tasks()[:3]
        selection = {
            "selectedItems": {"all": False, "included": [task["id"] for task in tasks]},
            "model_version": "gdr",
        }
        job.owner.call("POST", f"/api/dm/actions?id=predictions_to_annotations&project={job.project}", selection)
        eventually(lambda: job.answers() == sum(len(job.page(task).questions) for task in tasks))


def test_answers_given_while_the_backend_is_down_are_picked_up(job):
    with job.served():
        pass
    task, answers, _ = job.answer_next()
    assert task["predictions"]
    assert job.answers() == 0
    with job.served():
        assert job.answers() == len(answers)
        assert job.value(answers[0]) == answers[0].value


def test_picking_a_group_brings_its_next_page(make_job):
    job = make_job(strategy="gdr-no-learning")
    with job.served():
        picked = next(task for task in reversed(job.open_tasks()) if task["data"]["cells"] > 8)
        job.answer(picked, decide=lambda question: question.answer("retain"))
        eventually(lambda: picked["data"]["group"] in [task["data"]["group"] for task in job.open_tasks()])


def test_a_clean_table_is_finished_once_it_is_audited(make_job):
    table = table_of("a,b\n1,x\n1,x")
    job = make_job(table, table, "a -> b")
    with job.served() as backend:
        assert not job.read("status").finished
        assert job.owner.work(job.project, job.directory, job.rightly, budget=10) == 4
        assert job.read("status").finished
        assert backend.loops[0].failures == 0


def test_label_studio_can_fetch_a_prediction_that_was_deleted(job):
    with job.served(options=None):
        task = job.open_tasks()[0]
        job.owner.call("DELETE", f"/api/predictions/{task['predictions'][0]['id']}/")
        (fetched,) = job.owner.call("GET", f"/api/tasks/{task['id']}/")["predictions"]
    assert fetched["result"] == task["predictions"][0]["result"]


def test_a_personal_access_token_works(job):
    with httpx.Client(base_url=job.studio.url) as browser:
        browser.get("/user/login/")
        login = {"email": job.studio.email, "password": job.studio.password}
        browser.post("/user/login/", data=login | {"csrfmiddlewaretoken": browser.cookies["csrftoken"]})
        token = browser.post("/api/token/", headers={"X-CSRFToken": browser.cookies["csrftoken"]}).json()["token"]
    with job.served(token=token):
        _, answers, _ = job.answer_next()
        eventually(lambda: job.answers() == len(answers))


def test_connection_faults_name_their_fix(job, gdr):
    def serve(url, token, *more):
        environment = {"LABEL_STUDIO_URL": url, "LABEL_STUDIO_API_KEY": token}
        return gdr("serve", job.directory, "--port", 0, *more, env=environment, exits=2).output

    refused = serve(job.studio.url, "not-the-token")
    assert "refused the token" in refused
    assert "not-the-token" not in refused
    assert "Start it, or correct LABEL_STUDIO_URL" in serve(f"http://127.0.0.1:{free_port()}", job.studio.token)
    assert "--backend-url" in serve(
        job.studio.url, job.studio.token, "--backend-url", f"http://127.0.0.1:{free_port()}"
    )
    with job.served():
        assert "served already" in serve(job.studio.url, job.studio.token)


def test_a_studio_that_blocks_loopback_is_explained(job, gdr, make_studio):
    with make_studio(environment={"SSRF_PROTECTION_ENABLED": "true"}) as guarded:
        environment = {"LABEL_STUDIO_URL": guarded.url, "LABEL_STUDIO_API_KEY": guarded.token}
        message = gdr("serve", job.directory, "--port", 0, env=environment, exits=2).output
        assert "ML_BLOCK_LOCAL_IP=false and SSRF_PROTECTION_ENABLED=false" in message
        assert Job(guarded, job.directory, None).tasks() == []


def test_regular_reading_lists_only_what_changed_and_still_notices_deletions(job, monkeypatch):
    listed, get = [], Studio.get

    def counting(studio, *arguments, **options):
        found = get(studio, *arguments, **options)
        listed.append(len(found.get("tasks", ())))
        return found

    with job.served():
        others = [{"data": job.open_tasks()[0]["data"]}] * 60
        task, _, annotation = job.answer_next()
        job.owner.call("POST", f"/api/projects/{job.project}/import", others)
        # Later than the import by more than the slack that is allowed for clocks.
        time.sleep(2.5)
        job.owner.call("PATCH", f"/api/tasks/{task['id']}/", {"overlap": 1})
        mirror = job.backend.loops[0].queues[job.project].mirror
        eventually(lambda: mirror._read_until == job.owner.call("GET", f"/api/tasks/{task['id']}/")["updated_at"])
        monkeypatch.setattr(Studio, "get", counting)
        job.owner.call("DELETE", f"/api/annotations/{annotation['id']}/")
        eventually(lambda: job.answers() == 0 and len(listed) > 6)
        assert max(listed) < len(others)
        key = job.page(task).key
        job.owner.call("DELETE", f"/api/tasks/{task['id']}/")
        eventually(lambda: job.read("page", key) is None)


def test_a_large_table_is_repaired_while_the_model_learns_in_the_background(make_job, monkeypatch):
    monkeypatch.setattr(limits, "_LARGE_ROWS", 100)
    dirty, clean = generate(150)
    job = make_job(dirty, clean)
    with job.served() as backend:
        eventually(
            lambda: job.owner.work(job.project, job.directory, job.rightly, 400) == 0 and job.read("status").finished,
            300,
        )
        assert backend.loops[0].failures == 0
    assert score(dirty, clean, job.read("changes"))[1] > 0.97
