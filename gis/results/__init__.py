"""These modules keep a run's results."""
