import os
import subprocess
import sys
from contextlib import contextmanager

import httpx

from gdr_backend.demo.simulated import Account, page_of
from gdr_backend.studio.client import Studio
from gdr_backend.studio.loop import LoopOptions
from gdr_backend.web.server import Backend
from gdr_core.service.queue import QueueSession
from gdr_core.simulation import SimulatedAnnotator
from support import eventually

PASSWORD = "a simulated password"
QUICK = LoopOptions(reconcile_seconds=0.5)


class Job:
    """A workspace, the real Label Studio that serves it, and the owner's account there."""

    def __init__(self, studio, directory, truth):
        self.studio, self.directory = studio, directory
        self.owner = Account(studio.url, studio.token)
        self.rightly = SimulatedAnnotator("simulated", truth).answer

    @contextmanager
    def served(self, options=QUICK, url=None, token=None):
        with Backend(
            [self.directory], Studio(url or self.studio.url, token or self.studio.token), options=options
        ) as backend:
            self.backend = backend
            yield backend

    @contextmanager
    def served_by_command(self, *arguments):
        environment = os.environ | {"LABEL_STUDIO_URL": self.studio.url, "LABEL_STUDIO_API_KEY": self.studio.token}
        command = [sys.executable, "-m", "gdr_backend", "serve", self.directory, "--port", "0", *arguments]
        log = self.directory.parent / "serve.log"
        with (
            log.open("w") as output,
            subprocess.Popen(command, env=environment, stdout=output, stderr=output) as process,
        ):
            try:
                eventually(lambda: "Ctrl-C" in log.read_text() or process.poll() is not None, 120)
                assert process.poll() is None, log.read_text()
                yield process
            finally:
                process.kill()

    def recall(self, name):
        with QueueSession.open(self.directory) as session:
            return session.recall(name)

    @property
    def project(self):
        return self.recall("project_id")

    def read(self, method, *arguments):
        with QueueSession.open(self.directory) as session:
            return getattr(session, method)(*arguments)

    def answers(self):
        with QueueSession.open(self.directory) as session:
            return sum(len(each.answers) for each in session.annotations.values() if not each.retracted)

    def tasks(self, project=None):
        listing = f"/api/tasks/?project={project or self.project}&fields=all&page_size=1000"
        try:
            return self.owner.call("GET", listing)["tasks"]
        except httpx.HTTPStatusError:
            # Label Studio answers 500 if a task is deleted while it is being listed.
            return self.owner.call("GET", listing)["tasks"]

    def open_tasks(self, project=None):
        waiting = [task for task in self.tasks(project) if not task["is_labeled"]]
        return sorted(waiting, key=lambda task: task["predictions"][0]["score"])

    def page(self, task):
        return page_of(task, self.directory)

    def answer(self, task, account=None, decide=None):
        """Returns the answers and the annotation."""
        answers = [(decide or self.rightly)(question) for question in self.page(task).questions]
        return answers, (account or self.owner).submit(task, answers)

    def answer_next(self, account=None, decide=None):
        task = eventually(lambda: (account or self.owner).next_task(self.project))
        return task, *self.answer(task, account, decide)

    def value(self, answer):
        return self.read("explain", answer.row, answer.column).value
