"""Inclusion dependencies: `customer in id from "customers.csv"`."""

from dataclasses import dataclass, replace
from typing import cast

from ...errors import InputError
from ..cursor import Cursor
from ..terms import Term, quote, quoted
from .cell import CellRule
from .listed import OneOf


@dataclass(frozen=True)
class KeyOf(OneOf):
    key: str
    file: str


class InclusionRule(CellRule):
    @staticmethod
    def read(line: Cursor, term: Term) -> Term | None:
        if not line.take_word("in"):
            return None
        line.form = (
            'Write a list like: status in ("open", "closed"), or a key like: customer in id from "customers.csv".'
        )
        key = line.word("'(' or a column of another table")
        line.expect("from")
        file, known = line.word("a file name"), line.surroundings.keys
        line.surroundings.wanted_keys.append((file, key))
        if known is not None and (file, key) not in known:
            raise InputError(f"the keys of {file} have not been read. Load the rules from a file beside it.")
        values = tuple(known[file, key]) if known else ()
        return replace(term, test=KeyOf(f"in {quote(key)} from {quoted(file)}", values, key, file))

    @staticmethod
    def takes(left: tuple[Term, ...], term: Term) -> bool:
        return isinstance(term.test, KeyOf)

    def demand(self) -> str:
        test = cast(KeyOf, self.right[0].test)
        return f"be listed under {test.key} in {test.file}"
