"""Models that predict a cell from the rest of its row. Each is trained on the table itself, and never on the row that
it judges."""
