"""What makes a case hard, and the random ingredients of all families."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import skfem

SHARES = {
    "quadratic": 26,
    "l1tv": 10,
    "limit": 14,
    "power": 10,
    "degenerate": 7,
    "equality": 3,
    "unbounded": 4,
    "infeasible": 4,
    "obstacle": 5,
    "bingham": 5,
    "contact": 6,
    "one_laplacian": 6,
}


class Element(NamedTuple):
    """`degree` gives a rule with positive weights; `cells` is the range of their number along a side."""

    mesh: Any
    element: Any
    dimension: int
    degree: int
    cells: tuple[int, int]


ELEMENTS = {
    "LineP1": Element(skfem.MeshLine1, skfem.ElementLineP1, 1, 2, (50, 300)),
    "LineP2": Element(skfem.MeshLine1, skfem.ElementLineP2, 1, 4, (25, 100)),
    "TriP1": Element(skfem.MeshTri1, skfem.ElementTriP1, 2, 2, (7, 15)),
    "TriP2": Element(skfem.MeshTri1, skfem.ElementTriP2, 2, 4, (4, 6)),
    "Quad1": Element(skfem.MeshQuad1, skfem.ElementQuad1, 2, 3, (7, 11)),
    "Quad2": Element(skfem.MeshQuad1, skfem.ElementQuad2, 2, 5, (4, 6)),
    "TetP1": Element(skfem.MeshTet1, skfem.ElementTetP1, 3, 2, (3, 5)),
    "Hex1": Element(skfem.MeshHex1, skfem.ElementHex1, 3, 3, (3, 5)),
}


class Units(NamedTuple):
    u: float = 1.0
    energy: float = 1.0
    length: float = 1.0


@dataclass(frozen=True)
class Features:
    """`contrast` multiplies weights on a patch, and `zeros` lets them vanish on another.

    `constant` is added to the energy and `shift` to u. `dirichlet` is the size of the fixed values.
    """

    family: str
    element: str
    vector: bool
    mesh: str
    contrast: float
    zeros: bool
    units: Units
    constant: float
    shift: float
    dirichlet: float
    start: str
    tol: float


def drawn_features(seed):
    """Each feature is drawn on its own."""
    random = np.random.default_rng([seed, 0])

    def rarely(chance, values, usual):
        value = values[random.integers(len(values))]
        return value if random.random() < chance else usual

    def any_units():
        return Units(*(10.0 ** int(power) for power in random.integers([-9, -9, -6], [12, 12, 4])))

    shares = np.array(list(SHARES.values()))
    return Features(
        family=str(random.choice(list(SHARES), p=shares / shares.sum())),
        element=rarely(0.7, list(ELEMENTS), "TriP1"),
        vector=rarely(0.2, [True], False),
        mesh=rarely(0.4, ["jittered", "graded", "stretched", "layer"], "uniform"),
        contrast=rarely(0.25, [1e2, 1e4, 1e6, 1e8, 1e-2, 1e-4, 1e-6, 1e-8], 1.0),
        zeros=rarely(0.15, [True], False),
        units=rarely(0.4, [any_units()], Units()),
        constant=rarely(0.08, [1e3, -1e6, 1e9], 0.0),
        shift=rarely(0.06, [1e2, 1e4], 0.0),
        dirichlet=rarely(0.4, [1.0], 0.0),
        start=rarely(0.25, ["noise", "1e3", "1e6", "constant"], "zero"),
        tol=rarely(0.5, [1e-4, 1e-6, 1e-10], 1e-8),
    )


def random_basis(random, spacing, name, vector):
    """A basis on the unit box, which a stretched mesh flattens to a height of 1e-3."""
    kind = ELEMENTS[name]
    axes = [np.linspace(0, 1, random.integers(*kind.cells) + 1) for _ in range(kind.dimension)]
    jitter = [np.r_[0, random.uniform(-0.45, 0.45, len(axis) - 2), 0] * axis[1] for axis in axes]
    if spacing == "jittered":
        axes = [axis + move for axis, move in zip(axes, jitter)]
    elif spacing == "graded":
        axes = [axis ** (2 if kind.dimension == 1 else 3) for axis in axes]
    elif spacing == "layer":  # the cells grow by a factor of 1e3
        axes[-1] = (1e3 ** axes[-1] - 1) / 999
    elif spacing == "stretched" and kind.dimension > 1:
        axes[-1] = axes[-1] * 1e-3
    mesh = skfem.MeshLine(axes[0]) if kind.dimension == 1 else kind.mesh.init_tensor(*axes)
    element = skfem.ElementVector(kind.element()) if vector and kind.dimension > 1 else kind.element()
    return skfem.Basis(mesh, element, intorder=kind.degree)


def scaled(mesh, length):
    return type(mesh)(mesh.p * length, mesh.t)


def wave(random, points, components=1):
    """A smooth random field of size 1, with shape (components, points)."""

    def component():
        phases = random.normal(0, 3, (3, len(points))) @ points + random.uniform(0, 7, (3, 1))
        return np.sin(phases).sum(axis=0) / 2

    return np.array([component() for _ in range(components)])


def patch(random, points):
    """A mask of 15 to 50% of the points, in a few connected parts."""
    values = wave(random, points)[0]
    return values > np.quantile(values, random.uniform(0.5, 0.85))


def log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))
