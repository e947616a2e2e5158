import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from gdr_backend.demo.simulated import result_of
from gdr_backend.studio.loop import LoopOptions
from gdr_core import Session
from support import eventually

pytestmark = pytest.mark.live


def cells(job, task):
    return {(question.row, question.column) for question in job.page(task).questions}


def test_three_people_work_at_once_and_a_disagreement_is_settled_in_review(make_job, team):
    job = make_job(votes=2, reviewers=("three@example.com",))
    together, spoiled = threading.Barrier(3), []

    def careless(question):
        if not spoiled:
            spoiled.append(question)
            return question.answer("replace", "a slip")
        return job.rightly(question)

    def work(name):
        together.wait()
        return team[name].work(job.project, job.directory, careless if name == "one" else job.rightly, budget=8)

    with job.served(), ThreadPoolExecutor(3) as pool:
        given = sum(pool.map(work, team))
        eventually(lambda: job.answers() == given)
        (question,) = spoiled
        while not job.read("status").disputes:
            job.answer_next(team["two"])
        review = job.recall("review_project_id")
        task = eventually(lambda: team["two"].next_task(review))
        assert cells(job, task) == {(question.row, question.column)}
        assert "one@example.com" in task["data"]["row_1"]
        assert "a slip" in task["data"]["row_1"]

        job.answer(task, team["two"], lambda question: question.answer("replace", "not a reviewer"))
        again = eventually(lambda: team["three"].next_task(review))
        assert (again["id"], job.read("status").disputes) == (task["id"], 1)
        job.answer(again, team["three"], lambda question: question.answer("replace", "the reviewer's value"))
        eventually(lambda: job.value(question) == "the reviewer's value")
        assert job.read("status").disputes == 0
        for each in job.tasks():
            authors = [annotation["completed_by"] for annotation in each["annotations"]]
            assert len(authors) == len(set(authors))


def test_an_edited_and_a_deleted_annotation_reverse_their_effects(job, team):
    with job.served():
        task, answers, annotation = job.answer_next(team["one"], lambda question: question.answer("replace", "first"))
        eventually(lambda: job.value(answers[0]) == "first")
        edited = [question.answer("replace", "second") for question in job.page(task).questions]
        team["one"].call("PATCH", f"/api/annotations/{annotation['id']}/", {"result": result_of(edited)})
        eventually(lambda: job.value(answers[0]) == "second")
        _, others, _ = job.answer_next(team["two"])

        team["one"].call("DELETE", f"/api/annotations/{annotation['id']}/")
        eventually(lambda: job.answers() == len(others))
        assert job.value(answers[0]) == job.page(task).questions[0].current
        assert job.value(others[0]) == others[0].value


def test_an_undone_annotation_is_not_read_in_again(job, gdr):
    with job.served():
        task, _, _ = job.answer_next()
        eventually(job.answers)
        gdr("undo", job.directory)
        eventually(lambda: any(each["data"]["group"] == task["data"]["group"] for each in job.open_tasks()))
    with job.served():
        assert job.answers() == 0


def test_a_lone_annotator_is_not_blocked_and_a_second_is_asked_later(make_job, team):
    job = make_job(votes=2)
    with job.served():
        first, answers, _ = job.answer_next(team["one"])
        eventually(lambda: job.value(answers[0]) == answers[0].value)
        eventually(lambda: job.open_tasks()[0]["id"] == first["id"])
        assert team["one"].next_task(job.project)["id"] != first["id"]
        assert job.answer_next(team["two"])[0]["id"] == first["id"]
        eventually(lambda: first["id"] not in [task["id"] for task in job.open_tasks()])


def test_the_queue_grows_with_the_team(job, team):
    with job.served(LoopOptions(queue_size=1)):
        assert len(job.open_tasks()) == 3
        for account in team.values():
            job.answer_next(account)
        eventually(lambda: len(job.open_tasks()) >= 9)


def test_a_task_left_in_an_open_tab_goes_to_someone_else(make_job, team):
    job = make_job(strategy="greedy")
    with job.served(LoopOptions(abandon_seconds=1)):
        held = team["one"].next_task(job.project)
        other, _, _ = job.answer_next(team["two"], lambda question: question.answer("retain"))
        assert other["id"] != held["id"]
        eventually(lambda: job.owner.call("GET", f"/api/tasks/{held['id']}/")["overlap"] == 2)
        taken, _, _ = job.answer_next(team["three"])
        assert taken["id"] == held["id"]
        eventually(lambda: job.owner.call("GET", f"/api/tasks/{held['id']}/")["is_labeled"])


def test_a_reviewer_audits_and_overturns_the_learner(make_job, team, gdr):
    job = make_job()
    # The review project is made at the next reading, after the queue has been planned for the audit.
    with job.served(LoopOptions(reconcile_seconds=6)):
        with Session.open(job.directory) as session:
            session.delegate()
        gdr("configure", job.directory, "--reviewer", "Three@example.com")
        gdr("audit", job.directory, "learner", "--sample", 2)
        review = eventually(lambda: job.recall("review_project_id"))
        eventually(lambda: len(job.open_tasks(review)) == 2)
        task = team["three"].next_task(review)
        (question,) = job.page(task).questions
        assert job.value(question) == question.suggested
        job.answer(task, team["three"], lambda question: question.answer("retain"))
        eventually(lambda: job.value(question) == question.current)
