"""Size limits, each far above real use. docs/deployment.md lists them."""

MAX_CELL_LENGTH = 1_000_000
MAX_COLUMNS = 10_000
MAX_RULES_LENGTH = 20_000_000
MAX_RULE_LENGTH = 100_000
