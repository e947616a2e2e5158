"""Size limits, each far above real use, which docs/deployment.md lists; and the sizes at which work is put off."""

MAX_CELL_LENGTH = 1_000_000
MAX_COLUMNS = 10_000
MAX_RULES_LENGTH = 20_000_000
MAX_RULE_LENGTH = 100_000

# A table of more rows or cells is too slow to fit for every command, or to learn from while someone waits.
_LARGE_ROWS, _LARGE_CELLS = 10_000, 300_000
# One of more cells than this is also too slow to learn from after every answer.
_HUGE_CELLS = 400_000


def is_large(rows: int, columns: int) -> bool:
    return rows > _LARGE_ROWS or rows * columns > _LARGE_CELLS


def is_huge(rows: int, columns: int) -> bool:
    return rows * columns > _HUGE_CELLS
