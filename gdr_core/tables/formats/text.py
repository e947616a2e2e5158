"""Bytes to text, in a way that encodes back to the same bytes."""

import codecs
import io
import re
from contextlib import suppress
from typing import NamedTuple

from ...errors import InputError
from .code_pages import guess_code_page

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


class Decoded(NamedTuple):
    text: str
    encoding: str
    mark: bytes
    guessed: bool
    body: bytes

    @property
    def notices(self) -> list[str]:
        return [f"read as {self.encoding}. If letters look wrong, name the encoding with --encoding."] * self.guessed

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


def _detect(content: bytes) -> tuple[str, bool]:
    start = content[:4000]
    if start.count(0) > len(start) / 4:
        return ("utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"), False
    with suppress(UnicodeDecodeError):
        _ = content.isascii() or content.decode("utf-8")
        return "utf-8", False
    tolerant = content.decode("utf-8", errors="surrogateescape")
    if len(tolerant) - len(tolerant.encode("ascii", errors="ignore")) >= 2 * len(_STRAY_BYTE.findall(tolerant)):
        # Mostly UTF-8. A stray byte is reported, since reading the rest as a code page would garble it.
        return "utf-8", False
    return guess_code_page(content) or "utf-8", True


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
    except LookupError:  # Also raised for codecs such as hex, which are not text.
        raise InputError(f'"{encoding}" is not an encoding. Try --encoding utf-8 or --encoding cp1252.') from None
    except UnicodeDecodeError as error:
        line = body.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line} is not {encoding} text (byte 0x{body[error.start]:02x}). "
            "Mend that line, or name the file's encoding with --encoding."
        ) from None
    except ValueError:
        raise InputError(f'this is not "{encoding}" text. Try --encoding utf-8 or --encoding cp1252.') from None
    if text.count("\0") > 5 + len(text) // 50:
        raise InputError("this is not a text file. Check that its name ends in the extension of its format.")
    return Decoded(text, encoding, mark, guessed, body)
