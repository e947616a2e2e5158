"""All that the backend may use of the core, beside the public interface and `simulation`. It is not public."""

from ..limits import MAX_CELL_LENGTH
from ..progress import track
from ..reporting.export import count_left_unchanged
from ..rules.check import unmatched_rules
from ..settings import DELEGATION_MODES, STRATEGIES
from ..tables.files import refuse_overwrite, write_atomically
from ..tables.table import Table
from .admin import AdminSession
from .queue import Priority, QueueSession, stored_page
from .starting import StartedSession, default_directory
from .tables import check_input, discover_into

__all__ = [
    "DELEGATION_MODES",
    "MAX_CELL_LENGTH",
    "STRATEGIES",
    "AdminSession",
    "Priority",
    "QueueSession",
    "StartedSession",
    "Table",
    "check_input",
    "count_left_unchanged",
    "default_directory",
    "discover_into",
    "refuse_overwrite",
    "stored_page",
    "track",
    "unmatched_rules",
    "write_atomically",
]
