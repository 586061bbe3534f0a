"""Bounds in print."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

LONE_DIGITS = 5  # of a bound that has no other near it; the descent leaves about that many right


def outward(lower: float, upper: float) -> tuple[str, str]:
    """The bounds, rounded away from each other at the second digit of their difference."""
    if not upper:
        return "0", "0"
    unit = Decimal(1).scaleb(Decimal(max(upper - lower, 1e-15 * upper)).adjusted() - 1)
    rounded = Decimal(lower).quantize(unit, ROUND_FLOOR), Decimal(upper).quantize(unit, ROUND_CEILING)
    return f"{rounded[0]:g}", f"{rounded[1]:g}"


def rounded_down(lower: float) -> str:
    return f"{Context(LONE_DIGITS, ROUND_FLOOR).create_decimal(lower):g}"


def rounded_up(upper: float) -> str:
    return f"{Context(LONE_DIGITS, ROUND_CEILING).create_decimal(upper):g}"
