"""How a column writes its numbers or dates: reading them, writing them, and telling which way a column uses."""

import calendar
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from functools import cached_property
from typing import ClassVar, NamedTuple

Amount = Decimal | date

_EXAMPLE = re.compile(r"(\D*)1([,. '\u00a0\u202f]?)234([.,])5(\D*)")
_AFFIXES = re.compile(r"[-+]?([$€£¥₹]\s?)?[-+\d.,' \u00a0\u202f]*\d(\s?[%$€£¥₹])?")
_TOKENS = {
    "YYYY": r"(?P<year>\d{4})",
    "YY": r"(?P<short>\d\d)",
    "MMMM": r"(?P<name>[A-Za-z]{3,9})",
    "MMM": r"(?P<name>[A-Za-z]{3})",
    "MM": r"(?P<month>\d\d)",
    "M": r"(?P<month>\d\d?)",
    "DD": r"(?P<day>\d\d)",
    "D": r"(?P<day>\d\d?)",
}
_TOKEN = re.compile("(" + "|".join(_TOKENS) + ")")
_TIME = r"(?P<time>[T ](\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([AaPp][Mm])?(?:Z|([-+]\d\d):?(\d\d)?)?)?"
# Not the locale's, so that a rule means the same on every machine.
_MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905
_MONTH_NUMBERS = {name[:length].lower(): number for number, name in enumerate(_MONTHS, 1) for length in (3, 9)}
# As in POSIX: 68 is 2068, and 69 is 1969.
_PIVOT = 69
# A notation is chosen by so many of a column's different values.
_SAMPLE = 5000
_THOUSAND = 1000


@dataclass(frozen=True)
class NumberNotation:
    """Named by how it writes 1234.5. A value may leave out the separator of thousands and the unit."""

    example: str = "1234.5"
    noun: ClassVar[str] = "number"

    @cached_property
    def _parts(self) -> tuple[str, ...]:
        match = _EXAMPLE.fullmatch(self.example)
        assert match is not None
        return match.groups()

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        before, group, point, after = map(re.escape, self._parts)
        whole = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|\d*" if group else r"\d*"
        return re.compile(rf"([-+]?)(?:{before})?({whole})(?:{point}(\d+))?([eE][-+]?\d{{1,3}})?(?:{after})?", re.ASCII)

    def read(self, text: str) -> Decimal | None:
        if not (match := self._pattern.fullmatch(text)) or not (match[2] or match[3]):
            return None
        digits = "".join(filter(str.isdigit, match[2]))
        return Decimal(f"{match[1]}{digits or 0}{'.' + match[3] if match[3] else ''}{match[4] or ''}")

    def write(self, amount: Amount, like: str = "") -> str:
        before, group, point, after = self._parts
        assert isinstance(amount, Decimal)
        digits = format(amount.copy_abs(), ",f").translate({ord(","): group, ord("."): point})
        return f"{'-' * (amount < 0)}{before}{digits}{after}"


@dataclass(frozen=True)
class DateNotation:
    """Named by a pattern such as DD/MM/YYYY. A time of day may follow any date."""

    example: str = "YYYY-MM-DD"
    noun: ClassVar[str] = "date"

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        parts = (_TOKENS.get(part) or re.escape(part) for part in _TOKEN.split(self.example))
        return re.compile("".join(parts) + _TIME, re.ASCII)

    def read(self, text: str, swapped: bool = False) -> date | None:
        """With `swapped`, the day is taken for the month and the month for the day."""
        if not (match := self._pattern.fullmatch(text)):
            return None
        found = match.groupdict()
        year = int(found["year"]) if "year" in found else 1900 + _PIVOT + (int(found["short"]) - _PIVOT) % 100
        month, day = int(found.get("month") or _MONTH_NUMBERS.get(found["name"].lower(), 0)), int(found["day"])
        month, day = (day, month) if swapped else (month, day)
        if not (year and 1 <= month <= len(_MONTHS) and 1 <= day <= calendar.monthrange(year, month)[1]):
            return None
        return _at_time(date(year, month, day), match.groups()[-6:]) if found["time"] else date(year, month, day)

    def write(self, amount: Amount, like: str = "") -> str:
        """The time of day is copied from the end of `like`."""
        assert isinstance(amount, date)
        month, name = amount.month, _MONTHS[amount.month - 1]
        fields = {"YYYY": f"{amount.year:04}", "YY": f"{amount.year % 100:02}", "MMMM": name, "MMM": name[:3]}
        fields |= {"MM": f"{month:02}", "M": str(month), "DD": f"{amount.day:02}", "D": str(amount.day)}
        time = re.search(_TIME.removesuffix("?") + "$", like)
        return _TOKEN.sub(lambda token: fields[token[0]], self.example) + (time[0] if time else "")


def _at_time(day: date, parts: Sequence[str | None]) -> datetime | None:
    hours, minutes, seconds, half, ahead, ahead_minutes = parts
    hour = int(hours or 0) % 12 + 12 * (half.lower() == "pm") if half else int(hours or 0)
    if hour > 23 or int(minutes or 0) > 59 or float(seconds or 0) >= 61:
        return None
    offset = timedelta(hours=int(ahead or 0), minutes=int(f"{(ahead or '+')[0]}{ahead_minutes or 0}"))
    moment = datetime(day.year, day.month, day.day, tzinfo=timezone(offset)) if abs(offset) < timedelta(1) else None
    return moment and moment + timedelta(
        hours=hour, minutes=int(minutes or 0), seconds=min(59.999, float(seconds or 0))
    )


def comparable(first: Amount, second: Amount) -> tuple[Amount, Amount]:
    """Against a date without a time, a moment counts as its day. Without an offset it is taken to be in UTC."""
    if isinstance(first, datetime) and not isinstance(second, datetime):
        return first.date(), second
    return (
        (first, second.date()) if isinstance(second, datetime) and not isinstance(first, datetime) else (first, second)
    )


Notation = NumberNotation | DateNotation
PLAIN, ISO = NumberNotation(), DateNotation()
_NUMBERS = ["1234.5", "1,234.5", "1234,5", "1.234,5", "1 234,5", "1\u00a0234,5", "1\u202f234,5", "1 234.5", "1'234.5"]
_ORDERS = [
    "YYYY-MM-DD",
    "DD-MM-YYYY",
    "MM-DD-YYYY",
    "D-M-YYYY",
    "M-D-YYYY",
    "YYYY-M-D",
    "DD-MM-YY",
    "MM-DD-YY",
    "D-M-YY",
    "M-D-YY",
]
_NAMED = [
    "D MMM YYYY",
    "D MMMM YYYY",
    "MMM D, YYYY",
    "MMMM D, YYYY",
    "MMM D YYYY",
    "D-MMM-YYYY",
    "D-MMM-YY",
    "YYYYMMDD",
]
DATES = [DateNotation(each) for each in [*(order.replace("-", mark) for order in _ORDERS for mark in "-/."), *_NAMED]]


def notation_named(example: str) -> Notation | None:
    if (match := _EXAMPLE.fullmatch(example)) and match[2] != match[3]:
        return NumberNotation(example)
    return DateNotation(example) if sorted(token[0] for token in _TOKEN.findall(example)) == ["D", "M", "Y"] else None


def number_notations(values: Iterable[str]) -> list[NumberNotation]:
    """The usual ones, with the unit that most of these values have."""
    units = Counter((match[1] or "", match[2] or "") for match in map(_AFFIXES.fullmatch, values) if match)
    before, after = units.most_common(1)[0][0] if units else ("", "")
    return [NumberNotation(f"{before}{each}{after}") for each in _NUMBERS]


def _without_rare_separator(notation: NumberNotation, values: Sequence[str]) -> NumberNotation:
    """Where most large numbers have no separator of thousands, the few that have one are the odd ones."""
    plain = NumberNotation(re.sub(r"1\D234", "1234", notation.example))
    large = [value for value in values if (notation.read(value) or Decimal()).copy_abs() >= _THOUSAND]
    return plain if 2 * sum(plain.read(value) is not None for value in large) > len(large) else notation


class Detected(NamedTuple):
    notation: Notation
    share: float
    """Of the values that it reads."""
    rival: tuple[Notation, str] | None
    """One that fits as well and means something else, and a value on which the two differ."""


def detect(values: Sequence[str], nouns: Sequence[str] = ("number", "date")) -> Detected:
    """From a column's different values. The plainest of the notations that read most of them."""
    values = [value for value in values[:: max(1, len(values) // _SAMPLE)] if value]
    numeric = [value for value in values if any(map(str.isdigit, value))]
    known: list[Notation] = [*number_notations(numeric), *DATES]
    options = [each for each in known if each.noun in nouns]
    readings = {each: list(map(each.read, numeric)) for each in options}
    counts = {each: len(numeric) - found.count(None) for each, found in readings.items()}
    best = max(options, key=counts.__getitem__)
    best = _without_rare_separator(best, numeric) if isinstance(best, NumberNotation) else best
    # 1.234 is taken as it stands, since nearly every program writes numbers that way.
    rivals = (each for each in options if counts[each] == counts[best] and each.noun == best.noun and best != PLAIN)
    differences = (
        (rival, value)
        for rival in rivals
        for value, ours, theirs in zip(numeric, readings[best], readings[rival], strict=True)
        if ours != theirs
    )
    return Detected(best, counts[best] / max(1, len(values)), next(differences, None))
