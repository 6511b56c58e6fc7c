"""Where to sample next: the criterion of a design, its optimization, and regular grids compared."""
