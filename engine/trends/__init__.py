"""Each site's own trend over time, by ranks and with no model of space."""
