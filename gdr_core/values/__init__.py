"""A column's values as integer codes, and how alike two values are."""
