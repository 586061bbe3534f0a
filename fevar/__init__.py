"""Minimise nonsmooth finite-element energies.

The names in `__all__` are the public API. Everything else is free to change.
"""

import logging
from importlib import import_module
from typing import TYPE_CHECKING, Any

from fevar.errors import InputError
from fevar.version import __version__ as __version__

if TYPE_CHECKING:
    from fevar.descent.minimize.interface import minimize
    from fevar.descent.minimize.user_function import check_subgradient
    from fevar.energy.energy import Energy
    from fevar.energy.sample import Sample
    from fevar.energy.terms import (
        absolute,
        black_box,
        bound,
        linear,
        piecewise,
        positive_part,
        quadratic,
        smooth,
        square,
    )
    from fevar.fem.sampling import gradient, value
    from fevar.study.own_energy import Minimum, load_mesh, solve
    from fevar.study.running import run
    from fevar.study.solution import Solution

__all__ = [
    "Energy",
    "InputError",
    "Minimum",
    "Sample",
    "Solution",
    "absolute",
    "black_box",
    "bound",
    "check_subgradient",
    "gradient",
    "linear",
    "load_mesh",
    "minimize",
    "piecewise",
    "positive_part",
    "quadratic",
    "run",
    "smooth",
    "solve",
    "square",
    "value",
]

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "descent.minimize.interface": "minimize",
    "descent.minimize.user_function": "check_subgradient",
    "energy.energy": "Energy",
    "energy.sample": "Sample",
    "energy.terms": "absolute black_box bound linear piecewise positive_part quadratic smooth square",
    "fem.sampling": "gradient value",
    "study.own_energy": "Minimum load_mesh solve",
    "study.running": "run",
    "study.solution": "Solution",
}

logging.getLogger("fevar").addHandler(logging.NullHandler())


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"fevar.{module}"), name)
    raise AttributeError(f"module 'fevar' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
