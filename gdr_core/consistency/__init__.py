"""Decisions about cells, and the manager that keeps the table in step with them (paper, appendix A.5)."""
