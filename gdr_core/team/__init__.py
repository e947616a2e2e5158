"""Several people answering: their votes, their reliability, and the checks on both."""
