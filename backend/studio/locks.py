"""One process at a time serves a workspace."""

from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

_FILE_NAME = "serve.lock"


def serving_lock(directory: Path) -> BaseFileLock:
    return FileLock(directory / _FILE_NAME, thread_local=False)


def is_being_served(directory: Path) -> bool:
    if not (directory / _FILE_NAME).exists():
        return False
    try:
        with serving_lock(directory).acquire(blocking=False):
            return False
    except Timeout:
        return True
