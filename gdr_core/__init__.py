"""Guided data repair. What this module exports is the public interface; everything else may change."""

from .candidates.column_source import CandidateSource, ColumnView, Suggestion
from .candidates.extensions import Extensions
from .consistency.decisions import Verdict
from .errors import InputError
from .reporting.status import Change, Status
from .session import Session
from .settings import Settings
from .strategies.questions import Answer, Group, Page, Question, Sweep, SweepPart
from .tables.formats.base import ReadOptions

__all__ = [
    "Answer",
    "CandidateSource",
    "Change",
    "ColumnView",
    "Extensions",
    "Group",
    "InputError",
    "Page",
    "Question",
    "ReadOptions",
    "Session",
    "Settings",
    "Status",
    "Suggestion",
    "Sweep",
    "SweepPart",
    "Verdict",
]
