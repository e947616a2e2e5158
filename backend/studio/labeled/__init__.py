"""A project that a team is labeling: reading it, showing its items to reviewers, and writing corrections into it."""
