"""The benchmark problems, and each one's discrete form for the peers.

Every energy is ½u·Au − b·u + Σ w|Bu| over the free unknowns, with lower bounds on some of them. The
1-Laplacian has the constraint m·u = 1 instead of A and b.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import sparse
from skfem import MeshTet, MeshTri

from fevar.fem.elasticity import Elasticity
from fevar.fem.formula import Formula
from fevar.fem.refinement import refined
from fevar.fem.space import Field, Space
from fevar.io.meshes import as_mesh, read_mesh

MESHES = Path(__file__).parents[1] / "meshes" / "reference"
CAP = "where(r <= 0.9, sqrt(1 - r**2), (1 - 0.9*r)/sqrt(0.19))"


def reference_mesh(name, refinements):
    return refined_by(read_mesh(MESHES / f"{name}.msh"), refinements)


def refined_by(mesh, times):
    return refined_by(refined(mesh), times - 1) if times else mesh


def levels_of(mesh):
    """Copies of the meshes from which this one was refined, and last of itself, with nothing cached."""
    return [*(levels_of(mesh.parent) if mesh.parent else []), replace(mesh, parent=None)]


def grid(sizes, counts, start=0):
    axes = [start + np.linspace(0, size, count + 1) for size, count in zip(sizes, counts)]
    return as_mesh((MeshTri if len(axes) == 2 else MeshTet).init_tensor(*axes))


def block(dimension):
    """A block clamped at x = 0, pushed down and along onto a plane with Tresca friction."""
    up, last = np.eye(dimension)[-1], "xyz"[dimension - 1]
    return {
        "model": "contact",
        "material": {"young": 1000, "poisson": 0.3},
        "fixed": {"on": "x < 1e-9", "value": [0] * dimension},
        "traction": {"on": f"{last} > 1 - 1e-9", "value": [5, -10] if dimension == 2 else [5, 1, -10]},
        "contact": {
            "on": f"{last} < 1e-9",
            "obstacle": {"shape": "plane", "point": (-0.002 * up).tolist(), "normal": up.tolist()},
            "friction": {"law": "tresca", "bound": 4},
        },
    }


STEEL = {"young": 210000, "poisson": 0.3}
HARDENING = {"strain": [0, 0.02, 0.1, 0.5], "stress": [240, 300, 400, 500]}

# name → the problem, and the maker of its mesh, which a 1 makes much coarser
PROBLEMS = {
    "one_laplacian_small": (
        {"model": "one_laplacian"},
        lambda less: reference_mesh("unit_square", 2 - less),
    ),
    "one_laplacian_2d": (
        {"model": "one_laplacian"},
        lambda less: reference_mesh("unit_square", 3 - 2 * less),
    ),
    "one_laplacian_3d": ({"model": "one_laplacian"}, lambda less: reference_mesh("unit_cube", 1 - less)),
    "bingham": (
        {"model": "bingham", "yield_stress": 0.1},
        lambda less: reference_mesh("unit_square", 3 - 2 * less),
    ),
    "obstacle": (
        {"model": "obstacle", "lower": CAP},
        lambda less: refined_by(grid([4, 4], [23, 23], start=-2), 4 - 2 * less),
    ),
    "contact_2d": (block(2), lambda less: grid([2, 1], [224 >> 2 * less, 112 >> 2 * less])),
    "contact_3d": (
        block(3),
        lambda less: grid([2, 1, 1], [40 >> 2 * less, 20 >> 2 * less, 20 >> 2 * less]),
    ),
}


@dataclass
class Discrete:
    """`norms` holds (B, w, components), where B's rows come component by component."""

    matrix: object
    load: np.ndarray
    norms: list
    lower: np.ndarray
    free: np.ndarray
    masses: np.ndarray | None = None
    mesh: object = None

    def energy(self, u):
        """The true energy at the nearest feasible point."""
        u = np.maximum(u, self.lower)
        total = sum(w @ np.linalg.norm((rows @ u).reshape(k, -1), axis=0) for rows, w, k in self.norms)
        if self.masses is not None:
            return total / (self.masses @ np.abs(u))
        return total + u @ (self.matrix @ u) / 2 - self.load @ u


def discrete(problem, mesh):
    space, dimension = Space(mesh), mesh.dimension
    size, gradient = space.size, space.gradient
    lower = np.full(size, -np.inf)
    if problem["model"] == "one_laplacian":
        trace = space.trace(mesh.boundary)[1]
        norms = [
            (gradient.operator.matrix, gradient.weights, dimension),
            (trace.operator.matrix, trace.weights, 1),
        ]
        return Discrete(
            sparse.csr_array((size, size)),
            np.zeros(size),
            norms,
            lower,
            np.ones(size, dtype=bool),
            space.value.weights,
        )
    if problem["model"] == "contact":
        cells, size = np.ones(len(mesh.cells)), size * dimension
        space = Space(mesh, Field("displacement", is_vector=True))
        matrix = Elasticity(space, 1000 * cells, 0.3 * cells, plane_stress=False).matrix
        heights = mesh.points[mesh.boundary, -1]
        top, trace = space.trace(mesh.boundary[(heights > 1 - 1e-9).all(axis=1)])
        load = np.zeros(mesh.points.shape)
        load[top] = np.outer(trace.weights, problem["traction"]["value"])
        bottom, trace = space.trace(mesh.boundary[(heights < 1e-9).all(axis=1)])
        slip = trace[: dimension - 1].restricted(mesh.points[bottom, 0] > 1e-9)
        norms = [(slip.operator.matrix, 4 * slip.weights, dimension - 1)]
        load, lower = load.ravel(), np.full(size, -np.inf)
        lower[bottom * dimension + dimension - 1], free = (
            -0.002,
            np.repeat(mesh.points[:, 0] > 1e-9, dimension),
        )
    elif problem["model"] == "bingham":
        matrix, load, free = space.stiffness, space.value.weights, space.interior
        norms = [(gradient.operator.matrix, problem["yield_stress"] * gradient.weights, dimension)]
    else:
        matrix, load, free, norms = space.stiffness, np.zeros(size), space.interior, []
        lower = Formula.parse(CAP, "")(space.places)
    norms = [(rows[:, free], w, k) for rows, w, k in norms]
    return Discrete(matrix[free][:, free], load[free], norms, lower[free], free, mesh=mesh)
