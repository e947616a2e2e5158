"""Ways to propose a value for a cell."""
