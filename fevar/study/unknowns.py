"""What users say of the unknowns of their own energy: how many there are, which are fixed, and where they start."""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import skfem

from fevar.arrays import Array
from fevar.energy.coefficients import evaluated, numbers
from fevar.energy.energy import Energy
from fevar.errors import InputError, suggestion
from fevar.fem.bases import fields_of, fresh, on_cells, portable, require_basis
from fevar.fem.nodal import nodal_values
from fevar.fem.sampling import value
from fevar.linalg import factorize


def basis_and_size(energy: Energy, basis: Any, start: Any) -> tuple[Any, int]:
    if basis is not None:
        require_basis(basis)
        if energy.size not in (None, basis.N):
            raise InputError(f"The energy has {energy.size} unknowns, and `basis` has {basis.N}.")
    basis = energy.basis if basis is None else portable(basis)
    size = energy.size or (
        basis.N if basis else 0 if start is None or callable(start) else numbers(start).size
    )
    if not size:
        raise InputError("The number of unknowns is not known. Give `start`, or `basis`.")
    return basis, size


def free_unknowns(fixed: Any, size: int, basis: Any) -> Array:
    free = np.ones(size, dtype=bool)
    for part in _parts(fixed):
        chosen = np.asarray(_on_boundary(part, basis) if isinstance(part, str) else part)
        if basis and isinstance(part, skfem.assembly.DofsView) and size != part.obj.N:
            raise InputError(
                f"`fixed` comes from a basis with {part.obj.N} unknowns, and the energy has {size}."
            )
        try:
            if chosen.size:
                free[chosen.ravel()] = False
        except IndexError:
            raise InputError(
                f"`fixed` must be basis.get_dofs(...), numbers below {size}, or a mask of that length. "
                "The values of the fixed unknowns go into `start`."
            ) from None
    return free


def _parts(fixed: Any) -> list[Any]:
    if isinstance(fixed, Mapping):  # as scikit-fem gives for several boundaries
        return [part if isinstance(part, skfem.assembly.DofsView) else np.ones(1) for part in fixed.values()]
    if isinstance(fixed, list | tuple | set):
        return (
            [list(fixed)] if all(isinstance(v, int | np.integer | np.bool_) for v in fixed) else list(fixed)
        )
    return [] if fixed is None else [fixed]


def _on_boundary(name: str, basis: Any) -> Any:
    if basis is None:
        raise InputError("A name in `fixed` needs a basis. Pass basis= to fevar.solve.")
    names = ["boundary", *(basis.mesh.boundaries or {})]
    if name not in names:
        raise InputError(
            f"The mesh has no boundary {name!r}.{suggestion(name, names)} It has: {', '.join(names)}."
        )
    return basis.get_dofs(name if name in names[1:] else None)


def start_vector(start: Any, size: int, basis: Any) -> Array:
    if isinstance(start, skfem.assembly.DofsView):
        raise InputError("`start` holds the values of the unknowns. Pass basis.get_dofs(...) as fixed=.")
    x = _interpolated(start, basis) if callable(start) else numbers(start).copy()
    x = np.full(size, x) if x.ndim == 0 else x
    if x.shape != (size,) or not np.isfinite(x).all():
        raise InputError(f"`start` must hold {size} finite numbers; it has shape {x.shape}.")
    return x


def _interpolated(function: Any, basis: Any) -> Array:
    """At the nodes, so that fixed values are exact. An element with other unknowns takes the L² projection."""
    if basis is None or len(fields_of(basis)) > 1:
        raise InputError(
            "A function as `start` needs a basis with one field. For several, fill an array: "
            "start[basis.split_indices()[k]] = values of field k."
        )
    whole = on_cells(basis)
    u = value(whole)
    if not nodal_values(whole).all():
        rows = u.operator.matrix
        weighted = rows.T.multiply(np.tile(u.weights, u.components)).tocsr()
        return factorize(weighted @ rows)(weighted @ (0 * u + function).offsets.ravel())
    nodes, x = value(whole, nodal=True), np.empty(basis.N)
    x[nodes.operator.dofs] = nodes.at_points(evaluated(function, partial(np.asarray, nodes.points)))
    return x


def rest_states(x: Array, free: Array, basis: Any) -> Iterator[Array]:
    """Where a law is likely to be finite. Several fields first rest alike, and then each in its own way."""
    fields = fields_of(basis) if basis else []
    if len(fields) <= 1:
        yield from _field_rests(x, free, basis)
        return
    alike = list(_field_rests(x, free, None))
    yield from alike
    choices = []
    for element, dofs in fields:
        rests = _field_rests(x[dofs], free[dofs], skfem.Basis(basis.mesh, fresh(element), basis.mapping))
        choices.append({rest.tobytes(): rest for rest in rests}.values())  # without repeats
    order = np.argsort(np.concatenate([dofs for _, dofs in fields]))
    for parts in product(*choices):
        state = np.concatenate(parts)[order]
        if not any(np.array_equal(state, tried) for tried in alike):
            yield state


def _field_rests(x: Array, free: Array, basis: Any) -> Iterator[Array]:
    """At no displacement, at the identity as a deformation, at a concentration."""
    yield np.zeros_like(x)
    yield np.where(free, x, 0.0)
    if basis and isinstance(basis.elem, skfem.ElementVector) and basis.elem.dim == basis.mesh.dim():
        yield _interpolated(np.asarray, basis)
    yield np.full_like(x, 0.5)
