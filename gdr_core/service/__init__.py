"""All that the backend may use of the core, beside the public interface and `simulation`. It is not public."""

from ..limits import MAX_CELL_LENGTH
from ..progress import track
from ..reporting.status import WorkingSet
from ..rules.check import unmatched_rules
from ..settings import DELEGATION_MODES, STRATEGIES
from ..store.sync import Synced
from ..tables.files import refuse_overwrite, write_atomically
from ..tables.projects.config import Control, Scope, Shown
from ..tables.projects.labels import AND, NOT_SET, held_by, joined, option_texts, parted, text_of
from ..tables.projects.project import ANNOTATOR, MENTION, Item, Project, Vote, span_of
from ..tables.projects.snapshot import OWN_MARK, Snapshot, digest, is_own, slimmed
from ..tables.table import Table
from .admin import AdminSession
from .projects import Correction, ProjectSession
from .queue import Priority, QueueSession, stored_page
from .starting import StartedSession, default_directory, holds_workspace
from .tables import check_input, discover_into

__all__ = [
    "AND",
    "ANNOTATOR",
    "DELEGATION_MODES",
    "MAX_CELL_LENGTH",
    "MENTION",
    "NOT_SET",
    "OWN_MARK",
    "STRATEGIES",
    "AdminSession",
    "Control",
    "Correction",
    "Item",
    "Priority",
    "Project",
    "ProjectSession",
    "QueueSession",
    "Scope",
    "Shown",
    "Snapshot",
    "StartedSession",
    "Synced",
    "Table",
    "Vote",
    "WorkingSet",
    "check_input",
    "default_directory",
    "digest",
    "discover_into",
    "held_by",
    "holds_workspace",
    "is_own",
    "joined",
    "option_texts",
    "parted",
    "refuse_overwrite",
    "slimmed",
    "span_of",
    "stored_page",
    "text_of",
    "track",
    "unmatched_rules",
    "write_atomically",
]
