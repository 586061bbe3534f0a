"""Errors which mean that numbers have left the range of floats, or that a solve has broken down."""

import traceback

import numpy as np

from fevar.linalg import NotPositiveDefiniteError

BREAKDOWNS = ArithmeticError, NotPositiveDefiniteError, np.linalg.LinAlgError
_OURS = "fevar", "numpy", "scipy"


def raise_if_users(error: Exception) -> None:
    """An error in the user's own function is theirs to see, and no stall."""
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    if frame.f_globals.get("__name__", "").partition(".")[0] not in _OURS:
        raise error
