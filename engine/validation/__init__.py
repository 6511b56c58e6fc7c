"""Can a model be trusted, and which of several is best."""
