"""A table of text, and reading and writing it in files, frames and databases."""
