"""The multipliers that the splitting reports, and how rough they may be."""

import math

import numpy as np

from fevar.energy.multipliers import Multipliers
from fevar.splitting.estimates import stored_share
from fevar.splitting.parameters import REPORT
from fevar.splitting.path import Path
from fevar.splitting.proof import Proof


def multipliers_of(proof: Proof, path: Path) -> Multipliers:
    """Those of the proof. The rows' own tell which are on their kinks, and a bound that is not met has no force."""
    energy, found = proof.point.energy, list(proof.duals.rows)
    active = [np.zeros(len(integral.weights), dtype=bool) for integral in energy.integrals]
    for rows, split in zip(path.rows, path.splits):
        active[rows.number] = is_held = rows.is_on_kink(split.dual) & rows.is_used
        z = rows.integral.integrand.project(found[rows.number])
        found[rows.number] = z * is_held if rows.integral.is_constraint else z
    # The dual field of a quotient without constraints is seldom unique, and no force.
    has_forces = any(rows.integral.is_constraint or energy.denominator is None for rows in path.rows)
    error = _roughness(proof, path) if has_forces else 0.0
    return Multipliers(energy, found, active, proof.point.x + proof.duals.move, error)


def _roughness(proof: Proof, path: Path) -> float:
    """The energy is flat at its minimum, so forces have half its digits; and fewer in a part that is far stiffer.

    That shows in how much they change from the rows' own dual values to the balanced ones.
    """
    point, free = proof.point, path.free
    gap = proof.certificate.gap / (stored_share(point) or 1.0)
    change = total = 0.0
    for rows, split in zip(path.rows, path.splits):
        balanced = proof.duals.rows[rows.number]
        change += float(np.abs(rows.integral.assemble(balanced - split.dual)) @ free)
        total += float(np.abs(rows.integral.assemble(balanced)) @ free)
    return REPORT.multiplier_error * max(math.sqrt(gap), change / total if total else 0.0)
