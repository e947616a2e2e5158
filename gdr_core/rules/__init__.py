"""Rules: their kinds, their syntax, their violations, and discovering them."""
