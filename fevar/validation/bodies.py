"""Contact between two bodies, and on a body of revolution. Units are N, mm and MPa."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from skfem import Mesh, MeshTri, MeshTri2

from fevar.arrays import Array
from fevar.validation.exact import Check, Run, hertz_solution
from fevar.validation.meshes import assembly, mapped, ring


def shrink_fit(run: Run) -> list[Check]:
    """A solid shaft of radius b = 20 in a hub of radius c = 40, in plane stress. Lamé has p = Eδ(1 − b²/c²)/2b."""
    shaft = MeshTri2.init_circle(3).scaled(20.0)
    shaft = shaft.with_boundaries({"rim": shaft.boundary_facets()}).with_subdomains(
        {"shaft": np.arange(shaft.nelements)}
    )
    mesh, steel, pressure = (
        assembly(shaft, ring(20, 40, 44, 6, 2, "hub")),
        {"young": 210000, "poisson": 0.3},
        78.75,
    )
    pair = {"on": "rim", "against": "hub_inner"}
    problem = {
        "model": "contact",
        "plane": "stress",
        "material": steel,
        "probe": {"name": "hub", "at": [30, 0]},
    }
    fitted = run(problem | {"contact": pair | {"interference": 0.02}}, mesh).results
    materials = [steel, steel | {"on": "shaft", "expansion": 1e-5}]
    warmed = run(problem | {"contact": pair, "material": materials, "temperature": 100}, mesh).results

    # Four points of each part are held along the circumference alone, which leaves the mean pressure as it is.
    def at(x: float, y: float) -> str:
        return f"hypot(x - {x}, y - {y}) < 1e-6"

    held = [{"on": [at(r, 0), at(-r, 0)], "y": f"{turn}*x"} for r, turn in ((40, 0), (10, 0.004))]
    held += [{"on": [at(0, r), at(0, -r)], "x": f"-{turn}*y"} for r, turn in ((40, 0), (10, 0.004))]
    rough = pair | {"interference": 0.02, "friction": {"law": "coulomb", "coefficient": 0.1}}
    turned = run(problem | {"contact": rough, "fixed": held}, mesh)
    return [
        Check("greatest pressure, by interference", fitted["max_pressure"], pressure, 5e-3),
        Check(
            "hoop stress in the middle of the hub",
            fitted["probes"]["hub"]["stress"][1],
            pressure / 3 * (1 + 16 / 9),
            1e-2,
        ),
        Check("greatest pressure, by heat", warmed["max_pressure"], pressure, 5e-3),
        Check(
            "torque at which it slips",
            20 * turned.results["force"] / 2,
            2 * math.pi * 0.1 * pressure * 400,
            5e-3,
        ),
    ]


def nafems_roller(run: Run) -> list[Check]:
    """NAFEMS' first advanced contact benchmark, in small strain and without friction. The sinking is CalculiX's."""

    def crowded(points: Array) -> Array:
        """A conformal map of the unit disc onto the roller, which draws the nodes to its foot."""
        z = points[0] + 1j * points[1]
        image = 50 * (z - 0.7j) / (1 + 0.7j * z) + 50j
        return np.array([image.real, image.imag])

    disc = MeshTri2.init_circle(4)
    roller = MeshTri2(crowded(disc.doflocs), disc.t).with_boundaries({"foot": lambda x: x[1] < 2})
    block = _block(_graded(8, 0.6, 100), _graded(2, 0.6, 200), -1, "top")
    problem = {
        "model": "contact",
        "material": [{"young": 70000, "poisson": 0.3}, {"on": "y > 0", "young": 210000, "poisson": 0.3}],
        "fixed": [{"on": "y < -199.9", "value": [0, 0]}, {"on": "abs(x) < 1e-6", "x": 0}],
        "force": {"at": [0, 100], "value": [0, -35000]},
        "contact": {"on": "foot", "against": "top"},
        "probe": {"name": "block", "at": [0, -1e-4]},
    }
    results = run(problem, assembly(roller, block)).results
    return [
        Check("peak pressure", results["max_pressure"], 3585.37, 0.01),
        Check("sinking of the block", results["probes"]["block"]["displacement"][1], -1.274, 0.01),
    ]


def cattaneo_mindlin(run: Run) -> list[Check]:
    """Two cylinders of one material are pressed together, and then sheared through a cycle."""
    radius, coefficient, young, poisson = 1000, 0.3, 1000, 0.3  # the radius is the relative one
    parts = [
        _block(_graded(1.2, size, 30), _graded(0.1, size, 30), side, name, bend=1 / (4 * radius))
        for size, side, name in ((0.02, 1, "upper"), (0.027, -1, "lower"))
    ]
    problem = {
        "model": "contact",
        "steps": 6,
        "material": {"young": young, "poisson": poisson},
        "fixed": [
            {"on": "y < -29.9", "value": [0, 0]},
            {"on": "y > 29.9", "value": ["7e-4*sin(pi*(6*t - 1)/2)", "-0.002 + 0*t"]},
        ],
        "contact": {
            "on": "upper",
            "against": "lower",
            "friction": {"law": "coulomb", "coefficient": coefficient},
        },
    }
    solution = run(problem, assembly(*parts))
    nodes = np.flatnonzero(solution.fields["contact_surface"])
    nodes = nodes[np.argsort(solution.points[nodes, 0])]
    x, (shears, loads) = (
        solution.points[nodes, 0],
        np.array([step["reactions"]["y < -29.9"] for step in solution.steps]).T,
    )
    load, greatest = loads[0], -shears[1]
    width = math.sqrt(8 * load * radius * (1 - poisson**2) / (math.pi * young))

    def sliding(share: float) -> Array:
        """The traction of full slip, less that of a stick zone which leaves this share of the friction used."""
        ellipses = [np.sqrt(np.maximum(width**2 * part - x**2, 0)) for part in (1, 1 - share)]
        return 2 * coefficient * load / (math.pi * width**2) * (ellipses[0] - ellipses[1])

    checks, limit = [], coefficient * load
    for step, turn in enumerate((0, 1, 1, -1, -1), 1):  # from which peak the shear comes back
        change = -shears[step] - turn * greatest
        exact = turn * sliding(greatest / limit) + (1 + abs(turn)) * np.sign(change) * sliding(
            abs(change) / limit / (1 + abs(turn))
        )
        misfit = solution.fields_at(step)["friction_traction"][nodes, 0] + exact
        error = math.sqrt(_integral(x, misfit**2) / _integral(x, exact**2))
        checks.append(
            Check(
                f"1 + the traction's error in L², at Q/μP = {-shears[step] / limit:.2f}", 1 + error, 1, 0.03
            )
        )
    return checks


def axisymmetric_sphere(run: Run) -> list[Check]:
    problem: dict[str, Any] = {
        "model": "contact",
        "plane": "axisymmetric",
        "order": 2,
        "material": {"young": 1000, "poisson": 0.3},
        "fixed": {"on": "y < -99.9", "value": [0, 0]},
        "contact": {
            "on": "y > -1e-9",
            "obstacle": {"shape": "sphere", "center": [0, 100], "radius": 100, "force": [0, -14.652]},
        },
    }
    solution = run(problem, MeshTri.init_tensor(_graded(1.2, 0.04, 100), -_graded(0.2, 0.04, 100)))
    width, peak = hertz_solution(solution, 3, share=1)
    return [
        Check("peak pressure", solution.results["max_pressure"], peak, 5e-3),
        Check("approach", -solution.results["obstacle_displacement"][1], width**2 / 100, 1e-2),
    ]


def _graded(near: float, size: float, far: float) -> Array:
    """From 0: steps of about `size` up to `near`, and then steps that grow by a third each, up to `far`."""
    count = math.ceil(math.log((far - near) / size) / math.log(4 / 3))
    return np.r_[np.linspace(0, near, round(near / size) + 1), near + np.geomspace(size, far - near, count)]


def _block(half: Array, depths: Array, side: int, name: str, bend: float = 0.0) -> Mesh:
    """Above or below its face `name`, which is the parabola y = ±bend·x²."""
    flat = MeshTri.init_tensor(np.r_[-half[1:], half], side * depths).with_boundaries(
        {name: lambda x: x[1] == 0}
    )
    return mapped(
        flat, 2, lambda x: np.array([x[0], x[1] + side * bend * x[0] ** 2 * (1 - side * x[1] / depths[-1])])
    )


def _integral(x: Array, values: Array) -> float:
    return float(np.diff(x) @ (values[1:] + values[:-1]) / 2)


CASES: dict[str, Callable[[Run], list[Check]]] = {
    case.__name__: case for case in (shrink_fit, nafems_roller, cattaneo_mindlin, axisymmetric_sphere)
}
