"""Minimise nonsmooth finite-element energies.

The names in `__all__` are the public API. Everything else is free to change.
"""

import logging
from importlib import import_module
from typing import TYPE_CHECKING, Any

from fevar.errors import InputError
from fevar.version import __version__ as __version__

if TYPE_CHECKING:
    from fevar.study.running import run
    from fevar.study.solution import Solution

__all__ = ["InputError", "Solution", "run"]

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "fevar.study.running": ["run"],
    "fevar.study.solution": ["Solution"],
}

logging.getLogger("fevar").addHandler(logging.NullHandler())


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'fevar' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
