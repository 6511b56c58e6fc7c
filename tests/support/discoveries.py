"""The naive rule for the false discovery rate."""


def benjamini_hochberg(p_values, rate):
    """Tells for each P value whether it passes, straight from the paper's definition. NaN is no test."""
    tests = sorted(p for p in p_values if p == p)
    passing = [p for rank, p in enumerate(tests, 1) if p * len(tests) <= rate * rank]
    return [bool(passing) and bool(p <= passing[-1]) for p in p_values]
