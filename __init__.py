"""Soil Monitor: status, change and sampling design from repeated soil surveys."""
