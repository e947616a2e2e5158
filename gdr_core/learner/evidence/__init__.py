"""The default strategy's model of the table: which cells are wrong, and what they should hold.

It reads only the table as loaded and people's answers, never the learner's own changes, so a guess
cannot become its own evidence. docs/method.md describes it.
"""
