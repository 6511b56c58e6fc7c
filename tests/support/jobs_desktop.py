"""What the small jobs of some algorithms need beyond the usual values, by id."""

SPECIAL = {}
