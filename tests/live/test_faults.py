import itertools
import random
import socket
import threading
from datetime import timedelta

import httpx
import pytest

from gdr_backend.demo.simulated import discrepancies, result_of
from gdr_backend.studio import mirror as mirror
from gdr_backend.studio.loop import LoopOptions
from gdr_backend.studio.project import SECRET_HEADER
from gdr_backend.web.app import MAX_REQUEST_BYTES
from gdr_core import Session
from support import eventually
from support.faults import faulty_proxy
from support.live import QUICK

pytestmark = pytest.mark.live


def settled(job):
    eventually(lambda: not discrepancies(job.owner, job.directory) and job.open_tasks())


def post(job, event):
    callback = job.backend.callback
    return (
        httpx.post(f"{callback.url}/webhook", json=event, headers={SECRET_HEADER: callback.secret})
        .raise_for_status()
        .json()
    )


def test_sigkill_at_random_points(job):
    dice = random.Random(0)
    for _ in range(3):
        with job.served_by_command() as process:
            threading.Timer(dice.uniform(0.2, 2), process.kill).start()
            while process.poll() is None:
                job.owner.work(job.project, job.directory, job.rightly, budget=1, patience=0.25)
    with job.served():
        settled(job)
    assert job.answers() >= 3


def test_a_studio_that_is_slow_or_fails_after_doing_the_work(job):
    troubles, is_faulty = itertools.cycle([500, None, 429, 1.2, None]), threading.Event()

    def fault(method, path):
        return next(troubles) if is_faulty.is_set() and method != "GET" else None

    with faulty_proxy(job.studio.url, fault) as url, job.served(url=url) as backend:
        is_faulty.set()
        job.owner.work(job.project, job.directory, job.rightly, budget=10, patience=20)
        is_faulty.clear()
        settled(job)
        assert backend.loops[0].failures
    assert job.answers() == 10


def test_the_loop_outlives_a_restart_of_label_studio(job, caplog):
    with job.served():
        job.answer_next()
        job.studio.stop()
        try:
            eventually(lambda: "cannot reach Label Studio" in caplog.text)
        finally:
            job.studio.start()
        before = len(job.tasks())
        job.answer_next()
        settled(job)
        eventually(lambda: len(job.tasks()) > before)


def test_webhooks_lost_repeated_and_reordered(job):
    with job.served():
        (hook,) = job.owner.call("GET", f"/api/webhooks/?project={job.project}")
        job.owner.call("PATCH", f"/api/webhooks/{hook['id']}/", {"is_active": False})
        task, answers, annotation = job.answer_next()
        settled(job)
        edited = [question.answer("replace", "edited") for question in job.page(task).questions]
        job.owner.call("PATCH", f"/api/annotations/{annotation['id']}/", {"result": result_of(edited)})
        eventually(lambda: job.value(answers[0]) == "edited")
        late = {"action": "ANNOTATION_CREATED", "project": {"id": job.project}, "task": task, "annotation": annotation}
        for _ in range(2):
            post(job, late)
        assert (job.value(answers[0]), job.answers()) == ("edited", len(answers))
        job.owner.call("DELETE", f"/api/annotations/{annotation['id']}/")
        eventually(lambda: job.answers() == 0)
        post(job, late)
        assert job.answers() == 0


def test_deleted_tasks_are_replaced_and_their_answers_kept(job):
    with job.served():
        _, answers, _ = job.answer_next()
        settled(job)
        job.owner.call(
            "POST",
            f"/api/dm/actions?id=delete_tasks&project={job.project}",
            {"selectedItems": {"all": True, "excluded": []}},
        )
        _, more, _ = job.answer_next()
        eventually(lambda: job.answers() == len(answers) + len(more))


def test_a_deleted_project_says_what_to_do(job, caplog):
    with job.served():
        _, answers, _ = job.answer_next()
        settled(job)
        deleted = job.project
        # Label Studio answers 500 if tasks are added while it deletes their project.
        eventually(lambda: len(job.open_tasks()) >= QUICK.queue_size)
        job.owner.call("DELETE", f"/api/projects/{deleted}/")
        eventually(lambda: "restart `gdr serve`" in caplog.text)
    with job.served():
        assert job.project != deleted
        assert job.open_tasks()
        assert job.answers() == len(answers)


def test_edited_settings_are_found_by_the_doctor_and_restored(job, gdr):
    environment = {"LABEL_STUDIO_URL": job.studio.url, "LABEL_STUDIO_API_KEY": job.studio.token}
    with job.served():
        assert "Label Studio reaches" in gdr("doctor", job.directory, env=environment).output
    project = f"/api/projects/{job.project}/"
    config, projects = job.owner.call("GET", project)["label_config"], job.owner.call("GET", "/api/projects/")["count"]
    job.owner.call(
        "PATCH", project, {"label_config": config.replace("verdict_1", "renamed"), "sampling": "Uniform sampling"}
    )
    findings = gdr("doctor", job.directory, "--port", 0, env=environment, exits=1).output
    assert "label_config, sampling changed" in findings
    assert "ok    Label Studio reaches a backend here" in findings
    assert job.owner.call("GET", "/api/projects/")["count"] == projects
    with job.served():
        assert job.owner.call("GET", project)["label_config"] == config
    assert "refused the token" in gdr("doctor", env=environment | {"LABEL_STUDIO_API_KEY": "wrong"}, exits=1).output


def test_an_answer_that_meets_a_full_disk_is_saved_once_there_is_room(job, caplog):
    with job.served() as backend:
        connection = backend.loops[0].session._workspace._db
        connection.execute("PRAGMA max_page_count = 1")
        _, answers, _ = job.answer_next(decide=lambda question: question.answer("replace", "x" * 20_000))
        eventually(lambda: "free disk space" in caplog.text)
        assert job.answers() == 0
        connection.execute("PRAGMA max_page_count = 1000000")
        settled(job)
    assert job.answers() == len(answers)


def test_old_withdrawn_tasks_are_deleted_but_never_an_annotated_one(job, monkeypatch):
    with job.served():
        tasks = job.open_tasks()[:2]
        with Session.open(job.directory) as session:
            session.record([job.rightly(question) for task in tasks for question in job.page(task).questions])
        eventually(lambda: not {task["id"] for task in tasks} & {task["id"] for task in job.open_tasks()})
        job.answer(tasks[0])
        monkeypatch.setattr(mirror, "KEEP_WITHDRAWN", timedelta(0))
        eventually(lambda: tasks[1]["meta"] not in [task["meta"] for task in job.tasks()])
        assert tasks[0]["meta"] in [task["meta"] for task in job.tasks()]


def test_routes_need_the_secret_and_foreign_events_change_nothing(job):
    with job.served(LoopOptions()) as backend, httpx.Client(base_url=backend.callback.url) as client:
        secret, task = backend.callback.secret, job.open_tasks()[0]
        assert client.get("/health").json() == {"status": "UP"}
        for method, route in [("POST", "/setup"), ("POST", "/predict"), ("POST", "/webhook"), ("GET", "/metrics")]:
            for headers in ({}, {SECRET_HEADER: secret[:-1]}, {"Authorization": "Basic !"}):
                assert client.request(method, route, headers=headers, json={}).status_code == 401
        client.headers["Authorization"] = f"Bearer {secret}"
        assert (
            f'gdr_open_tasks{{project="{job.project}",workspace="{job.directory}"}} 8.0' in client.get("/metrics").text
        )
        assert client.post("/webhook", content=b"[" * 100_000).status_code == 400
        with socket.create_connection((client.base_url.host, client.base_url.port)) as connection:
            connection.sendall(
                f"POST /webhook HTTP/1.1\r\nHost: x\r\nContent-Length: {MAX_REQUEST_BYTES + 1}\r\n\r\n".encode()
            )
            assert b" 413 " in connection.recv(100)

        annotation = {"id": 1, "task": task["id"], "completed_by": 1, "result": task["predictions"][0]["result"]}
        event = {"action": "ANNOTATION_CREATED", "project": {"id": job.project}, "task": task, "annotation": annotation}
        assert post(job, event | {"project": {"id": job.project + 1000}}) == {"status": "ignored"}
        post(job, event | {"task": task | {"meta": {"gdr": "f" * 32}}})
        post(
            job,
            event
            | {"annotation": annotation | {"result": [{"from_name": "verdict_1", "value": {"choices": ["other9"]}}]}},
        )
        post(job, event | {"annotation": [None, {"id": []}], "task": 7})
        assert (job.answers(), backend.loops[0].failures) == (0, 0)
