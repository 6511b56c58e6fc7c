"""These algorithms turn a model or a map into work on the ground: what to dig, and what to spread."""
