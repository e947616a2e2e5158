"""Reading and writing files, with errors that name the file."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError
from .formats.text import decode

# Beside an SQLite file, these hold part of its data.
_SQLITE_COMPANIONS = ("-wal", "-shm", "-journal")


@contextmanager
def naming(subject: object) -> Iterator[None]:
    """Start the message of any InputError with `subject`."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{subject}: {error}") from None


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None


def read_text(path: Path) -> str:
    content = read_bytes(path)
    with naming(path):
        return decode(content).text


def same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except (OSError, ValueError):
        return os.path.realpath(first) == os.path.realpath(second)


def refuse_overwrite(target: Path, *inputs: Path) -> None:
    companions = [Path(f"{os.path.realpath(path)}{ending}") for path in inputs for ending in _SQLITE_COMPANIONS]
    # A table may be a folder, whose every file is part of it.
    is_inside = any(path.is_dir() and target.resolve().is_relative_to(path.resolve()) for path in inputs if path.name)
    if is_inside or any(same_file(target, path) for path in (*inputs, *companions)):
        raise InputError(f"{target} is one of this command's own files, and is never overwritten. Choose another name.")


def write_atomically(path: Path, content: bytes) -> None:
    """Readers see the old file or the whole new one, never a part."""
    target = Path(os.path.realpath(path))
    temporary = target.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        if path.exists() and not path.is_file():
            # A device or a pipe must be written to, not replaced.
            path.write_bytes(content)
            return
        try:
            with temporary.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose another place, or make room.") from None
