"""What an engine can read and write. Arrow reads the files and spells the cells, so every engine sees the same text."""
