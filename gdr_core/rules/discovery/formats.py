"""The shapes that nearly all of a column's values share."""

import re
from collections import Counter, defaultdict

import numpy as np

from ..terms import compile_format, quote
from .sample import Finding, Sample

_RUN = re.compile(r"([0-9]+)|([A-Z]+)|([a-z]+)|.", re.DOTALL)
_CLASSES = {1: r"\d", 2: "[A-Z]", 3: "[a-z]"}
_MAX_RUNS, _MAX_SHAPES = 12, 3
_MIN_SHAPE, _MIN_COVERAGE, _FIXED = 0.05, 0.85, 0.95
_MIN_DISTINCT = 4


def _runs(value: str) -> list[tuple[str, str]]:
    """Each run of the value, as (its class or escaped character, its text)."""
    return [
        (_CLASSES.get(run.lastindex or 0) or ("\\" + run[0] if run[0] in r"\/.^$*+?()[]{}|" else run[0]), run[0])
        for run in _RUN.finditer(value)
    ]


def _pattern(shape: tuple[str, ...], members: list[tuple[list[str], int]]) -> str:
    parts, total = [], sum(count for _, count in members)
    for place, kind in enumerate(shape):
        lengths: Counter[int] = Counter()
        for texts, count in members:
            lengths[len(texts[place])] += count
        length, count = lengths.most_common(1)[0]
        # Short numbers, such as ages, mostly share a length by accident.
        fixed = count >= _FIXED * total and (length > 2 or count == total or kind != _CLASSES[1])
        parts.append(
            kind
            if kind not in _CLASSES.values()
            else kind + ((f"{{{length}}}" if length > 1 else "") if fixed else "+")
        )
    return "".join(parts)


def _format_of(counts: dict[str, int]) -> str | None:
    filled = sum(count for value, count in counts.items() if value)
    shapes: dict[tuple[str, ...], list[tuple[list[str], int]]] = defaultdict(list)
    for value, count in counts.items():
        if value and len(value) <= 60 and value.isprintable() and len(runs := _runs(value)) <= _MAX_RUNS:
            shapes[tuple(kind for kind, _ in runs)].append(([text for _, text in runs], count))
    sizes = Counter({shape: sum(count for _, count in members) for shape, members in shapes.items()})
    common = [shape for shape, size in sizes.most_common(_MAX_SHAPES) if size >= _MIN_SHAPE * filled]
    # Words and names have no format worth a rule; codes have digits, or are one run of capitals.
    is_code = all(_CLASSES[1] in shape or shape == (_CLASSES[2],) for shape in common)
    if not is_code or sum(sizes[shape] for shape in common) < _MIN_COVERAGE * filled:
        return None
    pattern = "|".join(_pattern(shape, shapes[shape]) for shape in common)
    return f"({pattern})?" if counts.get("") else pattern


def format_rules(sample: Sample) -> list[Finding]:
    findings = []
    for column, words in enumerate(sample.words):
        if words.distinct >= _MIN_DISTINCT and (pattern := _format_of(words.counts())):
            name, matches = sample.names[column], compile_format(pattern).fullmatch
            broken = np.array([matches(value) is None for value in words.values])[words.codes]
            if not broken.any() and ("{" not in pattern or "|" in pattern):
                continue  # Too loose to be worth a line.
            example = sample.example(int(broken.argmax()), column) if broken.any() else None
            findings.append(Finding(f"{quote(name)} ~ /{pattern}/", 1.0, {name: 1 - float(broken.mean())}, example))
    return findings
