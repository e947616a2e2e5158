"""The labeling interface: its XML, the templates of a task, and the annotators' instructions."""
