"""FElupe and CalculiX on a rubber part between rigid plates. Each gives its seconds, force, unknowns and iterations.

Both hold their contacts by a `penalty`, in shear moduli over a unit length. Where a run fails, its force is NaN.
"""

import time
from itertools import product
from subprocess import CalledProcessError
from types import SimpleNamespace
from typing import NamedTuple

import felupe
import numpy as np
from calculix import increment_line, solved

STEPS = 8, 16, 32, 64  # FElupe cuts no step. Only the time of the first number that goes through counts
TIMEOUT = 40


class Plate(NamedTuple):
    """It lies across an `axis`, and faces its `side`. It moves from `start` by `travel`."""

    axis: int
    side: int
    start: float
    travel: float


def by_felupe(job, mesh_of, count, penalty):
    """With linear cells and a constant pressure, which is its element for rubber."""
    for steps in STEPS:
        started = time.perf_counter()
        try:
            with np.errstate(all="ignore"):
                found = _felupe_run(job, mesh_of(count, 1), steps, penalty)
        except ValueError:
            if time.perf_counter() - started > TIMEOUT:
                break
        else:
            return time.perf_counter() - started, *found
    return time.perf_counter() - started, np.nan, 0, 0


def _felupe_run(job, mesh, steps, penalty):
    """FElupe's axis of revolution is the first, so a ring's axes are swapped."""
    dimension, is_round = mesh.dim, job.plane == "axisymmetric"
    axes = [1, 0] if is_round else list(range(dimension))
    mesh = felupe.Mesh(mesh.points[:, axes], mesh.cells[:, ::-1] if is_round else mesh.cells, mesh.cell_type)
    count, size = mesh.npoints, np.median(np.ptp(mesh.points[mesh.cells], axis=1))
    skin = np.unique(_outer_faces(mesh.cells)[0])
    mesh.add_points([plate.start * np.eye(dimension)[axes[plate.axis]] for plate in job.plates])
    region = felupe.RegionQuad(mesh) if dimension == 2 else felupe.RegionHexahedron(mesh)
    kind = {"axisymmetric": felupe.FieldAxisymmetric, "strain": felupe.FieldPlaneStrain, None: felupe.Field}
    field = felupe.FieldContainer([displacement := kind[job.plane](region, dim=dimension)])
    body = felupe.SolidBodyNearlyIncompressible(felupe.NeoHooke(mu=2 * job.c10), field, bulk=job.bulk)
    area = size ** (dimension - 1) * (2 * np.pi * mesh.points[skin, 1].mean() if is_round else 1)

    def held(is_held, axis):
        return felupe.Boundary(displacement, mask=is_held[:, None] & (np.arange(dimension) == axis))

    numbers, contacts, ramp = np.arange(mesh.npoints), [], {}
    boundaries = [
        held((numbers < count) & (abs(mesh.points[:, axes[axis]]) < 1e-9), axes[axis]) for axis in job.mirrors
    ]
    for centre, plate in enumerate(job.plates, count):
        boundaries += (own := [held(numbers == centre, axis) for axis in range(dimension)])
        ramp[own[axes[plate.axis]]] = plate.travel * np.arange(1, steps + 1) / steps
        normal, stiffness = plate.side * np.eye(dimension)[axes[plate.axis]], penalty * 2 * job.c10 * area
        contacts.append(
            felupe.ContactRigidPlane(field, skin, centre, normal, job.friction, stiffness, stiffness / 10)
        )
    step = felupe.Step([body, *contacts], ramp=ramp, boundaries=dict(enumerate(boundaries)))
    results = [
        (result.iterations, result.fun)
        for result in step.generate(x0=field, verbose=False, maxiter=40, tol=1e-4)
    ]
    force = results[-1][1].reshape(-1, dimension)[count, axes[job.plates[0].axis]]
    return abs(force), count * dimension, sum(iterations for iterations, _ in results)


# The corners of CalculiX's sides S1, S2 and so on.
SIDES = {
    4: [[0, 1], [1, 2], [2, 3], [3, 0]],
    8: [[0, 1, 2, 3], [4, 7, 6, 5], [0, 4, 5, 1], [1, 5, 6, 2], [2, 6, 7, 3], [3, 7, 4, 0]],
}
FACING = {2: {(0, 1): 2, (0, -1): 4, (1, -1): 1}, 3: {(0, 1): 4, (0, -1): 6, (1, -1): 3}}
CORNERS = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]]
SECTOR = 180  # it reports the forces on 2° of a body of revolution


def _outer_faces(cells):
    """Their corners, and for each its cell and its side."""
    sides = SIDES[cells.shape[1]]
    faces = cells[:, sides].reshape(-1, len(sides[0]))
    _, first, uses = np.unique(np.sort(faces, axis=1), axis=0, return_index=True, return_counts=True)
    return faces[first[uses == 1]], *np.divmod(first[uses == 1], len(sides))


def by_calculix(job, mesh_of, count, penalty):
    """With quadratic cells and reduced integration. Each plate is one cell, all of whose nodes are moved."""
    mesh = mesh_of(count, 2)
    dimension, points, cells = mesh.dim, mesh.points.round(10), mesh.cells
    kinds = {"axisymmetric": ("CAX8R", "CAX4"), "strain": ("CPE8R", "CPE4"), None: ("C3D20R", "C3D8")}[
        job.plane
    ]
    section = ["1."] * (job.plane == "strain")
    lines = ["*NODE", *(_row(k, *point) for k, point in enumerate(points, 1))]
    lines += [f"*ELEMENT, TYPE={kinds[0]}, ELSET=BODY"]
    lines += [
        _row(k, *nodes[:15]) + (",\n" + _row(*nodes[15:])) * (dimension == 3)
        for k, nodes in enumerate(cells + 1, 1)
    ]
    lines += ["*MATERIAL, NAME=RUBBER", "*HYPERELASTIC, NEO HOOKE", _row(job.c10, 2 / job.bulk)]
    lines += ["*SOLID SECTION, ELSET=BODY, MATERIAL=RUBBER", *section]
    lines += ["*MATERIAL, NAME=RIGID", "*ELASTIC", "1., 0."]
    faces, owners, sides = _outer_faces(cells[:, : 2**dimension])
    is_free = ~(abs(points[faces][:, :, job.mirrors]) < 1e-9).all(axis=1).any(axis=1)
    lines += ["*SURFACE, NAME=SKIN", *(f"{k + 1}, S{s + 1}" for k, s in zip(owners[is_free], sides[is_free]))]
    lines += ["*SURFACE INTERACTION, NAME=LAW", "*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR"]
    lines += [f"{penalty * 2 * job.c10:.1f}"]
    lines += ["*FRICTION", _row(job.friction, penalty * job.c10 / 5)] * bool(job.friction)
    fixed = [_row(k + 1, a + 1, a + 1) for a in job.mirrors for k in np.flatnonzero(abs(points[:, a]) < 1e-9)]
    for number, plate in enumerate(job.plates):
        low, high = points.min(axis=0) - 1, points.max(axis=0) + 0.7 * np.ptp(points, axis=0)
        low[plate.axis], high[plate.axis] = sorted([plate.start, plate.start - plate.side])
        corners = np.where(np.array(CORNERS)[: 2**dimension, :dimension], high, low)
        nodes, cell = len(points) + 8 * number + 1 + np.arange(len(corners)), len(cells) + number + 1
        lines += [
            f"*NODE, NSET=N{number}",
            *(_row(k, *corner) for k, corner in zip(nodes, corners.round(10))),
        ]
        lines += [f"*ELEMENT, TYPE={kinds[1]}, ELSET=E{number}", _row(cell, *nodes)]
        lines += [f"*SOLID SECTION, ELSET=E{number}, MATERIAL=RIGID", *section]
        lines += [f"*SURFACE, NAME=P{number}", f"{cell}, S{FACING[dimension][plate.axis, plate.side]}"]
        lines += ["*CONTACT PAIR, INTERACTION=LAW, TYPE=SURFACE TO SURFACE", f"SKIN, P{number}"]
        fixed += [
            _row(k, a + 1, a + 1, plate.travel * (a == plate.axis))
            for k, a in product(nodes, range(dimension))
        ]
    lines += ["*STEP, NLGEOM, INC=1000", "*STATIC", increment_line(STEPS[0]), "*BOUNDARY", *fixed]
    lines += ["*NODE PRINT, NSET=N0, TOTALS=ONLY", "RF", "*END STEP"]
    started = time.perf_counter()
    try:
        answer = solved(SimpleNamespace(lines=lines), TIMEOUT)
    except CalledProcessError:
        answer = None
    if answer is None:
        return time.perf_counter() - started, np.nan, 0, 0
    force = abs(answer.force[job.plates[0].axis]) * (SECTOR if job.plane == "axisymmetric" else 1)
    return answer.seconds, force, points.size, answer.iterations


def _row(*values):
    return ", ".join(map(str, values))
