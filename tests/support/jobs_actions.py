"""What the small jobs of some algorithms need beyond the usual values, by id."""

SPECIAL = {
    "optimizesampling": lambda usual: {"CANDIDATES": usual["INPUT"], "EXCEEDANCE_LIMIT": None},
    "evaluatesampling": {"EXCEEDANCE_LIMIT": None},
}
