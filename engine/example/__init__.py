"""A simulated marsh with two surveys of soil phosphorus, whose truth is known."""
