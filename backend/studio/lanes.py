"""The two kinds of project that a workspace feeds: one for annotators, and one for reviewers."""

from collections.abc import Sequence

from gdr_core import Group, Page
from gdr_core.service import Priority, QueueSession

from .labeled.screens import LabelScreens
from .tasks import Screens


class RepairLane:
    title = "Repair"
    memory = "project_id"
    is_final = False

    def __init__(self, session: QueueSession) -> None:
        self.session = session
        self.screens = LabelScreens(session) if session.is_project else Screens(session)

    @property
    def marker(self) -> str:
        """Stands in the project's description, where it outlives a crash before the project's id is saved."""
        return f"[gdr {self.title.lower()} {self.session.recall('id')}]"

    def accepts(self, annotator: str) -> bool:
        return True

    def next_pages(
        self, count: int, busy: Sequence[Page], avoid: Sequence[Page], group: Group | None = None
    ) -> list[Page]:
        return self.session.next_questions(count, busy=busy, avoid=avoid, group=group, sweeps=True)

    def priorities(self, pages: Sequence[Page]) -> list[Priority | None]:
        return self.session.priorities(pages)

    def opinions_wanted(self, pages: Sequence[Page]) -> list[int]:
        return self.session.opinions_wanted(pages)


class ReviewLane(RepairLane):
    """Open-source Label Studio has no roles, so anyone can answer here; only named reviewers count."""

    title = "Review"
    memory = "review_project_id"
    is_final = True

    def accepts(self, annotator: str) -> bool:
        return annotator in self.session.settings.reviewers

    def next_pages(
        self, count: int, busy: Sequence[Page], avoid: Sequence[Page], group: Group | None = None
    ) -> list[Page]:
        return [] if group else self.session.next_reviews(count, [*busy, *avoid])

    def priorities(self, pages: Sequence[Page]) -> list[Priority | None]:
        return self.session.review_priorities(pages)

    def opinions_wanted(self, pages: Sequence[Page]) -> list[int]:
        return [int(priority is not None) for priority in self.priorities(pages)]
