"""Vecchia's approximation for large surveys: each observation is conditioned on a few neighbours, not on all."""
