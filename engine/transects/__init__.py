"""Where the variance changes along a transect (Lark 2016): by a tempered mixed model, and by wavelets."""
