"""Random fields from a model: unconditional, and conditional on its samples."""
