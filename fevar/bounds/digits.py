"""Bounds in print."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal


def outward(lower: float, upper: float) -> tuple[str, str]:
    """The bounds, rounded away from each other at the second digit of their difference."""
    unit = Decimal(1).scaleb(Decimal(max(upper - lower, 1e-15 * upper)).adjusted() - 1)
    rounded = Decimal(lower).quantize(unit, ROUND_FLOOR), Decimal(upper).quantize(unit, ROUND_CEILING)
    return f"{rounded[0]:g}", f"{rounded[1]:g}"
