"""Three rubber parts in contact, by fevar, FElupe and CalculiX, at equal error.

    python tests/benchmarks/rubber.py [o_ring] [block] [seal]

Each program goes up a ladder of meshes of quadrilaterals or hexahedra. Its time is that on the first mesh on which the
force is within `ERROR` of the reference, and on the next too if that run finishes. It needs `pip install felupe`
and Debian's calculix-ccx.
"""

import sys
import time
from functools import partial
from typing import NamedTuple

import felupe
import meshio
import numpy as np
from rubber_peers import Plate, by_calculix, by_felupe

import fevar

ERROR = 0.01
LADDER = 2, 3, 4, 6, 8, 12, 16, 24, 32, 48
PATIENCE = 15  # seconds: no finer mesh is tried once the runs have taken so many
REPEATS, SHORT = 3, 4  # a run of fewer seconds is repeated, and the least time counts


class Job(NamedTuple):
    """The force on the first of the `plates` counts. `mirrors` are the axes along which the plane through 0 holds."""

    plane: str | None
    c10: float
    bulk: float
    friction: float
    mirrors: tuple
    plates: list
    reference: float


def disc(count, sections, order, centre=0.0, length=None):
    """Of radius 1.5, with `count` cells along an eighth of its rim."""
    mesh = felupe.Circle(radius=1.5, n=count + 1, sections=sections)
    mesh = mesh.expand(n=count + 1, z=length) if length else mesh
    if order == 2:
        mesh = mesh.add_midpoints_edges()
        radii = np.linalg.norm(mesh.points[:, :2], axis=1)
        on_rim = radii > 1.5 * np.cos(np.pi / 8 / count) - 1e-6
        mesh.points[on_rim, :2] *= 1.5 / radii[on_rim, None]
    mesh.points[:, 0] += centre
    return mesh


def o_ring():
    """The upper half of that in `fevar validate`."""
    plates = [Plate(0, -1, 13, -0.55), Plate(0, 1, 10, 0.2), Plate(1, -1, 1.7, 0)]
    job = Job("axisymmetric", 1, 2000, 0, (1,), plates, 436.8 / 2)
    return job, lambda count, order: disc(count, [0, 90], order, centre=11.5)


def block():
    """That in `fevar validate`."""

    def mesh(count, order):
        square = felupe.Rectangle(b=(10, 10), n=count + 1)
        return square.add_midpoints_edges() if order == 2 else square

    return Job("strain", 0.5, 1000, 0.3, (0, 1), [Plate(1, -1, 10, -4)], 47.5), mesh


def seal():
    """An eighth of a piece of cord of length 6, which is squeezed by a quarter in a groove, and bulges at its ends.

    The reference is the mean of fevar's 4.651 with a count of 6, and FElupe's 4.598 with 8.
    """
    job = Job(None, 1, 2000, 0.1, (0, 1, 2), [Plate(1, -1, 1.5, -0.375), Plate(0, -1, 1.65, 0)], 4.625)
    return job, lambda count, order: disc(count, [0], order, length=3)


def by_fevar(job, mesh_of, count, **settings):
    mesh = mesh_of(count, 2)
    axes, contacts = np.eye(mesh.dim, dtype=int), []
    for plate in job.plates:
        point = [f"{plate.start} + {plate.travel}*t" if unit else 0 for unit in axes[plate.axis]]
        obstacle = {"shape": "plane", "point": point, "normal": (plate.side * axes[plate.axis]).tolist()}
        friction = {"friction": {"law": "coulomb", "coefficient": job.friction}} if job.friction else {}
        contacts.append({"obstacle": obstacle} | friction)
    problem = {
        "model": "contact",
        "material": {"hyperelastic": {"c10": job.c10, "bulk": job.bulk}},
        "fixed": [{"on": f"abs({'xyz'[axis]}) < 1e-9", "xyz"[axis]: 0} for axis in job.mirrors],
        "contact": contacts,
    } | ({"plane": job.plane} if job.plane else {})
    started = time.perf_counter()
    solution = fevar.run(problem, meshio.Mesh(mesh.points, [(mesh.cell_type, mesh.cells)]), **settings)
    seconds = time.perf_counter() - started
    force = solution.results["contacts"]["1"]["normal_force"] if solution.status == "converged" else np.nan
    return seconds, force, solution.summary["dofs"], solution.factorizations


def _is_accurate(errors):
    """On one mesh, and on the next unless that run has failed."""
    return errors[0] <= ERROR and not errors[-1] > ERROR


def first_accurate(name, program, job, mesh_of):
    """The least seconds, the error, the unknowns and the factorisations; None if the ladder ends before."""
    errors, runs = [], []
    for count in LADDER:
        runs.append(run := program(job, mesh_of, count))
        errors.append(error := abs(run[1] / job.reference - 1))
        print(
            f"  {name} {count}: {run[0]:.2f} s, {run[1]:.5g}, {error:.2%}, {run[2:]}",
            file=sys.stderr,
        )
        is_last = sum(run[0] for run in runs) > PATIENCE
        if is_last or (len(errors) > 1 and _is_accurate(errors[-2:])):
            break
    if (rung := next((k for k in range(len(errors)) if _is_accurate(errors[k : k + 2])), None)) is None:
        return None
    seconds, _, unknowns, factorizations = runs[rung]
    again = [program(job, mesh_of, LADDER[rung])[0] for _ in range(REPEATS * (seconds < SHORT))]
    return min(seconds, *again, np.inf), errors[rung], unknowns, factorizations


PROGRAMS = {
    "fevar": by_fevar,
    "fevar, 8 steps": partial(by_fevar, steps=8),
    "FElupe, soft": partial(by_felupe, penalty=1e3),
    "FElupe, stiff": partial(by_felupe, penalty=1e4),
    "CalculiX": partial(by_calculix, penalty=1e3),
}

if __name__ == "__main__":
    by_fevar(*o_ring(), 2)  # which imports all that is needed
    print("| problem | program | seconds | error | unknowns | factorisations |")
    for case in [globals()[name] for name in sys.argv[1:]] or (o_ring, block, seal):
        for name, program in PROGRAMS.items():
            run = first_accurate(name, program, *case())
            cells = "{:.2f} | {:.2%} | {:,} | {}".format(*run) if run else "not done | | |"
            print(f"| {case.__name__} | {name} | {cells} |", flush=True)
