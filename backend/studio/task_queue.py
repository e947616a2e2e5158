"""Keeping a short queue of the best questions in a project, in our order."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from gdr_core import Page
from gdr_core.service import Priority

from .mirror import Mirror, Posted
from .ranks import rising_scores
from .tasks import MODEL_VERSION, WITHDRAWN, page_key

TASKS_PER_ANNOTATOR = 3
# Second opinions are served before any new question.
_SECOND_OPINIONS = -1e9
_MAX_PICKED = 3


class _Entry(NamedTuple):
    priority: Priority
    page: Page
    posted: Posted | None


class Step(NamedTuple):
    """One request to Label Studio. It is urgent if it decides which task someone is served next."""

    urgent: bool
    run: Callable[[], None]
    fills: bool = False
    """Adds tasks, so it is never put off for a newer answer: the queue must not run dry."""


class TaskQueue:
    def __init__(self, mirror: Mirror, size: int, abandon_seconds: float) -> None:
        self.mirror, self._size, self._abandon_seconds = mirror, size, abandon_seconds
        self._lane, self._studio = mirror.lane, mirror.project.studio
        self.pushed = self.withdrawn = 0
        self._has_more = True
        self._picked: set[str] = set()
        self._kept_in_front: list[Posted] = []
        """Served as they stood. A task put before them would look passed over."""

    @property
    def open_tasks(self) -> list[Posted]:
        return [posted for posted in self.mirror.tasks.values() if not posted.closed]

    def _front(self) -> list[Posted]:
        """The tasks that people hold, or will be served next."""
        waiting = (each for each in self.open_tasks if not (each.voters or each.skipped) and each.score is not None)
        return sorted(waiting, key=lambda each: each.score or 0)[: self._lane.session.team]

    def is_fit_to_serve(self) -> bool:
        """Whether the next tasks are still worth answering, so that nobody need wait for better ones."""
        front, answered = self._front(), list(self.mirror.just_answered)
        self._note_passing_over()
        is_fit = (
            len(front) == self._lane.session.team
            and not (self.mirror.picked_groups or self._lane.session.inattentive)
            and all(each.closed for each in answered)
            and not any(self._lane.opinions_wanted([each.page for each in answered]))
            and None not in self._lane.priorities([each.page for each in front])
        )
        self._kept_in_front = front * is_fit
        return is_fit

    def plan(self) -> list[Step]:
        """The requests that bring the project up to date, urgent ones first."""
        self._note_passing_over()
        answered = [posted for posted in self.mirror.tasks.values() if posted.voters]
        wanted = dict(zip(answered, self._lane.opinions_wanted([each.page for each in answered]), strict=True))
        voting_steps = list(self._voting_steps(wanted))
        unanswered = sorted((each for each in self.open_tasks if not each.voters), key=lambda each: each.id)
        kept, stale = self._sort_out(unanswered)
        fresh = [entry for entry in kept if entry.posted and not entry.posted.skipped]
        entries = sorted(
            [*fresh, *self._new_entries(fresh, kept, wanted)],
            key=lambda entry: (entry.posted in self._kept_in_front, entry.priority),
            reverse=True,
        )
        size = self._target_size() + _MAX_PICKED
        stale += [entry.posted for entry in entries[size:] if entry.posted and not entry.posted.picked]
        entries = [entry for entry in entries if entry.posted not in stale]
        front = min((each.score for each in unanswered if each.score is not None), default=0)
        scores = rising_scores([entry.posted.score if entry.posted else None for entry in entries], front)
        team = self._lane.session.team
        served_soon = scores[team - 1] if len(scores) >= team else float("inf")
        steps = [Step((each.score or 0) <= served_soon, partial(self._withdraw, each)) for each in stale]
        if new := [(entry.page, score) for entry, score in zip(entries, scores, strict=True) if not entry.posted]:
            steps.insert(0, Step(new[0][1] <= served_soon, partial(self._push, new), fills=True))
        for (_, _, posted), score in zip(entries, scores, strict=True):
            if posted and posted.score != score:
                steps.append(
                    Step(min(score, posted.score or score) <= served_soon, partial(self._rescore, posted, score))
                )
        return sorted([*voting_steps, *steps], key=lambda step: not step.urgent)

    def _target_size(self) -> int:
        return max(self._size, TASKS_PER_ANNOTATOR * self._lane.session.team)

    def _sort_out(self, unanswered: list[Posted]) -> tuple[list[_Entry], list[Posted]]:
        """The tasks still worth answering, and those that are stale or repeat another."""
        kept, stale = [], []
        asked: set[tuple[int, str]] = set()
        for posted, priority in zip(unanswered, self._lane.priorities([each.page for each in unanswered]), strict=True):
            cells = {(row, q.column) for q in posted.page.questions for row in (q.sweep.rows if q.sweep else [q.row])}
            if priority is None or cells & asked:
                stale.append(posted)
            else:
                asked |= cells
                kept.append(_Entry(priority, posted.page, posted))
        return kept, stale

    def _new_entries(self, fresh: list[_Entry], kept: list[_Entry], wanted: dict[Posted, int]) -> list[_Entry]:
        # A task that is about to be reopened needs no second copy.
        voting = [posted.page for posted, more in wanted.items() if more][-self._target_size() :]
        busy, avoid = [entry.page for entry in fresh] + voting, [entry.page for entry in kept]
        pages: list[Page] = []
        while self.mirror.picked_groups:
            pages += self._lane.next_pages(1, busy + pages, avoid, self.mirror.picked_groups.pop())
        self._picked = {page.key for page in pages}
        missing = self._target_size() - len(fresh)
        ranked = self._lane.next_pages(max(1, missing), busy + pages, avoid)
        self._has_more = bool(ranked)
        pages += ranked
        priorities = zip(self._lane.priorities(pages), pages, strict=True)
        best = max((entry.priority for entry in fresh), default=(0, 0))
        return [
            _Entry(priority, page, None)
            for priority, page in priorities
            if priority is not None and (missing > 0 or priority > best or page.key in self._picked)
        ]

    def _note_passing_over(self) -> None:
        """An answer out of turn means that earlier tasks are held by someone, or that its group was picked."""
        waiting = [each for each in self.open_tasks if not each.skipped and each.score is not None]
        while self.mirror.just_answered:
            answered = self.mirror.just_answered.pop()
            ahead = [
                each for each in waiting if (each.score or 0) < (answered.score or 0) and answered.score is not None
            ]
            ahead = [each for each in ahead if not each.voters & answered.voters]
            for posted in ahead[: self._lane.session.team + 1]:
                posted.passed_over = posted.passed_over or time.monotonic()
            if answered.voters and (
                answered.picked or sum(not each.spare for each in ahead) >= self._lane.session.team
            ):
                self.mirror.picked_groups.append(answered.page.group)
        for posted in [each for each in waiting if each.picked][:-_MAX_PICKED]:
            posted.picked = False

    def release_abandoned(self) -> None:
        """Label Studio hides its locks and keeps them for a day. More overlap lets someone else take a held task."""
        now = time.monotonic()
        for posted in self.open_tasks:
            if not self._has_more and not posted.spare and not posted.skipped:
                # With nothing else to answer, nobody can pass it over.
                posted.passed_over = posted.passed_over or now
            if posted.passed_over and now - posted.passed_over > self._abandon_seconds:
                self._set_overlap(posted, posted.overlap + 1)
                posted.spare, posted.passed_over = posted.spare + 1, None

    def _voting_steps(self, opinions: dict[Posted, int]) -> Iterator[Step]:
        for posted, wanted in opinions.items():
            if not wanted and not posted.closed:
                yield Step(True, partial(self._set_overlap, posted, len(posted.voters)))
            elif wanted:
                if (posted.score or 0) > _SECOND_OPINIONS / 2:
                    yield Step(True, partial(self._rescore, posted, _SECOND_OPINIONS + posted.id))
                if posted.closed or posted.overlap < len(posted.voters) + wanted:
                    yield Step(True, partial(self._set_overlap, posted, len(posted.voters) + wanted + posted.spare))

    def _push(self, pages: list[tuple[Page, float]]) -> None:
        screens = self._lane.screens
        tasks = [
            {"data": screens.data(page), "meta": {"gdr": page.key}, "predictions": [screens.prediction(page, score)]}
            for page, score in pages
        ]
        self._lane.session.store_pages([page for page, _ in pages])
        ids = self._studio.import_tasks(self.mirror.project.id, tasks)
        for number, (page, score) in zip(ids, pages, strict=True):
            self.mirror.tasks[number] = Posted(number, page, score, picked=page.key in self._picked)
        self.pushed += len(ids)

    def _withdraw(self, posted: Posted) -> None:
        """Deleting a task would strand whoever has it open. At overlap 0 it is not served, yet can be submitted."""
        data = self._lane.screens.data(posted.page) | {"state": WITHDRAWN}
        self._update(posted, overlap=0, is_labeled=True, data=data)
        posted.overlap, posted.closed = 0, True
        self.withdrawn += 1

    def _set_overlap(self, posted: Posted, overlap: int) -> None:
        closed = len(posted.voters) >= overlap
        self._update(posted, overlap=overlap, is_labeled=closed)
        posted.overlap, posted.closed = overlap, closed

    def _update(self, posted: Posted, **fields: object) -> None:
        # If the task was deleted by hand, one that we have just pushed may have its id.
        if self.mirror.tasks.get(posted.id) is posted:
            self._studio.update_task(posted.id, **fields)

    def _refreshed(self, posted: Posted) -> bool:
        """Learn the task's prediction id, which an import does not return, and check that the id is still its own."""
        if posted.prediction is None:
            unknown = {each.id: each for each in (posted, *self.open_tasks) if each.prediction is None}
            for task in self._studio.tasks(self.mirror.project.id, "id,meta,predictions", list(unknown)):
                ours = [each["id"] for each in task["predictions"] if each.get("model_version") == MODEL_VERSION]
                if (known := unknown.pop(task["id"])).page.key == page_key(task):
                    known.prediction = ours[0] if ours else None
                else:
                    unknown[known.id] = known
            for number in unknown:
                self.mirror.tasks.pop(number, None)
        return self.mirror.tasks.get(posted.id) is posted

    def _rescore(self, posted: Posted, score: float) -> None:
        if not self._refreshed(posted):
            return
        if posted.prediction is None:
            posted.prediction = self._studio.add_prediction(
                posted.id, self._lane.screens.prediction(posted.page, score)
            )
        else:
            self._studio.update_prediction(posted.prediction, score=score)
        posted.score = score
