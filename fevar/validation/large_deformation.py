"""Large deformation, with automatic load steps. Units are N, mm and MPa.

Values that have no closed form come from separate code, with its cells and steps halved until they stood.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import skfem
from scipy import integrate, optimize, special

from fevar.validation.exact import Check, Run, rectangle
from fevar.validation.meshes import mapped, ring

CLOSED_FORM, COMPUTED = 2e-3, 1e-2  # the accuracies against the two kinds of value
QUARTER = [{"on": "x < 1e-9", "x": 0}, {"on": "abs(y) < 1e-9", "y": 0}]
BORE, OUTSIDE = 7.0, 10.0  # the radii of the tube, the hollow sphere and the hose
SOFT_RUBBER = {"hyperelastic": {"c10": 0.5, "bulk": 1000}}
ROD_LENGTH, ROD_BENDING = 100, 1000  # its thickness is 1, and its Young's modulus 12,000


def plane(point: list[Any], normal: list[float]) -> dict[str, Any]:
    return {"shape": "plane", "point": point, "normal": normal}


def _rod(run: Run, force: list[float]) -> Any:
    """It is clamped at x = 0, and the force at its other end keeps its direction."""
    problem = {
        "model": "contact",
        "material": {"hyperelastic": {"c10": 3000, "bulk": 4000}},
        "fixed": {"on": "left", "value": [0, 0]},
        "force": {"on": "right", "value": force},
        "probe": {"name": "tip", "at": [ROD_LENGTH, 0.5]},
    }
    return run(problem, rectangle(ROD_LENGTH, 1, 100, 2)).results["probes"]["tip"]["displacement"]


def elastica(run: Run) -> list[Check]:
    """A cantilever under a force across it, with PL²/EI = 10. The values are those of the rod's equation."""
    along, across = _rod(run, [0, -10 * ROD_BENDING / ROD_LENGTH**2])
    return [
        Check("displacement of the tip along the rod", along, -55.500, CLOSED_FORM),
        Check("displacement of the tip across it", across, -81.061, CLOSED_FORM),
    ]


def buckled_column(run: Run) -> list[Check]:
    """The same rod under twice Euler's load, with nothing to tell it which way to go."""
    quarter_period = math.pi / 2 * math.sqrt(2)
    parameter = optimize.brentq(lambda m: special.ellipk(m) - quarter_period, 0, 0.99)
    shortening = 2 * ROD_LENGTH * (1 - special.ellipe(parameter) / quarter_period)
    deflection = 2 * ROD_LENGTH * math.sqrt(parameter) / quarter_period
    along, across = _rod(run, [-(quarter_period**2) * ROD_BENDING / ROD_LENGTH**2, 0])
    return [
        Check("shortening", -along, shortening, CLOSED_FORM),
        Check("deflection", abs(across), deflection, CLOSED_FORM),
    ]


def quarter_ring(around: int, across: int) -> skfem.Mesh:
    """Its bore is the boundary `left`, and its outside is `right`."""
    return mapped(
        rectangle(1, 1, across, around),
        2,
        lambda x: (
            (BORE + (OUTSIDE - BORE) * x[0]) * np.array([np.cos(np.pi / 2 * x[1]), np.sin(np.pi / 2 * x[1])])
        ),
    )


def inflating_pressure(law: dict[str, float], power: int, stretch: float) -> float:
    """That stretches the bore of an incompressible tube (`power` 2) or hollow sphere (3) so much."""

    def slope(s: float) -> float:
        """Of the stored energy by the hoop stretch s."""
        radial = s ** (1 - power)
        first = (power - 1) * s**2 + radial**2 + 3 - power
        by_first = law["c10"] + 2 * law.get("c20", 0) * (first - 3) + 3 * law.get("c30", 0) * (first - 3) ** 2
        spread = s**2 - radial**2, radial**-2 - s**-2
        return 2 * (power - 1) / s * (by_first * spread[0] + law.get("c01", 0) * spread[1])

    outer = (1 + (stretch**power - 1) * (BORE / OUTSIDE) ** power) ** (1 / power)
    return float(integrate.quad(lambda s: slope(s) / (s**power - 1), outer, stretch)[0])


def _inflated(run: Run, law: dict[str, float], power: int, pressure: float) -> Any:
    problem = {
        "model": "contact",
        "plane": "strain" if power == 2 else "axisymmetric",
        "material": {"hyperelastic": law | {"bulk": 10000}},
        "fixed": QUARTER,
        "pressure": {"on": "left", "value": pressure},
        "probe": {"name": "bore", "at": [BORE, 0]},
    }
    return run(problem, quarter_ring(16, 4))


def inflation(run: Run) -> list[Check]:
    """A pressure that follows the surface, against the closed forms of incompressible rubber."""
    bodies: dict[str, tuple[dict[str, float], int, float]] = {
        "neo-Hooke's tube": ({"c10": 0.5}, 2, 0.3),
        "neo-Hooke's sphere": ({"c10": 0.5}, 3, 0.4),
        "Mooney and Rivlin's sphere": ({"c10": 0.4, "c01": 0.1}, 3, 0.4),
        "Yeoh's sphere": ({"c10": 0.5, "c20": -0.02, "c30": 0.005}, 3, 0.35),
    }
    checks = []
    for name, (law, power, pressure) in bodies.items():
        ours = _inflated(run, law, power, pressure).results["probes"]["bore"]["displacement"][0]
        stretches = np.linspace(1.01, 2, 100)
        pressures = np.array([inflating_pressure(law, power, stretch) for stretch in stretches])
        rising = slice(int(np.argmax(pressures > pressure)) + 1)
        stretch = np.interp(pressure, pressures[rising], stretches[rising])
        checks.append(Check(f"{name}: displacement of the bore", ours, BORE * (stretch - 1), CLOSED_FORM))
    return checks


def burst_sphere(run: Run) -> list[Check]:
    """Neo-Hooke's sphere is asked for more than it carries."""
    law, asked = {"c10": 0.5}, 0.5
    peak = optimize.minimize_scalar(lambda stretch: -inflating_pressure(law, 3, stretch), (1.2, 1.6, 2.5))
    carried = asked * _inflated(run, law, 3, asked).steps[-1]["t"]
    return [Check("greatest pressure", carried, -peak.fun, CLOSED_FORM)]


def cord(refinements: int) -> skfem.Mesh:
    """The section of an O-ring, with the radius 1.5 about x = 11.5."""
    circle = skfem.MeshTri2.init_circle(refinements)
    return skfem.MeshTri2(1.5 * circle.doflocs + [[11.5], [0]], circle.t)


O_RING = {
    "model": "contact",
    "plane": "axisymmetric",
    "material": {"hyperelastic": {"c10": 1, "bulk": 2000}},
    "fixed": {"at": [11.5, 0], "y": 0},
    "contact": [
        {"name": "floor", "obstacle": plane(["10 + 0.2*t", 0], [1, 0])},
        {"name": "bore", "obstacle": plane(["13 - 0.55*t", 0], [-1, 0])},
        {"name": "upper wall", "obstacle": plane([0, 1.7], [0, -1])},
        {"name": "lower wall", "obstacle": plane([0, -1.7], [0, 1])},
    ],
}


def o_ring(run: Run) -> list[Check]:
    """It is squeezed by a quarter between the floor of its groove and a bore, and bulges onto the groove's walls."""
    contacts = run(O_RING, cord(4)).results["contacts"]
    forces = {"floor": 372.0, "bore": 436.8, "upper wall": 80.4, "lower wall": 80.4}
    return [
        Check(f"force on the {name}", contacts[name]["normal_force"], f, COMPUTED)
        for name, f in forces.items()
    ]


def block_problem(coefficient: float) -> dict[str, Any]:
    """A quarter of a square of 20, which a plate squeezes by 40%. Its side rolls onto the plate."""
    plate = {"on": ["top", "right"], "obstacle": plane([0, "10 - 4*t"], [0, -1])}
    friction = {"friction": {"law": "coulomb", "coefficient": coefficient}} if coefficient else {}
    return {"model": "contact", "material": SOFT_RUBBER, "fixed": QUARTER, "contact": plate | friction}


def squeezed_block(run: Run) -> list[Check]:
    """Without friction its strain is uniform. Incompressible rubber then takes 2·c10·(λ⁻³ − λ) times its width."""
    rough, smooth = (
        run(block_problem(mu), rectangle(10, 10, 10, 10)).results["contact_force"] for mu in (0.3, 0)
    )
    return [
        Check("force with a coefficient of 0.3", rough, 47.5, COMPUTED),
        Check("force without friction", smooth, 10 * (0.6**-3 - 0.6), 2 * CLOSED_FORM),
    ]


def flattened_hose(run: Run) -> list[Check]:
    """Two plates shut its bore: that of a quarter on its plane of symmetry, and that of the whole on itself."""
    upper, lower = plane([0, "10 - 7.2*t"], [0, -1]), plane([0, "7.2*t - 10"], [0, 1])
    problem = {"model": "contact", "material": SOFT_RUBBER}
    quarter = {
        "fixed": QUARTER,
        "contact": [
            {"name": "plate", "on": "right", "obstacle": upper},
            {"on": "left", "obstacle": plane([0, 0], [0, 1])},
        ],
    }
    whole = {
        "contact": [
            {"name": "plate", "on": "hose_outer", "obstacle": upper},
            {"on": "hose_outer", "obstacle": lower},
            {"on": "hose_inner", "against": "hose_inner"},
        ]
    }
    of_quarter, of_whole = (
        run(problem | keys, mesh).results["contacts"]["plate"]["normal_force"]
        for keys, mesh in ((quarter, quarter_ring(20, 4)), (whole, ring(BORE, OUTSIDE, 80, 4, 2, "hose")))
    )
    return [
        Check("force on a quarter", of_quarter, 3.817, COMPUTED),
        Check("force on the whole", of_whole, 2 * 3.817, COMPUTED),
    ]


CASES: dict[str, Callable[[Run], list[Check]]] = {
    case.__name__: case
    for case in (elastica, buckled_column, inflation, burst_sphere, o_ring, squeezed_block, flattened_hose)
}
