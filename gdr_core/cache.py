"""Fitted arrays, kept beside a workspace. Nothing is lost with them: what is missing, stale or damaged is made anew."""

import hashlib
import uuid
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

FOLDER = "cache"


@cache
def _code() -> str:
    """What another version of gdr fitted is stale."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


class Cache:
    """Each `part` is one file, which holds the arrays for one `key`. Without a folder, nothing is kept."""

    def __init__(self, folder: Path | None = None, subject: str = "") -> None:
        """`subject` names the table and whatever else all parts depend on."""
        self._folder, self._subject = folder, subject

    def of(self, subject: str) -> "Cache":
        return Cache(self._folder, f"{self._subject} {subject}")

    def _label(self, key: str) -> str:
        return hashlib.sha256(f"{_code()} {self._subject} {key}".encode(errors="replace")).hexdigest()

    def read(self, part: str, key: str) -> dict[str, Any] | None:
        if self._folder is None:
            return None
        try:
            # A zip file has a checksum for each array.
            with zipfile.ZipFile(self._folder / f"{part}.npz") as stored:
                if stored.comment.decode() != self._label(key) + str(len(names := stored.namelist())):
                    return None
                return {Path(name).stem: np.load(BytesIO(stored.read(name)), allow_pickle=False) for name in names}
        except Exception:  # Damage shows as any of a dozen errors.
            return None

    def write(self, part: str, key: str, arrays: Mapping[str, Any]) -> None:
        if self._folder is None:
            return
        partial = self._folder / f"{uuid.uuid4().hex}.partial"
        with suppress(OSError):
            self._folder.mkdir(exist_ok=True)
            with zipfile.ZipFile(partial, "w") as stored:
                stored.comment = (self._label(key) + str(len(arrays))).encode()
                for name, array in arrays.items():
                    with stored.open(f"{name}.npy", "w", force_zip64=True) as file:
                        np.save(file, array, allow_pickle=False)
            partial.replace(self._folder / f"{part}.npz")
        with suppress(OSError):
            partial.unlink()
