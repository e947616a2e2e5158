"""What a task queue needs beyond the command line. It is shared with the backend, and is not public."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from ..pages.building import subject_of
from ..pages.choosing import Priority, opinions_wanted, page_priority
from ..pages.review import awaiting_review, review_pages
from ..store.annotations import Annotation
from ..store.workspace import Workspace
from ..strategies.questions import Page, Question
from ..tables.table import Row, Table
from .projects import ProjectSession

__all__ = ["Priority", "QueueSession", "stored_page"]


class QueueSession(ProjectSession):
    @property
    def version(self) -> int:
        """Changes whenever anything is logged, by any process."""
        return self._store.refresh().last_event

    @property
    def original(self) -> Table:
        return self._store.refresh().original

    @property
    def team(self) -> int:
        return self._store.refresh().team

    @property
    def annotations(self) -> Mapping[str, Annotation]:
        return self._store.refresh().annotations

    @property
    def inattentive(self) -> list[str]:
        return self._store.refresh().attention.inattentive()

    def cells_of(self, row: int, question: Question) -> Row | None:
        """A row that a question names, wherever it has moved to since."""
        state = self._store.refresh()
        cell = state.locate(row, question.column, question.basis)
        return cell and state.original.rows[cell.row]

    def recall(self, name: str) -> Any:
        return self._workspace.get(name)

    def remember(self, name: str, value: object) -> None:
        self._workspace.set(name, value)

    def store_pages(self, pages: Sequence[Page]) -> None:
        """Before they become tasks, so that those can be read after a restart."""
        self._workspace.store_pages(pages)

    def forget_pages(self, keys: Collection[str]) -> None:
        self._workspace.forget_pages(keys)

    def learn_meanwhile(self) -> bool:
        """Call it regularly, and no answer waits for the model to learn. Returns whether it is still behind."""
        self._store.learns_meanwhile = True
        self._store.learn_meanwhile()
        return (state := self._store.refresh()).lags and state.learning.is_behind

    def page(self, key: str) -> Page | None:
        return self._workspace.page(key)

    def priorities(self, unanswered: Sequence[Page]) -> list[Priority | None]:
        """Where each page ranks now, higher first; None for one that is stale."""
        state = self._store.refresh()
        return [page_priority(state, page) for page in unanswered]

    def opinions_wanted(self, answered: Sequence[Page]) -> list[int]:
        state = self._store.refresh()
        if not state.ballots.wanting:
            return [0] * len(answered)
        return [opinions_wanted(state, page) for page in answered]

    def next_reviews(self, count: int, taken: Collection[Page]) -> list[Page]:
        state = self._store.refresh()
        return review_pages(state, count, {subject_of(state, page.questions[0]) for page in taken})

    def review_priorities(self, unanswered: Sequence[Page]) -> list[Priority | None]:
        state = self._store.refresh()
        places = {cell: place for place, cell in enumerate(awaiting_review(state))}
        cells = [subject_of(state, page.questions[0]) for page in unanswered]
        return [(-places[cell], 0) if cell and cell in places else None for cell in cells]

    def wants_next_set(self, open_pages: Sequence[Page]) -> bool:
        """Whether a working set is worked through, with only an audit left to ask, and the table has more."""
        asked = (question.basis for page in open_pages for question in page.questions)
        is_through = all(basis.keys() & {"audit", "attention", "gold"} for basis in asked)
        state = self._store.refresh()
        return bool(state.draws.latest.get("unseen")) and is_through and not state.ballots.wanting

    def catch_up(self) -> bool:
        """Do a portion of the work that no answer waits for. Returns whether more is left."""
        if self._store.has_backlog or self._active_annotators() != self.team:
            with self._store.deciding():
                self._count_team()
        return self._store.has_backlog


def stored_page(directory: Path, key: str) -> Page | None:
    """A page that a workspace has offered, read without loading its table."""
    with closing(Workspace.open(directory)) as workspace:
        return workspace.page(key)
