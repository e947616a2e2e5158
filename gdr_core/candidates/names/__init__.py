"""Names that mean the same thing: `links` finds pairs, and `clusters` turns them into candidates."""
