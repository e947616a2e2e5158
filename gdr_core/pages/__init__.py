"""Pages of questions for annotators and for reviewers."""
