"""The verdict on an assembly, over the ladder of meshes and the disguises.

Every run must converge, give no warning but that its mesh is coarse, and keep the limits below. The finest uniform mesh
is no worse than the coarse one. A disguise that leaves the discrete problem as it is leaves the answer too.
"""

from functools import cache

import numpy as np

from assemblies.drawing import drawn
from fevar import InputError
from harness import COARSE, DISGUISES, LADDER, PLAIN, Rung, run_disguised

RIGHT, WARNED, WRONG = "right", "warned", "silently wrong"
SOLID_LADDER = COARSE, Rung(2), Rung(2, is_graded=True), Rung(4, is_one_sided=True)
COARSENESS = "too coarse", "nodes wide", "ripples"
PINNED = "Nothing drives or resists"
SAME_PROBLEM = "turned", "other units", "widened"  # renumbering changes how bricks are split into tetrahedra

# Flat parts under a uniform stress have it exactly, but for the change of shape that large sliding takes in.
FLAT = {"stress": 1e-2, "mean pressure": 1e-2, "pressure": 0.05, "force": 1e-2}
# A quarter turn in five straight facets has 1.6% less area. A ring that is one linear cell thick is too stiff, and
# linear cells with irregular diagonals make its pressure ripple, against a rigid hub too.
CURVED = {
    1: {"mean pressure": 0.1, "pressure": 0.4, "force": 0.02},
    2: {"mean pressure": 0.03, "pressure": 0.25, "force": 0.02},
}
# Sharp edges make every mesh too stiff: a rib that is one cell wide by up to half. None may be too soft.
STIFFEST, SOFTEST = -0.5, 0.02
NOISE = 5e-3  # smaller errors come from the reference, or cancel by chance


def judged(seed, family=None, is_whole=True):
    """The verdict, its reason, and the errors of each run. Unless `is_whole`, the ladder is the coarse mesh alone."""
    job = drawn(seed, family)
    sinking = job.sinking and cache(job.sinking)
    ladder = (SOLID_LADDER if job.meshing.dimension == 3 else LADDER) if is_whole else (COARSE,)
    runs = {rung: (rung, PLAIN) for rung in ladder} | {
        name: (COARSE, guise) for name, guise in DISGUISES.items()
    }
    found, verdict, reason = {}, RIGHT, ""
    for name, (rung, disguise) in runs.items():
        try:
            solution, found[name] = errors(job, rung, disguise, sinking)
        except InputError as error:
            return "refused", f"{name}: {error}", found
        if solution.status != "converged":
            return "stalled", str(name), found
        warnings = [text for text in solution.warnings if not text.startswith(PINNED)]
        if (miss := _miss(job, found[name])) and not warnings:
            return WRONG, f"{name}: {miss}", found
        if miss or (warnings := [text for text in warnings if not any(kind in text for kind in COARSENESS)]):
            verdict, reason = WARNED, reason or f"{name}: {miss} {warnings[0]}"
    if change := _change(found, [rung for rung in ladder if not (rung.is_graded or rung.is_one_sided)][-1]):
        return WRONG, change, found
    return verdict, reason, found


def errors(job, rung, disguise, sinking):
    """The solution, and its relative errors by their names. That of the `pressure` is the nodes' root mean square."""
    mesh, guise = job.meshing.mesh(job.parts, rung), disguise.allowed_for(job.table)
    solution, energy = run_disguised(job.table, mesh, disguise)
    first, fields, found = solution.results["contacts"]["1"], solution.fields, {}
    if job.pressure:
        pressure = guise.unit * job.pressure
        nodal = fields["contact_pressure"][fields["state"] > 0] / pressure - 1
        found["mean pressure"] = first["normal_force"] / (first["area"] or np.inf) / pressure - 1
        found["pressure"] = np.sqrt(np.mean(nodal**2)) if len(nodal) else 1.0
        found["peak pressure"] = solution.results["max_pressure"] / pressure - 1
        if not job.is_curved:
            found["stress"] = np.ptp(fields["nodal_von_mises"]) / pressure
    if job.force:
        up = guise.rotation(job.meshing.dimension)[:, 1] * (-1 if guise.is_swapped else 1)
        lengths = job.meshing.dimension - (job.sweep != "axisymmetric")
        found["force"] = first["force"] @ up / (guise.unit * guise.length**lengths) / job.force - 1
    if job.sinking:
        found["sinking"] = -2 * energy / job.force / sinking() - 1
    return solution, found


def _miss(job, found):
    limits = {
        name: (-limit, limit)
        for name, limit in (CURVED[job.table["order"]] if job.is_curved else FLAT).items()
    }
    for name, (low, high) in (limits | {"sinking": (STIFFEST, SOFTEST)}).items():
        if not low <= found.get(name, 0) <= high:
            return f"the {name} is off by {found[name]:.2g}."
    return ""


def _change(found, finest):
    for name in ("mean pressure", "force", "sinking"):
        if (coarse := found[COARSE].get(name)) is None:
            continue
        if abs(found[finest][name]) > max(abs(coarse), NOISE):
            return f"the {name} is off by {coarse:.2g} on the coarse mesh, and {found[finest][name]:.2g} on the finest."
        for guise in SAME_PROBLEM:
            if abs(found[guise][name] - coarse) > NOISE:
                return f"{guise}: the {name} changes by {found[guise][name] - coarse:.2g}."
    return ""
