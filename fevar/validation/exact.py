"""Finite-element problems with known answers. Each case runs a model, and returns its checks."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from skfem import MeshQuad, MeshTri

from fevar.io import bundled
from fevar.io.problem_files import read_table

Run = Callable[..., Any]  # as fevar.run


@dataclass(frozen=True)
class Check:
    """`ours` is to lie within `tolerance` of `expected`, relatively."""

    quantity: str
    ours: float
    expected: float
    tolerance: float

    @property
    def passed(self) -> bool:
        return abs(self.ours - self.expected) <= self.tolerance * abs(self.expected)


def order(errors: Sequence[float]) -> float:
    """The slope fitted to errors on meshes that halve in size; NaN unless all are positive."""
    return -float(np.polyfit(range(len(errors)), np.log2(errors), 1)[0]) if min(errors) > 0 else math.nan


def rectangle(width: float, height: float, columns: int, rows: int, centred: bool = False) -> MeshTri:
    x, y = (
        np.linspace(0, size, count + 1) - centred * size / 2
        for size, count in ((width, columns), (height, rows))
    )
    return MeshTri.init_tensor(x, y).with_defaults()


def _orders(solutions: list[Any], l2_tolerance: float = 0.15) -> list[Check]:
    return [
        Check("order in L²", order([s.results["error_l2"] for s in solutions]), 2, l2_tolerance),
        Check("order in H¹", order([s.results["error_h1"] for s in solutions]), 1, 0.1),
    ]


def ball_obstacle(run: Run) -> list[Check]:
    """From Bueler's "PETSc for Partial Differential Equations", chapter 12."""
    exact = "where(r <= 0.697965148223374, sqrt(1 - r**2), 0.471519893402112 - 0.680259411891719*log(r))"
    lower = "where(r <= 0.9, sqrt(1 - r**2), (1 - 0.9*r)/sqrt(0.19))"
    problem = {"model": "obstacle", "lower": lower, "exact": exact, "fixed": {"value": exact}}
    return _orders([run(problem, rectangle(4, 4, n, n, centred=True)) for n in (16, 32, 64, 128)])


def biactive_obstacle(run: Run) -> list[Check]:
    """After Keith and Surowiec: the multiplier vanishes on the whole contact set."""
    exact = "max(x, 0)**4"
    problem = {
        "model": "obstacle",
        "lower": 0,
        "load": "-12*max(x, 0)**2",
        "exact": exact,
        "fixed": {"value": exact},
    }
    return _orders([run(problem, rectangle(2, 2, n, n, centred=True)) for n in (8, 16, 32, 64)])


def bingham_pipe(run: Run) -> list[Check]:
    exact = "(1 - max(r, 0.4)**2)/4 - 0.2*(1 - max(r, 0.4))"
    solutions = [run("bingham", MeshTri.init_circle(level), exact=exact) for level in (3, 4, 5, 6)]
    flow_rate = math.pi / 8 * (1 - 4 / 3 * 0.4 + 0.4**4 / 3)  # Buckingham and Reiner
    return [*_orders(solutions), Check("flow rate", solutions[-1].results["flow_rate"], flow_rate, 1e-3)]


def hertz(run: Run, dimension: int, order: int = 1) -> list[Check]:
    solution = run("hertz" if dimension == 2 else "hertz_3d", order=order)
    width, peak = hertz_solution(solution, dimension)
    pressure = solution.fields["contact_pressure"]
    inner = pressure > 0.5 * peak  # there pressure² is a straight line in distance²
    slope, top = np.polyfit((solution.points[inner] ** 2).sum(axis=1), pressure[inner] ** 2, 1)
    tolerance = 0.01 if order == 2 else 0.02 if dimension == 2 else 0.05
    return [
        Check("peak pressure", solution.results["max_pressure"], peak, tolerance),
        Check("contact radius, fitted to the pressure", math.sqrt(-top / slope), width, tolerance),
    ]


def hertz_solution(solution: Any, dimension: int, share: float | None = None) -> tuple[float, float]:
    """Hertz's radius and peak pressure, for the force that a run found on this share; or on half or a quarter."""
    material, radius = solution.settings["material"][0], solution.settings["contact"][0]["obstacle"]["radius"]
    modulus = material["young"] / (1 - material["poisson"] ** 2)
    force = solution.results["contact_force"] / (share or 2.0 ** (1 - dimension))
    if dimension == 2:
        width = math.sqrt(4 * force * radius / (math.pi * modulus))
        return width, 2 * force / (math.pi * width)
    width = (3 * force * radius / (4 * modulus)) ** (1 / 3)
    return width, 3 * force / (2 * math.pi * width**2)


def coulomb_sliding(run: Run) -> list[Check]:
    """A block with ν = 0, pressed by δ and dragged by its top, is in uniform stress once it slides.

    The pressure is Eδ, the shear μEδ, which the sides carry too, and the shear strain 2μδ.
    """
    young, depth, drag, coefficient = 1000, 0.01, 0.05, 0.3
    shear = coefficient * young * depth
    problem = {
        "model": "contact",
        "material": {"young": young, "poisson": 0},
        "fixed": {"on": "top", "value": [drag, -depth]},
        "traction": [{"on": "left", "value": [0, -shear]}, {"on": "right", "value": [0, shear]}],
        "contact": on_plane(friction={"law": "coulomb", "coefficient": coefficient}),
    }
    solution = run(problem, rectangle(2, 1, 16, 8))
    slips = solution.fields["displacement"][solution.fields["contact_surface"], 0]
    return [
        Check("greatest pressure", solution.results["max_pressure"], young * depth, 1e-5),
        Check("friction force", -solution.results["obstacle_force"][0], 2 * shear, 1e-5),
        Check("least slip", slips.min(), drag - 2 * coefficient * depth, 1e-5),
    ]


def adhesive_bar(run: Run) -> list[Check]:
    """A bar of stiffness k = 10, pulled by U off an adhesive that peaks at 5 at the opening 1 and breaks at 2.

    The traction is 10U/3 up to U = 1.5, then 20 − 10U up to U = 2, then 0.
    """
    problem = {
        "model": "contact",
        "steps": 12,
        "material": {"young": 10, "poisson": 0},
        "fixed": {"on": "top", "value": [0, 2.4]},
        "contact": on_plane(adhesion={"opening": [0, 1, 2], "traction": [0, 5, 0]}),
    }
    steps = run(problem, rectangle(0.1, 1, 2, 10)).steps
    return [
        Check("traction while it holds, U = 1", steps[4]["force"] / 0.1, 10 / 3, 1e-6),
        Check("traction while it softens, U = 1.8", steps[8]["force"] / 0.1, 2, 1e-6),
        Check("energy once it is broken", steps[-1]["energy"] / 0.1, 5, 1e-6),
    ]


def conmech_beam(run: Run) -> list[Check]:
    """conmech's beam has a bonded and a peeled equilibrium. Its tip deflection is that of the peeled one."""
    problem = read_table(bundled.problems()["delamination"])
    crossed = (
        MeshQuad.init_tensor(np.linspace(0, 0.08, 33), np.linspace(0, 0.01, 5))
        .to_meshtri(style="x")
        .with_defaults()
    )
    slips = [0, 0.01]  # the derivative of ln(1 + slip)
    settings = {"steps": None, "contact.friction": {"law": "table", "slip": slips, "traction": [1, 1 / 1.01]}}
    solve = partial(run, problem, crossed, **settings)
    peeled = solve(**{"traction.value": [0, 10480]}, initial=solve(**{"traction.value": [0, 15000]}))
    return [Check("tip deflection, peeled", peeled.fields["displacement"][:, 1].max(), 0.0096, 0.05)]


def on_plane(**laws: Any) -> dict[str, Any]:
    return {"on": "bottom", "obstacle": {"shape": "plane", "point": [0, 0], "normal": [0, 1]}, **laws}


CASES: dict[str, Callable[[Run], list[Check]]] = {
    "ball_obstacle": ball_obstacle,
    "biactive_obstacle": biactive_obstacle,
    "bingham_pipe": bingham_pipe,
    "hertz_2d": partial(hertz, dimension=2),
    "hertz_3d": partial(hertz, dimension=3),
    "hertz_3d_quadratic": partial(hertz, dimension=3, order=2),
    "coulomb_sliding": coulomb_sliding,
    "adhesive_bar": adhesive_bar,
    "conmech_beam": conmech_beam,
}
