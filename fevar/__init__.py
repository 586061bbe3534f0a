"""Minimise nonsmooth finite-element energies.

The names in `__all__` are the public API. Everything else is free to change.
"""

import logging
import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from fevar.errors import InputError
from fevar.version import __version__ as __version__

if TYPE_CHECKING:
    from fevar.descent.minimize.interface import minimize
    from fevar.descent.minimize.user_function import check_subgradient
    from fevar.energy.constraints import bound, equal
    from fevar.energy.energy import Energy
    from fevar.energy.laws import black_box, piecewise, smooth
    from fevar.energy.rows import integral, sample
    from fevar.energy.sample import Sample, stack
    from fevar.energy.terms import absolute, linear, positive_part, quadratic, square
    from fevar.fem.sampling import divergence, gradient, hessian, jump, strain, value
    from fevar.study.minimum import Minimum
    from fevar.study.own_energy import load_mesh, solve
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
    "divergence",
    "equal",
    "gradient",
    "hessian",
    "integral",
    "jump",
    "linear",
    "load_mesh",
    "minimize",
    "piecewise",
    "positive_part",
    "quadratic",
    "run",
    "sample",
    "smooth",
    "solve",
    "square",
    "stack",
    "strain",
    "value",
]

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "descent.minimize.interface": "minimize",
    "descent.minimize.user_function": "check_subgradient",
    "energy.constraints": "bound equal",
    "energy.energy": "Energy",
    "energy.laws": "black_box piecewise smooth",
    "energy.rows": "integral sample",
    "energy.sample": "Sample stack",
    "energy.terms": "absolute linear positive_part quadratic square",
    "fem.sampling": "divergence gradient hessian jump strain value",
    "study.minimum": "Minimum",
    "study.own_energy": "load_mesh solve",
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


# Under mpiexec, only rank 0 gets past this. The others serve its linear algebra, before a script has built a mesh.
if os.environ.get("FEVAR_BACKEND", "").lower() == "petsc":
    import_module("fevar.linalg.petsc.connection").serve_unless_first()
