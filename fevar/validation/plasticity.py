"""Von Mises plasticity, with automatic load steps. Units are N, mm and MPa.

Values that have no closed form come from separate code, with its cells and steps halved until they stood.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from skfem import Mesh, MeshTri

from fevar.arrays import Array
from fevar.validation.exact import Check, Run, rectangle
from fevar.validation.meshes import mapped

STEEL = {"young": 210000, "poisson": 0.3}
QUARTER = [{"on": "x < 1e-9", "x": 0}, {"on": "abs(y) < 1e-9", "y": 0}]
LOADING, UNLOADED = 5e-3, 2e-2  # the accuracies while the load grows, and of what is left after it


def _ends(solution: Any, probe: str, axis: int) -> list[float]:
    return [end["probes"][probe]["displacement"][axis] for end in solution.results["stages"].values()]


def _tube(run: Run, plasticity: dict[str, Any], pressure: float, factors: list[float], **keys: Any) -> Any:
    """With the radii 100 and 200, in plane strain."""
    mesh = mapped(
        rectangle(1, 1, 20, 8),
        2,
        lambda x: 100 * 2 ** x[0] * np.array([np.cos(np.pi / 2 * x[1]), np.sin(np.pi / 2 * x[1])]),
    )
    problem = {
        "model": "contact",
        "material": STEEL | {"plasticity": plasticity},
        "stage": [{}] * len(factors),
        "fixed": QUARTER,
        "pressure": {"on": "left", "value": pressure, "factor": factors},
        "probe": [{"name": "bore", "at": [100, 0]}, {"name": "outside", "at": [200, 0]}],
    }
    return run(problem | keys, mesh)


def hill_tube(run: Run) -> list[Check]:
    """Autofrettage. The tube collapses at (2/√3)·240·ln 2."""
    solution = _tube(run, {"stress": 240}, 180, [1, 0], collapse=True)
    results, (loaded, left) = solution.results, _ends(solution, "bore", 0)
    return [
        Check("displacement of the bore", loaded, 0.2629, LOADING),
        Check("displacement outside", _ends(solution, "outside", 0)[0], 0.15402, LOADING),
        Check(
            "radius of the front", math.sqrt(100**2 + 4 / math.pi * results["plastic_volume"]), 161.0, LOADING
        ),
        Check("displacement that is left", left, 0.0994, UNLOADED),
        Check("residual hoop stress at the bore", results["probes"]["bore"]["stress"][1], -203.0, UNLOADED),
        Check("residual hoop stress outside", results["probes"]["outside"]["stress"][1], 57.7, UNLOADED),
        Check(
            "collapse pressure", 180 * results["collapse_factor"], 480 / math.sqrt(3) * math.log(2), LOADING
        ),
    ]


def cyclic_tube(run: Run) -> list[Check]:
    """The same tube with a slope of 10,000, under the pressures 230, −230, 230 and 0."""
    laws: dict[str, tuple[dict[str, Any], list[float]]] = {
        "kinematic": ({"stress": 240, "kinematic": 10000}, [0.970, -0.970, 0.970, 0.759]),
        "isotropic": ({"strain": [0, 1], "stress": [240, 10240]}, [0.970, 0.308, 0.847, 0.639]),
    }
    return [
        Check(f"{name}: the bore after stage {number}", ours, value, LOADING if number == 1 else UNLOADED)
        for name, (law, values) in laws.items()
        for number, (ours, value) in enumerate(
            zip(_ends(_tube(run, law, 230, [1, -1, 1, 0]), "bore", 0), values), 1
        )
    ]


def plate_mesh(across: int) -> Mesh:
    """A quarter of a square of 200 with a hole of radius 10, with so many cells from the hole to the edge."""

    def spread(x: Array) -> Array:
        angle = np.pi / 2 * x[1]
        ray = np.array([np.cos(angle), np.sin(angle)])
        edge = 100 * np.array([np.minimum(2 - 2 * x[1], 1), np.minimum(2 * x[1], 1)])
        return 10 * ray + (10 ** x[0] - 1) / 9 * (edge - 10 * ray)

    return mapped(rectangle(1, 1, across, 2 * (2 * across // 3)), 2, spread)


def perforated_plate(run: Run) -> list[Check]:
    """Stein's plate, which is pulled to within 4% of its collapse, and released."""
    problem = {
        "model": "contact",
        "material": {"young": 206900, "poisson": 0.29, "plasticity": {"stress": 450}},
        "collapse": True,
        "stage": [{}, {}],
        "fixed": QUARTER,
        "traction": {"on": "y > 99.999", "value": [0, 450], "factor": [1, 0]},
        "probe": [{"name": "middle", "at": [0, 100]}, {"name": "corner", "at": [100, 100]}],
    }
    solution = run(problem, plate_mesh(24))
    loaded, left = _ends(solution, "middle", 1)
    return [
        Check("displacement of the edge", loaded, 0.2458, LOADING),
        Check("contraction at the corner", _ends(solution, "corner", 0)[0], -0.0618, LOADING),
        Check("displacement that is left", left, 0.0361, UNLOADED),
        Check("collapse traction", 450 * solution.results["collapse_factor"], 467.9, LOADING),
    ]


def nafems_nl1(run: Run) -> list[Check]:
    """One square in plane strain, whose strain goes round a square. The values are NAFEMS', at the last two corners."""
    path = {"x": [1, 2, 2, 2, 1, 0, 0, 0], "y": [0, 0, 1, 2, 2, 2, 1, 0]}
    laws: dict[str, tuple[dict[str, Any], list[float]]] = {
        "perfect": ({"stress": 5}, [3.917, 5]),
        "hardening": ({"strain": [0, 1], "stress": [5, 62505]}, [4.230, 5.673]),
    }
    problem = {
        "model": "contact",
        "order": 2,
        "stage": [{}] * 8,
        "fixed": QUARTER
        + [{"on": f"{axis} > 0.999", axis: 2.5e-5, "factor": factors} for axis, factors in path.items()],
    }
    checks = []
    for name, (law, values) in laws.items():
        ends = run(
            problem | {"material": {"young": 250000, "poisson": 0.25, "plasticity": law}}, MeshTri()
        ).results["stages"]
        checks += [
            Check(f"{name}: stress after leg {leg}", ends[leg]["max_von_mises"], value, 0.015)
            for leg, value in zip("78", values)
        ]
    return checks


def indented_block(near: float, cells: int, far: float, beyond: int) -> MeshTri:
    """Below y = 0, with so many equal `cells` out to `near` from the origin, and so many growing ones `beyond`."""
    lines = np.r_[
        np.linspace(0, near, cells + 1), near + np.geomspace(1.3 * near / cells, far - near, beyond)
    ]
    depths = np.r_[0, np.geomspace(near / cells, far, cells // 2 + beyond)]
    return MeshTri.init_tensor(lines, -depths)


def brinell(run: Run) -> list[Check]:
    """A rigid ball of radius 5 sinks 0.05 into hardening steel, and is lifted.

    The values are those of gaps along y, so the ball is posed as a plane with an interference. A true sphere pushes the
    metal aside too, and takes 3% less force.
    """
    plane = {"shape": "plane", "point": [0, 0], "normal": [0, -1]}
    ball = {"obstacle": plane, "interference": "0.05*min(t, 2 - t) - 5 + sqrt(25 - x^2)"}
    problem = {
        "model": "contact",
        "plane": "axisymmetric",
        "order": 2,
        "material": STEEL | {"plasticity": {"strain": [0, 0.02, 0.1, 0.5], "stress": [240, 300, 400, 500]}},
        "stage": [{}, {}],
        "fixed": {"on": "y < -9.999", "y": 0},
        "contact": {"on": "y > -1e-9 and x < 0.801"} | ball,
        "probe": {"name": "middle", "at": [0, 0]},
    }
    solution = run(problem, indented_block(0.8, 24, 10, 12))
    loaded = solution.results["stages"]["1"]
    return [
        Check("force", -loaded["obstacle_force"][1], 1499, LOADING),
        Check("contact radius", math.sqrt(loaded["contact_area"] / math.pi), 0.71, 0.03),
        Check("depth that is left", _ends(solution, "middle", 1)[1], -0.04457, UNLOADED),
    ]


def punch_mesh(cells: int) -> MeshTri:
    """Half of a block of 10 by 5 below y = 0, with lines that crowd toward the punch's edge at x = 1."""
    graded = np.linspace(0, 1, cells + 1) ** 2
    return MeshTri.init_tensor(
        np.r_[1 - graded[::-1], 1 + 4 * np.linspace(0, 1, 2 * cells + 1)[1:] ** 2],
        -5 * np.linspace(0, 1, 2 * cells + 1) ** 2.5,
    )


def prandtl_punch(run: Run) -> list[Check]:
    """A smooth flat punch sinks in under (2 + π) times the yield stress in shear."""
    problem = {
        "model": "contact",
        "order": 2,
        "material": STEEL | {"plasticity": {"stress": 240}},
        "fixed": [
            {"on": "x < 1e-9 or x > 4.999", "x": 0},
            {"on": "y < -4.999", "value": [0, 0]},
            {"on": "y > -1e-9 and x < 1 + 1e-9", "y": -0.05},
        ],
    }
    return [
        Check(
            "bearing pressure",
            run(problem, punch_mesh(12)).results["force"] / (240 / math.sqrt(3)),
            2 + math.pi,
            LOADING,
        )
    ]


CASES: dict[str, Callable[[Run], list[Check]]] = {
    case.__name__: case
    for case in (hill_tube, cyclic_tube, perforated_plate, nafems_nl1, brinell, prandtl_punch)
}
