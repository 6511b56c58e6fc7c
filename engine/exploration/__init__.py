"""A first look at the samples: distribution, outliers, trend, anisotropy and spread."""
