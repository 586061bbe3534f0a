"""Drawn bolted joints with a hub and skew supports, and their judge, which knows statics alone.

A half bolt clamps two plates. The lower one is held at its far end, and a hub on the upper one's drives the joint in
the second stage. In 3D, the face z = 0 of every part is a mirror plane too.
"""

from dataclasses import dataclass, field

import numpy as np

from assemblies.judging import COARSENESS, PINNED, RIGHT, SOLID_LADDER, WARNED, WRONG
from assemblies.meshing import Meshing, Part
from fevar import InputError
from harness import COARSE, DISGUISES, LADDER, PLAIN, Disguise, run_disguised

LAWS = {
    "smooth": {},
    "coulomb": {"friction": {"law": "coulomb", "coefficient": 0.3}},
    "tresca": {"friction": {"law": "tresca", "bound": 2.0}},
    "tied": {"tied": True},
    "adhesive": {"adhesion": {"opening": [0, 1e-4], "traction": [0, 1.0]}},
    "sliding far": {"sliding": "large"},
}
# Pairs of the parts: each contact's force acts on the first, and its opposite on the second.
SIDES = {"head": ("bolt", "upper"), "nut": ("bolt", "lower"), "flange": ("upper", "lower")}
BALANCED = 1e-6  # of the bolt's force, and of its moment over the joint's length
# After large sliding, forces act on the deformed surfaces, and their moments are taken at rest. An adhesive's table is
# solved by the interior-point method alone, whose forces have about the root of its tolerance as their error.
BALANCED_BY_LAW = {"sliding far": 1e-2, "adhesive": 1e-4}
SAME_STRESS = 1e-4
SAME_PATH = 2e-2  # where rounding may choose other automatic steps


@dataclass(frozen=True)
class Joint:
    """`loads` are the force and the moment of the pressure on the upper plate, in 3D."""

    law: str
    meshing: Meshing
    parts: list[Part] = field(repr=False)
    table: dict = field(repr=False)
    length: float
    loads: np.ndarray
    turned: Disguise


def drawn_joint(seed):
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    kind, order, law = (
        pick("triangle", "quad", "quad", "tetra", "hexahedron", "wedge"),
        pick(1, 2),
        pick(*LAWS),
    )
    meshing = Meshing(kind, pick(1, 2), lone_axis=int(random.integers(2)))
    is_solid = meshing.dimension == 3
    hole, head, end = np.cumsum([random.uniform(1.1, 1.5), random.uniform(1, 2), random.uniform(2, 4)])
    (low, high), cap, depth = (
        random.uniform(1, 2.5, 2),
        random.uniform(0.8, 1.5),
        random.uniform(1, 2) if is_solid else 1,
    )

    def part(name, xs, ys, faces, **shape):
        front = {f"{name}_front": lambda c, n: (n[-1] < 0) & is_solid}
        bearing = {
            f"{name}_{contact}": lambda c, n, level=level: (n[1] != 0) & np.isclose(c[1], level)
            for contact, level in zip(SIDES, (high, -low, 0))
        }
        sizes = random.uniform(0.5, 0.9, 3) * (1.8 if is_solid else 1)
        return Part(name, (xs, ys, (0, depth)), tuple(sizes), bearing | faces | front, **shape)

    parts = [
        part(
            "bolt",
            (0, 1, head),
            (-low - cap, -low, high, high + cap),
            {"middle": lambda c, n: n[0] < 0},
            hollow=lambda c: (c[0] > 1) & (-low < c[1]) & (c[1] < high),
        ),
        part("lower", (hole, end + 3), (-low, 0), {"wall": lambda c, n: n[0] > 0}),
        part(
            "upper",
            (hole, head + 0.5, end),
            (0, high),
            {"grip": lambda c, n: n[0] > 0, "deck": lambda c, n: (n[1] > 0) & (c[0] > head + 0.5)},
        ),
    ]

    def along(*components):
        return [*components, 0][: meshing.dimension]

    def about_z(value):
        return [0, 0, value] if is_solid else value

    young, preload = 10 ** random.uniform(4.5, 5.5), 40 * depth
    pressure, share = random.uniform(-2, 2), random.uniform(-0.4, 0.4, 2)
    led = {"displacement": along(*(share * 400 / young))}
    moving = pick(led, {"force": along(0, share[1] * preload / 4)})
    turning = pick({"rotation": about_z(share[0] * 40 / young)}, {"moment": about_z(share[0] * preload)}, {})
    if law == "sliding far":  # between tilted faces without friction, a loose plate would be squeezed out
        moving = led
    is_whole = law in ("smooth", "coulomb", "sliding far")  # the others would act across the hole
    faces = {name: "all" if is_whole else name for name in SIDES}
    steps = pick(1, 2, 3 if is_solid else "auto")  # automatic steps on the finest solids would take an hour
    table = {
        "model": "contact",
        "order": order,
        "material": {"young": young, "poisson": random.uniform(0, 0.4)},
        "stage": [{"name": "tighten", "steps": steps}, {"name": "service", "steps": steps}],
        "bolt": {"on": "bolt", "axis": along(0, pick(1, -1)), "force": preload},
        "hub": {"on": "grip", "at": along(end + pick(0, 2), high / 2), "factor": [0, 1]} | moving | turning,
        "pressure": {"on": "deck", "value": pressure, "factor": [0, 1]},
        "fixed": [
            {"on": "middle", "normal": 0},
            *pick(
                [{"on": "wall", "value": along(0, 0)}],
                [
                    {"on": "wall", "normal": 0},
                    {"on": "lower", "at": along(end + 3, -low), "value": along(0, 0)},
                ],
            ),
            *({"on": f"{name}_front", "normal": 0} for name in ("bolt", "lower", "upper") if is_solid),
        ],
        "contact": [
            {"name": name, "on": f"{on}_{faces[name]}", "against": f"{against}_{faces[name]}"} | LAWS[law]
            for name, (on, against) in SIDES.items()
        ],
    }
    force = np.array([0, -pressure * (end - head - 0.5) * depth, 0])
    centre = [(end + head + 0.5) / 2, high, depth / 2 * is_solid]
    turned = Disguise(
        angle=random.uniform(0, 2 * np.pi), tilt=random.uniform(0, np.pi), shift=random.uniform(-9, 9)
    )
    return Joint(law, meshing, parts, table, end, np.r_[force, np.cross(centre, force)], turned)


def judged_joint(seed, is_whole=True):
    """The verdict, its reason, and the greatest errors. Unless `is_whole`, the ladder is the coarse mesh alone."""
    job = drawn_joint(seed)
    ladder = (SOLID_LADDER if job.meshing.dimension == 3 else LADDER) if is_whole else (COARSE,)
    guises = {"turned": job.turned} | {
        name: DISGUISES[name] for name in ("other units", "renumbered", "swapped")
    }
    runs = {rung: (rung, PLAIN) for rung in ladder} | {
        name: (COARSE, guise) for name, guise in guises.items()
    }
    errors, stresses, doubt = {"balance": 0.0, "bolt": 0.0, "turned": 0.0}, {}, ""
    for name, (rung, disguise) in runs.items():
        try:
            solution = run_disguised(job.table, job.meshing.mesh(job.parts, rung), disguise)[0]
        except InputError as error:
            return "refused", f"{name}: {error}", errors
        if solution.status != "converged":
            return "stalled", f"{name}: {solution.reason}", errors
        stresses[name] = solution.fields["von_mises"] / disguise.unit
        for kind, error in _errors(job, solution, disguise).items():
            errors[kind] = max(errors[kind], error)
            if error > BALANCED_BY_LAW.get(job.law, BALANCED):
                return WRONG, f"{name}: the {kind} is off by {error:.2g}.", errors
        expected = PINNED, *COARSENESS, "depends on the path"
        doubt = doubt or next(
            (f"{name}: {w}" for w in solution.warnings if not any(e in w for e in expected)), ""
        )
    is_automatic = job.table["stage"][0]["steps"] == "auto"
    for name in "turned", "other units":
        change = np.abs(stresses[name] - stresses[COARSE]).max() / stresses[COARSE].max()
        errors["turned"] = max(errors["turned"], change)
        if change > (SAME_PATH if is_automatic else SAME_STRESS):
            return WRONG, f"{name}: the stresses change by {change:.2g}.", errors
    return WARNED if doubt else RIGHT, doubt, errors


def _errors(job, solution, disguise):
    """Of each part's balance at the end, and of the bolt's force: that it reaches, and that its head passes on."""
    dimension, results = job.meshing.dimension, solution.results
    rotation, unit = np.eye(3), disguise.unit * disguise.length ** (dimension - 1)
    rotation[:dimension, :dimension] = disguise.rotation(dimension)

    def wrench(force, moment, at=(0, 0, 0)):
        """In the plain frame and units, about the plain origin."""
        force, moment = np.resize([*force, 0], 3) / unit, np.r_[0, 0, moment][-3:] / (unit * disguise.length)
        arm = np.resize([*at, 0], 3) / disguise.length - disguise.shift * (np.arange(3) < dimension)
        return np.r_[force @ rotation, (moment + np.cross(arm, force)) @ rotation]

    hub = results["hubs"]["1"]
    totals = {"bolt": 0, "lower": 0, "upper": job.loads + wrench(hub["force"], hub["moment"], hub["at"])}
    for label, force in results["reactions"].items():
        name = {"middle": "bolt", "wall": "lower"}.get(label, label.replace("_", " ").split()[0])
        totals[name] += wrench(force, results["reaction_moments"][label])
    on_first = {
        name: wrench(contact["force"], contact["moment"]) * (-1 if disguise.is_swapped else 1)
        for name, contact in results["contacts"].items()
    }
    for name, (first, second) in SIDES.items():
        totals[first] += on_first[name]
        totals[second] -= on_first[name]
    preload = job.table["bolt"]["force"]
    scales = preload * np.repeat([1, job.length], 3)
    applied = wrench(results["applied_force"], results["applied_moment"]) - job.loads
    tightened, carried = (
        end["bolts"]["1"]["force"] / unit for end in (results["stages"]["tighten"], results)
    )
    return {
        "balance": np.abs(np.array([*totals.values(), applied]) / scales).max(),
        "bolt": max(abs(tightened - preload), abs(carried - on_first["head"][1])) / preload,
    }
