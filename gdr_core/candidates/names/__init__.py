"""Names that mean the same thing: `links` finds pairs, `lessons` weighs them, and `clusters` proposes values."""
