"""What must hold along a ladder of meshes, under a disguise, and for drawn jobs."""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import pytest

from harness.disguises import PLAIN
from harness.meshes import COARSE, LADDER

# A count is level if it stays within this factor of the coarse mesh's, plus the steps that a path may add for a
# sharper active set. A count that follows the cells would be four times as large on the finest mesh.
LEVEL, SLACK = 2, 10
SOLVED = 1e-6  # relative differences below this are the solver's, and not the mesh's


class Outcome(NamedTuple):
    status: str
    value: float
    factorizations: int


def check_ladder(job, exact=None, rungs=LADDER, accurate=None, is_level=True):
    """The verdict and the count are checked on all `rungs`, and the error on those that are `accurate`, or on all.

    Without an `exact` value, that of the finest uniform mesh stands in.
    """
    found = {rung: job(rung, PLAIN) for rung in rungs}
    assert {outcome.status for outcome in found.values()} == {"converged"}, found
    counts = [outcome.factorizations for outcome in found.values()]
    assert not is_level or max(counts) <= LEVEL * counts[0] + SLACK, found
    if values := {rung: found[rung].value for rung in (rungs if accurate is None else accurate)}:
        _check_errors(values, exact)


def _check_errors(values, exact):
    """A graded mesh is no worse than the coarse one.

    Along one axis the error of the other stays, and the two may have cancelled. So that is held to twice as much.
    """
    uniform = [rung for rung in values if not (rung.is_graded or rung.is_one_sided)]
    best = values[uniform[-1]] if exact is None else exact
    errors = {rung: max(abs(value / best - 1), SOLVED) for rung, value in values.items()}
    for coarser, rung in pairwise(uniform):
        assert errors[rung] <= errors[coarser], (rung, values)
    for rung in set(values) - set(uniform):
        assert errors[rung] <= (2 if rung.is_one_sided else 1) * errors[uniform[0]], (rung, values)


def check_disguise(job, disguise, rel=SOLVED, rung=COARSE):
    """`rel` is for a disguise that changes the discrete problem, as swapping the sides of a pair does."""
    plain, disguised = job(rung, PLAIN), job(rung, disguise)
    assert (plain.status, disguised.status) == ("converged", "converged")
    assert disguised.value == pytest.approx(plain.value, rel=rel, abs=0)


def check_drawn(judge, seeds, right):
    """`judge` gives a seed's verdict, and all must be among the `right` ones."""
    verdicts = {seed: judge(seed) for seed in seeds}
    assert not {seed: verdict for seed, verdict in verdicts.items() if verdict not in right}, Counter(
        verdicts.values()
    )
