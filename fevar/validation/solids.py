"""Solids with friction or without compressibility, against formulas and other programs. Units are N, mm and MPa."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import ellipk
from skfem import MeshTri

from fevar.validation.exact import Check, Run, on_plane, rectangle


def _coulomb(coefficient: float) -> dict[str, object]:
    return {"law": "coulomb", "coefficient": coefficient}


def long_bar(run: Run) -> list[Check]:
    """Raous's bar on a rough plane, with the slips of code_aster's case SSNV128, and GetFEM's on the same grid."""
    slips = {0: 0.0286, 1.25: 0.0272, 5: 0.0228, 7.5: 0.0198, 11.25: 0.0150}
    problem = {
        "model": "contact",
        "material": {"young": 130000, "poisson": 0.2},
        "fixed": {"on": "right", "x": 0},
        "pressure": [{"on": "left", "value": 150}, {"on": "top", "value": 50}],
        "contact": on_plane(friction=_coulomb(1)),
        "probe": [{"name": f"{x:g}", "at": [x, 0]} for x in slips],
    }
    results = run(problem, rectangle(40, 40, 100, 100)).results
    return [
        *(
            Check(f"slip at x = {x:g}", results["probes"][f"{x:g}"]["displacement"][0], slip, 0.05)
            for x, slip in slips.items()
        ),
        Check("greatest displacement, by GetFEM", results["max_displacement"], 0.0421998, 1e-5),
    ]


def wedge(run: Run) -> list[Check]:
    """Half a wedge with tan α = 0.1 slides into a groove under the force 0.6, so N = 0.6/(sin α + μ cos α)."""
    square, angle = rectangle(1, 1, 8, 8), math.atan(0.1)
    x, y = square.p
    mesh = MeshTri(np.array([x * (0.5 + 0.1 * y), y]), square.t).with_boundaries(square.boundaries)
    problem = {
        "model": "contact",
        "material": {"young": 1000, "poisson": 0.3},
        "fixed": {"on": "left", "x": 0},
        "force": {"on": "top", "value": [0, -0.6]},
        "contact": {"on": "right", "obstacle": {"shape": "plane", "point": [0.5, 0], "normal": [-1, 0.1]}},
    }
    return [
        Check(
            f"normal force, μ = {mu:g}",
            run(problem, mesh, **{"contact.friction": _coulomb(mu)}).results["contact_force"],
            0.6 / (math.sin(angle) + mu * math.cos(angle)),
            1e-7,
        )
        for mu in (0.05, 0.1, 0.2, 0.5, 1)
    ]


def spence_punch(run: Run) -> list[Check]:
    """Half of a flat punch of half-width 1, on a block that is 2,000 times as deep and wide."""
    near = np.linspace(0, 1, 81)
    far = np.geomspace(near[1], 2000, 45)
    mesh = MeshTri.init_tensor(np.r_[near, 1 + far], -np.r_[0, far]).with_defaults()
    problem = {
        "model": "contact",
        "order": 2,
        "material": {"young": 1000, "poisson": 0.3},
        "fixed": [{"on": "y < -1999", "value": [0, 0]}, {"on": "x < 1e-9", "x": 0}],
        "contact": {
            "on": "y > -1e-9 and x < 1 + 1e-9",
            "obstacle": {"shape": "plane", "point": [0, 0], "normal": [0, -1], "force": [0, -1]},
        },
    }
    return [
        Check(
            f"share that sticks, μ = {mu:g}",
            run(problem, mesh, **{"contact.friction": _coulomb(mu)}).results["stick_area"],
            spence_share(0.3, mu),
            0.02,
        )
        for mu in (0.237, 0.4)
    ]


def spence_share(poisson: float, coefficient: float) -> float:
    """The c/a with K′(c/a)/K(c/a) = artanh β/arctan μ, where β = (1 − 2ν)/(2 − 2ν)."""
    ratio = math.atanh((1 - 2 * poisson) / (2 - 2 * poisson)) / math.atan(coefficient)
    return float(brentq(lambda c: ellipk(1 - c**2) / ellipk(c**2) - ratio, 1e-6, 1 - 1e-12))


def cook_membrane(run: Run) -> list[Check]:
    """In plane strain with ν = 0.4999. CalculiX has 7.733 on 48 × 48 eight-node cells, and the limit is 7.77."""
    square = rectangle(1, 1, 32, 32)
    x, y = square.p
    mesh = MeshTri(np.array([48 * x, 44 * x + (44 - 28 * x) * y]), square.t).with_boundaries(
        square.boundaries
    )
    problem = {
        "model": "contact",
        "order": 2,
        "material": {"young": 250, "poisson": 0.4999},
        "fixed": {"on": "left", "value": [0, 0]},
        "force": {"on": "right", "value": [0, 100]},
        "probe": {"name": "corner", "at": [48, 60]},
    }
    return [
        Check(
            "deflection of the corner",
            run(problem, mesh).results["probes"]["corner"]["displacement"][1],
            7.77,
            0.01,
        )
    ]


def rubber_pad(run: Run) -> list[Check]:
    """A bonded pad with ν = 0.499 under a smooth plate. The force is CalculiX's, on 80 × 20 eight-node cells."""
    problem = {
        "model": "contact",
        "order": 2,
        "material": {"young": 3, "poisson": 0.499},
        "fixed": {"on": "bottom", "value": [0, 0]},
        "contact": {"on": "top", "obstacle": {"shape": "plane", "point": [0, 0.99], "normal": [0, -1]}},
    }
    return [Check("force", run(problem, rectangle(4, 1, 32, 8)).results["contact_force"], 0.3188, 0.01)]


CASES: dict[str, Callable[[Run], list[Check]]] = {
    case.__name__: case for case in (long_bar, wedge, spence_punch, cook_membrane, rubber_pad)
}
