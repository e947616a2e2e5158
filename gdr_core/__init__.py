"""Guided data repair. What this module exports is the public interface; everything else may change."""

from .decisions import Verdict
from .errors import InputError
from .questions import Answer, Group, Page, Question
from .session import Session
from .settings import Settings
from .sources.base import ReadOptions
from .status import Change, Status

__all__ = [
    "Answer",
    "Change",
    "Group",
    "InputError",
    "Page",
    "Question",
    "ReadOptions",
    "Session",
    "Settings",
    "Status",
    "Verdict",
]
