"""Scans of a table that is larger than memory, on DuckDB or Spark. Only a working set of its rows is ever loaded."""
