"""What the small jobs of some algorithms need beyond the usual values, by id."""

SPECIAL = {
    "optimizesampling": lambda usual: {"CANDIDATES": usual["INPUT"], "EXCEEDANCE_LIMIT": None},
    "evaluatesampling": {"EXCEEDANCE_LIMIT": None},
    "delineate": {"LIMITS": "10", "THICKNESS": 0.3},
    "managementzones": lambda usual: {"RASTERS": usual["COVARIATES"]},
    "prescribe": {"RULE": [8, 100, 12, 0]},
}
