"""How far the hook's counts can be trusted. The figures are those of its `Thinning`."""

EXACT_TUPLES_PER_SEC = 2000
"""The counts of an executor that handles more are estimates."""

ESTIMATE_STEP = 64
"""For so many tuples stands each one that goes into an estimate."""
