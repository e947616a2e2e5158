"""Where tables come from and go back to."""

from dataclasses import dataclass, field
from pathlib import Path

from ..errors import InputError
from ..table import Table
from .base import Format, ReadOptions
from .delimited import Delimited
from .files import naming, read_bytes

_EXTENSIONS = {".csv": "csv", ".tsv": "tsv", ".tab": "tsv"}


@dataclass(frozen=True)
class Source:
    """A table as loaded, with what it takes to give it back in its own format."""

    table: Table
    format: str
    location: str
    options: ReadOptions
    content: bytes = b""
    notices: list[str] = field(default_factory=list)


def format_of(path: Path) -> str | None:
    return _EXTENSIONS.get(path.suffix.lower())


def handler(name: str) -> Format:
    return Delimited("\t" if name == "tsv" else ",")


def load(path: Path, options: ReadOptions) -> Source:
    content = read_bytes(path)
    name = format_of(path) or "csv"
    with naming(path):
        reading = handler(name).read(content, options)
        if not reading.table.rows:
            raise InputError("there is a header but no rows. Check that this is the right file.")
    notices = [f"{path}: {notice}" for notice in reading.notices]
    return Source(reading.table, name, str(path.resolve()), reading.options, content, notices)
