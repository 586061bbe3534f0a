"""Formulas that use a coordinate along which a plane mesh does not extend."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fevar.fem.formula import Formula
from fevar.fem.mesh import Mesh
from fevar.fem.selection import Selection
from fevar.models.schema import leaves


def constant_coordinate_warnings(settings: Any, mesh: Mesh) -> Iterator[str]:
    for axis in np.flatnonzero(~mesh.axes.any(axis=0)):
        name = "xyz"[axis]
        if keys := [key for key, variables in _formulas(settings) if name in variables]:
            yield (
                f"The mesh is 2D, and {name} is {mesh.origin[axis]:g} all over it, yet {name} appears in "
                f"{', '.join(keys)}. Its coordinates are {' and '.join(mesh.axis_names)}."
            )


def _formulas(settings: Any) -> Iterator[tuple[str, set[str]]]:
    """The key and the variables of each formula and condition."""
    for value in leaves(settings):
        if isinstance(value, Formula):
            yield value.key, set(value.names)
        elif isinstance(value, Selection):
            yield value.key, value.variables
