"""Bytes to text, in a way that encodes back to the same bytes."""

import codecs
import io
from contextlib import suppress
from typing import NamedTuple

from charset_normalizer import from_bytes

from ...errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp932",
    "gb18030",
    "cp949",
    "big5",
]


class Decoded(NamedTuple):
    text: str
    encoding: str
    mark: bytes
    guessed: bool
    body: bytes

    def encode(self, text: str) -> bytes:
        if self.text.encode(self.encoding) == self.body:
            return self.mark + text.encode(self.encoding)
        # Some code pages spell a character in two ways, so unchanged lines keep the bytes that they had.
        spelled = {line.decode(self.encoding, "replace"): line for line in self.body.splitlines(keepends=True)}
        lines = lines_with_endings(text)
        return self.mark + b"".join(spelled.get(line) or line.encode(self.encoding) for line in lines)


def lines_with_endings(text: str) -> list[str]:
    """Split only at CR and LF."""
    return io.StringIO(text, newline="").readlines()


def _looks_western(text: str) -> bool:
    """Western text has accented letters among plain ones; other scripts read as cp1252 give long runs of them."""
    foreign = [not character.isascii() for character in text[:200_000]]
    in_runs = sum(all(three) for three in zip(foreign, foreign[1:], foreign[2:], strict=False))
    return in_runs <= sum(foreign) // 10


def _detect(content: bytes) -> tuple[str, bool]:
    start = content[:4000]
    if start.count(0) > len(start) / 4:
        return ("utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"), False
    tolerant = content.decode("utf-8", errors="replace")
    if len(tolerant) - len(tolerant.encode("ascii", errors="ignore")) >= 2 * tolerant.count("\ufffd"):
        # Mostly UTF-8. A stray byte is reported, since reading the rest as a code page would garble it.
        return "utf-8", False
    with suppress(UnicodeDecodeError):
        if _looks_western(content.decode("cp1252")):
            return "cp1252", True
    best = from_bytes(content, cp_isolation=_CODE_PAGES).best()
    return (best.encoding if best else "utf-8"), True


def decode(content: bytes, encoding: str | None = None) -> Decoded:
    mark, guessed = b"", False
    for candidate, marked in _MARKS:
        if content.startswith(candidate):
            mark, encoding = candidate, marked
            break
    body = content[len(mark) :]
    if encoding is None:
        encoding, guessed = _detect(body)
    try:
        encoding = {"utf-8-sig": "utf-8", "utf-16": "utf-16-le"}.get(codecs.lookup(encoding).name, encoding)
        text = body.decode(encoding)
    except LookupError:
        raise InputError(f'"{encoding}" is not an encoding. Try --encoding utf-8 or --encoding cp1252.') from None
    except UnicodeDecodeError as error:
        line = body.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line} is not {encoding} text (byte 0x{body[error.start]:02x}). "
            "Mend that line, or name the file's encoding with --encoding."
        ) from None
    if text.count("\0") > 5 + len(text) // 50:
        raise InputError("this is not a text file. Check that its name ends in the extension of its format.")
    return Decoded(text, encoding, mark, guessed, body)
