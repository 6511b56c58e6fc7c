"""Fitting, choosing and checking models."""
