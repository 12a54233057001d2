"""The error that bad input to verify raises, and its commonest cause."""

import math


class AnalysisError(ValueError):
    """A request that cannot be analysed; the message names the cause."""


def require_positive(name: str, value: float, *, or_zero: bool = False) -> None:
    """Refuse an option that is not a finite number above zero (or at it)."""
    if not (math.isfinite(value) and (value > 0 or (or_zero and value == 0))):
        wanted = "a finite number, zero or more" if or_zero else "a positive, finite number"
        raise AnalysisError(f"{name} must be {wanted}, not {value:g}")
