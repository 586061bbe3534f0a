"""The keys of `one_laplacian`, and the weights that they give on a mesh."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fevar.bounds.anisotropy import Anisotropy, Elliptic, MaximumNorm, SumNorm
from fevar.bounds.weights import Weights
from fevar.errors import InputError, suggestion
from fevar.fem.formula import Formula, describe_point
from fevar.fem.mesh import Mesh
from fevar.fem.selection import Selection
from fevar.fem.topology import find_rows
from fevar.models.schema import Check, key
from fevar.models.settings import CommonSettings

NAMED_NORMS = {"l1": SumNorm, "linf": MaximumNorm}
ASYMMETRY = 1e-9  # of the greatest entry: what a turned matrix may have from rounding
LEAST_EIGENVALUE = 1e-12  # of the greatest; a smaller one is 0 but for rounding
FIRST_OR_SECOND: Check = (lambda index: index in (1, 2), "must be 1 or 2")


@dataclass(frozen=True)
class Norm:
    """The key `anisotropy`: a name, or a symmetric positive definite matrix."""

    source: str | list[list[float]]
    key: str

    @classmethod
    def parse(cls, source: Any, key: str) -> "Norm":
        choices = 'Give "l1", "linf" or a matrix, such as [[4, 0], [0, 1]].'
        if isinstance(source, str):
            if source not in NAMED_NORMS:
                raise InputError(f"{key} = {source!r} is unknown.{suggestion(source, NAMED_NORMS)} {choices}")
            return cls(source, key)
        rows = source.tolist() if isinstance(source, np.ndarray) else source
        if not _is_square_matrix(rows):
            raise InputError(f"{key} = {source!r} is no 2 × 2 or 3 × 3 matrix of finite numbers. {choices}")
        matrix = np.array(rows, dtype=float)
        if np.abs(matrix - matrix.T).max() > ASYMMETRY * np.abs(matrix).max():
            raise InputError(f"{key} = {rows!r} must be symmetric.")
        values, vectors = np.linalg.eigh(matrix)
        if not values[0] > LEAST_EIGENVALUE * values[-1]:
            raise InputError(
                f"{key} = {rows!r} must be positive definite, but has the eigenvalue {values[0]:.6g} "
                f"along {describe_point(vectors[:, 0])}."
            )
        return cls(matrix.tolist(), key)

    def on(self, mesh: Mesh) -> Anisotropy:
        if isinstance(self.source, str):
            return NAMED_NORMS[self.source](mesh.dimension)
        if (size := len(self.source)) != mesh.dimension:
            raise InputError(f"{self.key} is a {size} × {size} matrix, but the mesh is {mesh.dimension}D.")
        return Elliptic((np.array(self.source) + np.transpose(self.source)) / 2)


@dataclass(frozen=True)
class Boundary:
    on: Selection = key(
        None, "a part of the boundary; left out, the whole. A later entry overrides an earlier one"
    )
    weight: Formula = key(
        1, "β, the weight of the perimeter there: 0 is free, 1 a wall, and between them Robin's"
    )


@dataclass(frozen=True)
class Settings(CommonSettings):
    bracket: float | None = key(
        None,
        "refine until the bounds on the Cheeger constant are this close, relatively",
        (lambda width: 1e-8 <= width < 1, "must be at least 1e-8, and less than 1"),
    )
    volume_weight: Formula = key(1, "f, the weight of the measure; not negative")
    perimeter_weight: Formula = key(1, "g, the weight of the perimeter, on the boundary too; positive")
    anisotropy: Norm | None = key(
        None, 'the norm φ of the perimeter: "l1", "linf", or a matrix A for φ(ξ)² = ξ·Aξ'
    )
    boundary: tuple[Boundary, ...] = key([], "parts of the boundary that count less than a wall")
    index: int = key(1, "1 for the Cheeger constant, 2 for the second one", FIRST_OR_SECOND)

    def __post_init__(self) -> None:
        if self.bracket and self.adapt:
            raise InputError(
                "Give `bracket`, to refine until the bounds are close, or `adapt`, but not both."
            )
        if self.bracket and self.index == 2:
            raise InputError(
                "With index = 2 the lower bound is that of the first constant, so no mesh closes the `bracket`. "
                "Use `refine` or `adapt` for a sharper upper bound."
            )

    @property
    def is_adaptive(self) -> bool:
        return bool(self.adapt or self.bracket)

    def weights(self, mesh: Mesh) -> Weights:
        anisotropy = self.anisotropy.on(mesh) if self.anisotropy else Elliptic(np.eye(mesh.dimension))
        walls = tuple((str(number), entry.weight) for number, entry in enumerate(self.boundary))
        return Weights(anisotropy, self.volume_weight, self.perimeter_weight, walls)

    def with_walls(self, mesh: Mesh) -> Mesh:
        """The mesh with the named boundaries of the `weights` in the place of its own."""
        walls = {}
        for number, entry in enumerate(self.boundary):
            facets = entry.on.facets(mesh)
            if (is_inner := find_rows(facets, mesh.boundary) < 0).any():
                place = describe_point(mesh.to_space(mesh.points[facets[is_inner][0]].mean(axis=0)))
                raise InputError(f"{entry.on.key} = {entry.on.source!r} lies inside the domain at {place}.")
            walls[str(number)] = facets
        return mesh.with_boundaries(walls)


def _is_square_matrix(rows: Any) -> bool:
    def is_row(row: Any) -> bool:
        is_list = isinstance(row, list | tuple) and len(row) == len(rows)
        return is_list and all(
            isinstance(x, int | float) and not isinstance(x, bool) and abs(x) < 1e300 for x in row
        )

    return isinstance(rows, list | tuple) and len(rows) in (2, 3) and all(map(is_row, rows))
