"""The commands of `gdr`. Each is a thin mirror of a library call."""
