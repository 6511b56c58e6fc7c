"""The model of the soil: its mean, its covariance and its file."""
