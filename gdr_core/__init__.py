"""Guided data repair. What this module exports is the public interface; everything else may change."""

from .candidates import CandidateSource, ColumnView, Suggestion
from .decisions import Verdict
from .errors import InputError
from .extensions import Extensions
from .questions import Answer, Group, Page, Question
from .session import Session
from .settings import Settings
from .sources.base import ReadOptions
from .status import Change, Status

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
    "Verdict",
]
