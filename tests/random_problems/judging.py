"""Solve a case both ways, and say whether fevar's verdict is true."""

import warnings
from collections.abc import Callable
from dataclasses import asdict, replace
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

import fevar
from harness import PLAIN, solve_disguised
from random_problems import models, own_energies
from random_problems.conic import SECONDS, reference
from random_problems.features import drawn_features

SLACK = 10  # times `tol`, by which an energy may exceed the reference's
LEAST_ENERGY = 1e-9  # in units of order 1, a smaller energy counts as 0
FEASIBLE = 1e-8


class Verdict(StrEnum):
    CORRECT = "correct"
    UNCONFIRMED = "unconfirmed"  # Clarabel fell short, and found no feasible point below fevar's
    STALLED = "stalled"
    REFUSED = "refused"
    FALSE_CONVERGED = "false converged"
    FALSE_UNBOUNDED = "false unbounded"
    FALSE_BRACKET = "false bracket"


class Attempt(NamedTuple):
    """fevar's result, and in the reference's units its point and the force of the term with a given number."""

    result: Any
    u: np.ndarray
    force: Callable | None = None


def case(seed, **overrides):
    features, random = replace(drawn_features(seed), **overrides), np.random.default_rng([seed, 1])
    if features.family in models.FAMILIES:
        return models.FAMILIES[features.family](random, features)
    return own_energies.FAMILIES[features.family](own_energies.Ingredients(random, features))


def check(seed, disguise=PLAIN, norm="adaptive", **overrides):
    """The `disguise` may renumber the nodes. The units are among the drawn features."""
    return {"seed": seed} | judged(case(seed, **overrides), disguise=disguise, norm=norm)


def judged(problem, reference=reference, disguise=PLAIN, norm="adaptive"):
    """A row with the problem's features, fevar's counts and errors, and the `verdict`.

    A fixed norm has no time limit.
    """
    options = {"tol": problem.features.tol, "norm": norm, "max_time": SECONDS if norm == "adaptive" else None}
    row = asdict(problem.features) | problem.notes | {"terms": [str(term) for term in problem.terms]}
    try:
        with warnings.catch_warnings(action="ignore"):
            found = (_run if problem.run else _solve)(problem, disguise, options)
    except fevar.InputError as error:
        return row | {"message": str(error), "verdict": _of_refusal(problem, str(error))}
    status = found.result.status
    row |= {"status": status, "factorizations": found.result.factorizations}
    row |= {"solves": found.result.gradients, "method": found.result.attempts[-1]["method"]}
    row["message"] = " ".join(found.result.warnings) if problem.run else found.result.message
    if status == "unbounded":
        return row | {"verdict": Verdict.CORRECT if problem.expected == status else Verdict.FALSE_UNBOUNDED}
    if problem.expected != "minimum":
        return row | {"verdict": Verdict.FALSE_CONVERGED if status == "converged" else Verdict.STALLED}
    return row | _compared(problem, found, reference(problem))


def _of_refusal(problem, message):
    words = {"infeasible": "cannot all hold", "unbounded": "no equilibrium"}.get(problem.expected)
    if words and words in message:
        return Verdict.CORRECT
    return Verdict.REFUSED


def _compared(problem, found, theirs):
    features, best = problem.features, problem.repaired(np.nan_to_num(theirs.u))
    if problem.violation(problem.inside) <= 0:
        best = min(best, problem.inside, key=problem.energy)
    least = problem.energy(best)
    scale, excess = max(abs(least + features.constant), LEAST_ENERGY), problem.energy(found.u) - least
    row = {
        "reference": theirs.status,
        "error": float(excess / scale),
        "violation": float(problem.violation(found.u)),
    }
    if found.result.status != "converged":
        return row | {"verdict": Verdict.STALLED}
    is_worse = (
        excess > SLACK * features.tol * scale + problem.rounding(best) and problem.violation(best) <= 1e-12
    )
    is_cheeger = features.family == "one_laplacian"
    if is_worse or (row["violation"] > FEASIBLE * max(1, features.shift) and not is_cheeger):
        return row | {"verdict": Verdict.FALSE_CONVERGED}
    if is_cheeger and not _is_ordered(problem, found.result.results):
        return row | {"verdict": Verdict.FALSE_BRACKET}
    if (
        found.force
        and len(theirs.forces) == 1
        and problem.terms[0].kind == "square"
        and theirs.status == "Solved"
    ):
        row["force_error"] = _force_error(problem, found, theirs)
    is_sure = theirs.status == "Solved" or abs(row["error"]) <= max(SLACK * features.tol, 1e-6)
    return row | {"verdict": Verdict.CORRECT if is_sure else Verdict.UNCONFIRMED}


def _force_error(problem, found, theirs):
    """Of the only nonsmooth term, whose force is unique; in the sum of moduli, relative to it or to the loads."""
    ((number, force),) = theirs.forces.items()
    loads = sum(np.abs(term.y.force(term.weight)).sum() for term in problem.terms if term.kind == "linear")
    return float(
        np.abs(found.force(number)[theirs.free] - force).sum() / max(np.abs(force).sum(), loads, 1e-6)
    )


def _is_ordered(problem, results):
    """Whether lower ≤ h ≤ upper ≤ eigenvalue, where h is known. The bounds are widened for rounding."""
    length = problem.features.units.length
    lower, upper, eigenvalue = (results[key] * length for key in ("lower_bound", "upper_bound", "eigenvalue"))
    exact = problem.notes.get("h", lower)
    return lower <= upper <= eigenvalue * (1 + 1e-11) and lower * (1 - 1e-11) <= exact <= upper * (1 + 1e-11)


def _solve(problem, disguise, options):
    features, (energy, start, terms) = problem.features, own_energies.in_fevar(problem)
    units, result = (
        features.units,
        solve_disguised(disguise, energy, start, fixed=problem.fixed, **options),
    )

    def force(number):
        y = problem.terms[number].y
        unit = units.u * units.length ** (problem.basis.mesh.dim() - y.codimension - y.order) / units.energy
        return y.force(result.multiplier(terms[number])) * unit

    return Attempt(result, result.u / units.u - features.shift, force if disguise == PLAIN else None)


def _run(problem, disguise, options):
    features, dimension = problem.features, problem.basis.mesh.dim()
    (table, mesh), units = problem.run, features.units
    result = fevar.run(table, mesh if disguise == PLAIN else disguise.mesh(mesh), **options)
    nodes = np.argsort(disguise.order(mesh.nvertices))
    assert np.allclose(result.points[nodes, :dimension].T / units.length, problem.basis.mesh.p, atol=1e-12)
    if features.family == "contact":
        return Attempt(result, result.fields["displacement"][nodes, :dimension].ravel() / units.u)
    u, masses = result.fields["u"][nodes], problem.terms[2].y.weights
    if features.family == "one_laplacian":
        return Attempt(result, u * masses.sum() / (masses @ np.abs(u)))
    if features.family == "bingham":
        return Attempt(result, u / units.u)
    force = -result.fields["multiplier"][nodes] * masses * units.length**2 / units.u
    return Attempt(result, u / units.u - features.shift, lambda number: force)
