"""Bolts and hubs. Units are N, mm and MPa."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from skfem import MeshTet, MeshTet2, MeshTri

from fevar.arrays import Array
from fevar.validation.exact import Check, Run
from fevar.validation.meshes import assembly, ring

STEEL, SHEAR_MODULUS = {"young": 210000, "poisson": 0.3}, 210000 / 2.6
PRELOAD = 20000
PULLS = 10000, 20000, 27000, 30000  # the last two open the joint
ACCURACY = 3e-3


def bolted_joint(run: Run) -> list[Check]:
    """A shank of radius 5 whose head is bonded to a flange, which rests on its mirror image and is pulled at its rim.

    The values come from finer meshes, on which the end of the shank was moved and held. CalculiX has the forces 20268,
    22063 and 30000.
    """
    problem = {
        "model": "contact",
        "plane": "axisymmetric",
        "order": 2,
        "material": STEEL,
        "stage": [{"steps": 1}] * (1 + len(PULLS)),
        "bolt": {"on": "x < 5 and abs(y) < 10", "axis": [0, 1], "force": PRELOAD},
    }
    edges = [{"name": side, "at": [5.5, 0], "on": side} for side in ("y > 0", "y < 0")]
    pulls = [{"on": f"rim {side}", "value": [0, side], "factor": [0, *PULLS]} for side in (1, -1)]
    half = {
        "fixed": {"on": "y < 1e-9 and x < 5.001", "y": 0},
        "force": pulls[0],
        "probe": edges[0],
        "contact": {"on": "upper", "obstacle": {"shape": "plane", "point": [0, 0], "normal": [0, 1]}},
    }
    whole = {
        "fixed": {"at": [0, 16], "y": 0},
        "force": pulls,
        "probe": edges,
        "contact": {"on": "upper", "against": "lower"},
    }
    return [
        *_joint_checks("half", run(problem | half, _joint(is_whole=False)).steps, 1),
        *_joint_checks("whole", run(problem | whole, _joint(is_whole=True)).steps, 2),
    ]


def _joint_checks(model: str, steps: list[dict[str, Any]], halves: int) -> list[Check]:
    """Once the joint is open, its least gap is linear in the load."""
    bolts = [step["bolts"]["1"] for step in steps]
    heights = [[probe["displacement"][1] for probe in step["probes"].values()] for step in steps[-2:]]
    gaps = [upper - sum(lower) for upper, *lower in heights]
    opening = PULLS[-2] - gaps[0] * (PULLS[-1] - PULLS[-2]) / (gaps[1] - gaps[0])
    return [
        Check(f"{model}: shortening", bolts[0]["shortening"], halves * 0.02310, ACCURACY),
        *(
            Check(f"{model}: bolt force under {pull}", bolts[1 + PULLS.index(pull)]["force"], force, ACCURACY)
            for pull, force in ((10000, 20272), (20000, 22065), (30000, 30000))
        ),
        Check(f"{model}: load that opens it", opening, 23603, ACCURACY),
    ]


def _joint(is_whole: bool) -> MeshTri:
    """With the faces `upper` and `lower` of the flanges, which share no node."""
    radii, heights = _graded([0, 5, 5.5, 8, 15], [9, 6, 10, 12]), _graded([0, 10, 16], [18, 10])
    mesh = MeshTri.init_tensor(radii, np.union1d(-heights, heights) if is_whole else heights)
    mesh = mesh.remove_elements(lambda x: np.where(abs(x[1]) < 10, (x[0] > 5) & (x[0] < 5.5), x[0] > 8))
    points, cells = mesh.p, mesh.t
    if is_whole:
        on_face = np.flatnonzero((points[1] == 0) & (points[0] > 5.25))
        twins = np.arange(points.shape[1])
        twins[on_face] = points.shape[1] + np.arange(len(on_face))
        cells = np.where(points[1, cells].mean(axis=0) < 0, twins[cells], cells)
        mesh = MeshTri(np.hstack([points, points[:, on_face]]), cells)
    facets = mesh.facets_satisfying(lambda x: (x[1] == 0) & (x[0] > 5.25), boundaries_only=True)
    is_upper = mesh.p[1, mesh.t[:, mesh.f2t[0, facets]]].mean(axis=0) > 0
    rims = mesh.facets_satisfying(lambda x: x[0] == 15)
    is_above = mesh.p[1, mesh.facets[:, rims]].mean(axis=0) > 0
    groups = {
        "upper": facets[is_upper],
        "lower": facets[~is_upper],
        "rim 1": rims[is_above],
        "rim -1": rims[~is_above],
    }
    return mesh.with_boundaries(groups)


def _graded(breaks: list[float], counts: list[int]) -> Array:
    """Grid lines that crowd toward each break, where the corners are."""
    shares = [np.linspace(0, 1, count + 1)[:-1] for count in counts]
    pieces = [
        low + (high - low) * s**2.5 / (s**2.5 + (1 - s) ** 2.5)
        for (low, high), s in zip(pairwise(breaks), shares)
    ]
    return np.r_[np.concatenate(pieces), breaks[-1]]


def twisted_shaft(run: Run) -> list[Check]:
    """A skew tube with the radii 10 and 20 and the length 100. It turns by TL/GJ, and its stress is Tr/J."""
    box = MeshTet.init_tensor(np.linspace(10, 20, 3), np.linspace(0, 2 * np.pi, 33), np.linspace(0, 100, 11))
    radii, angles, lengths = MeshTet2.from_mesh(box).doflocs
    frame = np.array([[2, 2, -1], [-1, 2, 2], [2, -1, 2]]) / 3  # the last row is the tube's axis
    tube = MeshTet2(frame.T @ np.array([radii * np.cos(angles), radii * np.sin(angles), lengths]), box.t)
    ends = {name: box.facets_satisfying(lambda x, z=z: x[2] == z) for name, z in (("foot", 0), ("head", 100))}
    torque, polar_moment = 1e6, math.pi / 2 * (20**4 - 10**4)
    problem = {
        "model": "contact",
        "merge_nodes": True,
        "material": STEEL,
        "fixed": {"on": "foot", "value": [0, 0, 0]},
        "hub": {"on": "head", "moment": (torque * frame[2]).tolist()},
        "probe": {"name": "wall", "at": (15 * frame[1] + 50 * frame[2]).tolist()},
    }
    results = run(problem, assembly(tube.with_boundaries(ends))).results
    return [
        Check(
            "rotation",
            results["hubs"]["1"]["rotation"] @ frame[2],
            torque * 100 / (SHEAR_MODULUS * polar_moment),
            ACCURACY,
        ),
        Check(
            "shear stress",
            results["probes"]["wall"]["von_mises"] / math.sqrt(3),
            torque * 15 / polar_moment,
            ACCURACY,
        ),
        Check("moment of the reactions", results["reaction_moments"]["foot"] @ frame[2], -torque, 1e-9),
    ]


def twisted_ring(run: Run) -> list[Check]:
    """A ring with the radii a = 10 and b = 30 is held outside. A hub in its bore turns by M(1/a² − 1/b²)/4πG."""
    mesh, stiffness = (
        assembly(ring(10, 30, 32, 10, 2, "ring")),
        4 * math.pi * SHEAR_MODULUS / (1 / 10**2 - 1 / 30**2),
    )
    problem = {"model": "contact", "material": STEEL, "fixed": {"on": "ring_outer", "value": [0, 0]}}
    loaded, turned = (
        run(problem | {"hub": {"on": "ring_inner"} | drive}, mesh).results["hubs"]["1"]
        for drive in ({"moment": 1e5}, {"rotation": 1e-3})
    )
    return [
        Check("rotation under a moment", loaded["rotation"], 1e5 / stiffness, ACCURACY),
        Check("moment of a rotation", turned["moment"], 1e-3 * stiffness, ACCURACY),
    ]


CASES: dict[str, Callable[[Run], list[Check]]] = {
    case.__name__: case for case in (bolted_joint, twisted_shaft, twisted_ring)
}
