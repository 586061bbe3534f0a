"""The user's scikit-fem bases: their fields and groups, and copies of them that pickle."""

import copy
from numbers import Integral
from typing import Any

import numpy as np
import skfem
from skfem.element import ElementGlobal

from fevar.arrays import Array
from fevar.errors import InputError, suggestion


def require_basis(basis: Any) -> None:
    if isinstance(basis, skfem.CellBasis | skfem.FacetBasis):
        return
    raise InputError(
        f"This takes a basis such as skfem.Basis(mesh, skfem.ElementTriP1()), not {type(basis).__name__}. "
        "For several fields, multiply the elements: skfem.Basis(mesh, ElementTriP2() * ElementTriP1())."
    )


def fields_of(basis: Any) -> list[tuple[Any, Array]]:
    """The element of each field, and the numbers of its unknowns in the whole basis."""
    if isinstance(basis.elem, skfem.ElementComposite):
        return list(zip(basis.elem.elems, basis.split_indices()))
    return [(basis.elem, np.arange(basis.N))]


def chosen_field(basis: Any, field: int | None) -> tuple[Any, Array]:
    fields = fields_of(basis)
    if field is None and len(fields) == 1:
        return fields[0]
    if isinstance(field, Integral) and -len(fields) <= field < len(fields):
        return fields[field]
    if len(fields) == 1:
        raise InputError(
            "This basis has one field. For a component of a vector field, index the sample: y[1]."
        )
    names = ", ".join(f"field={k} ({type(element).__name__})" for k, (element, _) in enumerate(fields))
    raise InputError(f"The element is composite. Choose one of its fields: {names}.")


def on_group(basis: Any, on: Any) -> Any:
    """The basis on a named boundary or subdomain."""
    if on is None:
        return basis
    if not isinstance(on, str):
        raise InputError(
            "`on` is the name of a group. For other facets or cells, pass basis.boundary(…) or "
            "basis.with_elements(…) as the basis. For a field of a composite element, write field=."
        )
    if isinstance(basis, skfem.FacetBasis) or basis.tind is not None:
        raise InputError("`on` needs a basis on all the cells, and this one is on facets or on a subdomain.")
    boundaries, subdomains = basis.mesh.boundaries or {}, basis.mesh.subdomains or {}
    basis = copy.copy(basis)
    basis.elem = fresh(basis.elem)
    if on in boundaries or (on == "boundary" and on not in subdomains):
        require_facets(basis.mesh)
        return basis.boundary(on if on in boundaries else None)
    if on in subdomains:
        return basis.with_elements(on)
    names = ["boundary", *boundaries, *subdomains]
    raise InputError(f"The mesh has no group {on!r}.{suggestion(on, names)} It has: {', '.join(names)}.")


def require_facets(mesh: Any) -> None:
    """scikit-fem places no points on the facets of periodic meshes and of wedges."""
    if mesh.brefdom is None or (mesh.elem.nodal_dofs == 0 and mesh.dim() > 1):
        raise InputError(
            f"scikit-fem has no quadrature on the facets of a {type(mesh).__name__}. Use simplices, "
            "quadrilaterals or hexahedra, and for periodic conditions fevar.equal on the two ends."
        )


def on_cells(basis: Any) -> Any:
    """The basis on all the cells, if it is on facets or on a subdomain."""
    is_whole = isinstance(basis, skfem.CellBasis) and basis.tind is None
    return basis if is_whole else skfem.Basis(basis.mesh, fresh(basis.elem), basis.mapping)


def fresh(element: Any) -> Any:
    """An element as new. A global one, such as Morley's, stores functions on its first use that do not pickle.

    A hierarchical one stores its values, and takes them for those at any other points of the same number.
    """
    if type(element) in (skfem.ElementLinePp, skfem.ElementQuadP):
        return type(element)(element.p)
    if isinstance(element, ElementGlobal):
        new = copy.copy(element)
        vars(new).pop("V", None)
        vars(new).pop("_pbasis", None)
        return new
    parts = list(getattr(element, "elems", [element.elem] if hasattr(element, "elem") else []))
    renewed = [fresh(part) for part in parts]
    if all(new is old for new, old in zip(renewed, parts)):
        return element
    new = copy.copy(element)
    vars(new).update({"elems": renewed} if hasattr(element, "elems") else {"elem": renewed[0]})
    return new


def portable(basis: Any) -> Any:
    """The basis, or a copy with a `fresh` element if that is needed for pickling."""
    element = fresh(basis.elem)
    if element is basis.elem:
        return basis
    new = copy.copy(basis)
    new.elem, new.dofs = element, copy.copy(basis.dofs)
    new.dofs.element = element
    return new
