"""What each heuristic of the Newton method is worth: the same problems with each switched off in turn.

    python tests/benchmarks/heuristics.py SEEDS [HEURISTIC ...]

The problems are the bundled ones, some nonconvex ones, and the first SEEDS random convex ones.
"""

import math
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from threadpoolctl import threadpool_limits

import fevar
import nonconvex_problems
from fevar.io import bundled
from fevar.newton.interior.parameters import (
    ARMIJO,
    BARRIER,
    BOUNDARY,
    CURVATURE,
    MERIT,
    PRECISION,
    QUOTIENT,
    RECOVERY,
    SHIFT,
    START,
)
from fevar.solvers.parameters import PENALTIES, RETRIES, STARTS
from random_problems import case, judged
from random_problems.conic import reference

OFF = {  # the value that switches each off
    "deepest": (BARRIER, 0),
    "full_step": (BARRIER, 0),
    "enough": (BARRIER, 0),
    "jammed_step": (BARRIER, 0),
    "safeguard": (BARRIER, False),
    "clipped_rows": (BOUNDARY, 0),
    "least_centrality": (BOUNDARY, 0),
    "corrector_gain": (BOUNDARY, 0),
    "shortest": (MERIT, 2),
    "allowed_rise": (MERIT, 0),
    "trials": (ARMIJO, 1),
    "deep_cut": (ARMIJO, 0.5),
    "steady_rise": (ARMIJO, math.inf),
    "doublings": (ARMIJO, 0),
    "drift": (ARMIJO, math.inf),
    "shares": (CURVATURE, (1.0,)),
    "most_infeasibility": (CURVATURE, math.inf),
    "short_step": (CURVATURE, 0),
    "least_stiffness": (CURVATURE, 0),
    "memory": (SHIFT, 0),
    "stale": (QUOTIENT, 0),
    "motion": (START, 0),
    "reach": (START, 0),
    "least": (BARRIER, 0),
    "stiffness": (PRECISION, math.inf),
    "felt": (SHIFT, math.inf),
    "rounds": (RECOVERY, 1),
    "depth": (RECOVERY, 1),
    "far_better": (STARTS, 0),
    "gaps": (RETRIES, (0.1,)),
    "tries": (PENALTIES, 1),
}


@contextmanager
def switched_off(name):
    parameters, value = OFF[name]
    usual = getattr(parameters, name)
    vars(parameters)[name] = value
    try:
        yield
    finally:
        vars(parameters)[name] = usual


def solver_of(problem):
    """A function that solves the problem, and returns the verdict and the count of factorisations."""
    if isinstance(problem, int):
        drawn = case(problem)
        theirs = reference(drawn) if drawn.expected == "minimum" else None
        return lambda: ((row := judged(drawn, lambda _: theirs))["verdict"], row.get("factorizations", 0))
    if problem in nonconvex_problems.PROBLEMS:
        solve = partial(fevar.solve, **nonconvex_problems.PROBLEMS[problem]())
    else:
        solve = partial(fevar.run, problem)
    return lambda: ((result := solve()).status, result.factorizations)


def outcomes(names, problem):
    with threadpool_limits(1):
        solve = solver_of(problem)
        found = {"none": solve()}
        for name in names:
            with switched_off(name):
                found[name] = solve()
    return found


if __name__ == "__main__":
    names = sys.argv[2:] or list(OFF)
    problems = [*bundled.problems(), *nonconvex_problems.PROBLEMS, *range(int(sys.argv[1]))]
    with ProcessPoolExecutor() as pool:
        rows = dict(zip(problems, pool.map(partial(outcomes, names), problems)))
    print(f"{len(rows)} problems, {sum(row['none'][1] for row in rows.values())} factorisations")
    print(
        "| switched off | problems changed | more factorisations | other verdicts |\n| --- | --- | --- | --- |"
    )
    for name in names:
        changed = {problem: row for problem, row in rows.items() if row[name] != row["none"]}
        more = sum(row[name][1] - row["none"][1] for row in changed.values())
        others = [f"{p}: {row[name][0]}" for p, row in changed.items() if row[name][0] != row["none"][0]]
        print(f"| {type(OFF[name][0]).__name__}.{name} | {len(changed)} | {more:+} | {', '.join(others)} |")
