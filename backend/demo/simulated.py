"""A simulated annotator who works through Label Studio's own API, as the browser does."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import httpx

from gdr_core import Answer, Page, Question, Verdict
from gdr_core.service import QueueSession, stored_page

from ..studio.tasks import Json, page_key


def result_of(answers: Sequence[Answer]) -> list[Json]:
    """What the labeling interface submits for these answers."""
    result: list[Json] = []
    for slot, answer in enumerate(answers, 1):
        if answer.verdict == Verdict.REPLACE:
            control = {"from_name": f"typed_{slot}", "type": "textarea", "value": {"text": [answer.value]}}
        else:
            control = {"from_name": f"verdict_{slot}", "type": "choices", "value": {"choices": [answer.verdict.value]}}
        result.append(control | {"to_name": f"row_{slot}"})
        if answer.left_out:
            ticked = {"choices": [f"row{row}" for row in answer.left_out]}
            result.append({"from_name": f"leave_{slot}", "to_name": f"row_{slot}", "type": "choices", "value": ticked})
    return result


class Account:
    def __init__(self, url: str, token: str) -> None:
        limits = httpx.Limits(max_keepalive_connections=0)
        self._http = httpx.Client(base_url=url, headers={"Authorization": f"Token {token}"}, timeout=60, limits=limits)

    @classmethod
    def sign_up(cls, url: str, email: str, password: str) -> "Account":
        with httpx.Client(base_url=url, timeout=60) as browser:
            browser.get("/user/signup/")
            form = {"email": email, "password": password, "how_find_us": "Other", "elaborate": "simulated"}
            browser.post("/user/signup/", data=form | {"csrfmiddlewaretoken": browser.cookies["csrftoken"]})
            return cls(url, browser.get("/api/current-user/token").raise_for_status().json()["token"])

    def call(self, method: str, path: str, body: object = None) -> Any:
        response = self._http.request(method, path, json=body).raise_for_status()
        return response.json() if response.content else None

    def next_task(self, project: int) -> Json | None:
        """What "Label All Tasks" would show."""
        response = self._http.get(f"/api/projects/{project}/next/")
        return None if response.status_code == 404 else response.raise_for_status().json()

    def submit(self, task: Json, answers: Sequence[Answer], **fields: object) -> Json:
        return self.call("POST", f"/api/tasks/{task['id']}/annotations/", {"result": result_of(answers), **fields})

    def work(
        self, project: int, directory: Path, decide: Callable[[Question], Answer], budget: int, patience: float = 3
    ) -> int:
        """Answer whole pages until `budget` is reached or no task has come for `patience` seconds."""
        given, waited = 0, 0.0
        while given < budget and waited < patience:
            if task := self.next_task(project):
                answers = [decide(question) for question in page_of(task, directory).questions[: budget - given]]
                self.submit(task, answers)
                given, waited = given + len(answers), 0
            else:
                time.sleep(0.25)
                waited += 0.25
        return given


def page_of(task: Json, directory: Path) -> Page:
    page = stored_page(directory, page_key(task) or "")
    if page is None:
        raise LookupError(f"task {task['id']} is not from {directory}")
    return page


def discrepancies(account: Account, directory: Path) -> list[str]:
    """How a workspace and its project disagree: annotations lost or counted twice, and questions open twice."""
    with QueueSession.open(directory) as session:
        recorded = Counter(
            int(key.rpartition(":")[2]) for key, each in session.annotations.items() if not each.retracted
        )
        listing = f"/api/tasks/?project={session.recall('project_id')}&fields=all&page_size=100000"
    tasks = account.call("GET", listing)["tasks"]
    submitted = Counter(each["id"] for task in tasks for each in task["annotations"] if not each["was_cancelled"])
    keys = Counter(map(page_key, tasks))
    asked = Counter(
        (q.row, q.column) for task in tasks if not task["is_labeled"] for q in page_of(task, directory).questions
    )
    return [
        *(f"annotation {number} is not counted" for number in submitted - recorded),
        *(f"annotation {number} is counted too often" for number in recorded - submitted),
        *(f"page {key} has {count} tasks" for key, count in keys.items() if count > 1),
        *(f"cell {cell} is in {count} open tasks" for cell, count in asked.items() if count > 1),
    ]
