"""Lark's (2016) equations written out term by term, and series simulated from his Table 5."""

import math

import numpy as np
from scipy import special

SPACING = 29.45
POSITIONS = SPACING * np.arange(256)
# The first site of the quiet ground over chalk is the 142nd.
CHANGE = 141
# Rows of first site, η, c1 and c0, for the models with one and with four change points.
ONE_CHANGE = [(1, 0.372, 0.826, 0.170), (142, 0.365, 0.008, 0.007)], 1177.6
FOUR_CHANGES = (
    [
        (1, 0.344, 0.411, 0.001),
        (15, 0.344, 1.536, 0.279),
        (71, 0.344, 0.755, 0.065),
        (142, 0.344, 0.009, 0.006),
        (254, 0.344, 0.009, 0.049),
    ],
    1472.0,
)


def matern_matrix(positions, smoothness, distance):
    scaled = np.abs(positions[:, None] - positions) / distance
    with np.errstate(invalid="ignore"):
        matrix = scaled**smoothness * special.kv(smoothness, scaled) / (2 ** (smoothness - 1) * math.gamma(smoothness))
    return np.where(scaled == 0, 1, matrix)


def literal_covariance(positions, smoothness, distance, eta, sill, nugget):
    """Eq. 3 to 6, with η, c1 and c0 given for each observation."""
    eigenvalues, vectors = np.linalg.eigh(matern_matrix(positions, smoothness, distance))
    joint = 0.5 * eta[:, None] + 0.5 * eta
    tempered = sum(np.outer(vector, vector) * value**joint for value, vector in zip(eigenvalues, vectors.T))
    correlation = tempered / np.sqrt(np.outer(np.diag(tempered), np.diag(tempered)))
    return np.diag(np.sqrt(sill)) @ correlation @ np.diag(np.sqrt(sill)) + np.diag(nugget)


def literal_log_likelihood(covariance, design, values):
    inverse = np.linalg.inv(covariance)
    information = design.T @ inverse @ design
    residuals = values - design @ np.linalg.solve(information, design.T @ inverse @ values)
    determinants = np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(information)[1]
    freedom = len(values) - design.shape[1]
    return -0.5 * (freedom * np.log(2 * np.pi) + determinants + residuals @ inverse @ residuals)


def like_table_5(count, model=ONE_CHANGE):
    """`count` series of pH, a row each, from seeds 0, 1, …"""
    rows, distance = model
    starts, *parameters = np.array(rows).T
    segment = np.searchsorted(starts, np.arange(1, 257), side="right") - 1
    factor = np.linalg.cholesky(literal_covariance(POSITIONS, 1.5, distance, *(each[segment] for each in parameters)))
    trend = 7 + np.tanh(POSITIONS / 2000 - 1)
    return np.array([trend + factor @ np.random.default_rng(seed).standard_normal(256) for seed in range(count)])
