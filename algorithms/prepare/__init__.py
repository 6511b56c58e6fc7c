"""From files and layers as people have them to samples and covariates."""
