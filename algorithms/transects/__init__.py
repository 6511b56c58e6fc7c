"""Changes in variation along a line."""
