"""Exploration, empirical variograms and the method of moments."""
