"""The linear algebra behind likelihoods and predictions: exact, or approximate for large surveys."""
