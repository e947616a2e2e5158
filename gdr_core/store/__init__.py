"""The workspace file, its log, and the state that follows from it."""
