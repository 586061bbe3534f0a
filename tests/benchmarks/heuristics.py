"""What each heuristic number is worth: the same problems with one number changed at a time.

    python tests/benchmarks/heuristics.py SEEDS [CHANGE ...]

A change is written as Barrier.deepest=0, or as Barrier.deepest for a third and three times its value, or as Barrier
for all numbers of that class. Without any, every number of the solvers and the models is varied.

The problems are the bundled ones, nonconvex ones, the first SEEDS random convex ones, and a quarter as many with
Coulomb friction. A problem is solved again only for the numbers that its solve has read.
"""

import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from functools import partial
from importlib import import_module
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from threadpoolctl import threadpool_limits

import coulomb_problems
import fevar
import nonconvex_problems
from fevar.io import bundled
from random_problems import case, judged
from random_problems.conic import reference

PACKAGES = (
    "newton",
    "newton.interior",
    "newton.semismooth",
    "splitting",
    "solvers",
    "models",
    "models.solid",
)
FACTOR = 3
READ = set()


def parameter_objects():
    for package in PACKAGES:
        for value in vars(import_module(f"fevar.{package}.parameters")).values():
            if is_dataclass(value) and not isinstance(value, type):
                yield value


NUMBERS = {
    f"{type(holder).__name__}.{field.name}": holder
    for holder in parameter_objects()
    for field in fields(holder)
}


def note_reads():
    def read(holder, name):
        READ.add(f"{type(holder).__name__}.{name}")
        return object.__getattribute__(holder, name)

    for holder in parameter_objects():
        type(holder).__getattribute__ = read


def changes_of(arguments):
    """Pairs of a number's name and another value for it."""
    for argument in arguments or NUMBERS:
        wanted, _, text = argument.partition("=")
        for name in (
            [wanted] if "." in wanted else [name for name in NUMBERS if name.startswith(f"{wanted}.")]
        ):
            usual = getattr(NUMBERS[name], name.partition(".")[2])
            if text:
                yield name, int(text) if isinstance(usual, int) else float(text)
            elif not isinstance(usual, tuple):
                yield from ((name, type(usual)(usual * factor)) for factor in (1 / FACTOR, FACTOR))


@contextmanager
def changed(name, value):
    values, field = vars(NUMBERS[name]), name.partition(".")[2]
    usual, values[field] = values[field], value
    try:
        yield
    finally:
        values[field] = usual


def convex(seed):
    drawn = case(seed)
    theirs = reference(drawn) if drawn.expected == "minimum" else None
    return lambda: ((row := judged(drawn, lambda _: theirs))["verdict"], row.get("factorizations", 0))


def coulomb(seed):
    drawn = coulomb_problems.case(seed)
    return lambda: drawn.judged()[:2]


def other(solve):
    """Its status, its energy to five digits and its warnings stand for the verdict."""

    def outcome():
        result = solve()
        warnings = len(result.warnings) if isinstance(result, fevar.Solution) else 0
        return f"{result.status} {result.energy:.5g} {'!' * warnings}".strip(), result.factorizations

    return outcome


def solver_of(problem):
    """A function that solves the problem, and returns the verdict and the count of factorisations."""
    kind, name = problem
    if kind == "nonconvex":
        return other(partial(fevar.solve, **nonconvex_problems.PROBLEMS[name]()))
    return (
        other(partial(fevar.run, name))
        if kind == "bundled"
        else {"convex": convex, "coulomb": coulomb}[kind](name)
    )


def outcomes(changes, problem):
    with threadpool_limits(1):
        solve = solver_of(problem)
        READ.clear()
        found, read = {None: solve()}, set(READ)
        for name, value in changes:
            if name in read:
                with changed(name, value):
                    try:
                        found[name, value] = solve()
                    except Exception as error:  # a changed number may be one that the code cannot work with
                        found[name, value] = type(error).__name__, 0
    return found


def report(problems, changes):
    with ProcessPoolExecutor(initializer=note_reads) as pool:
        rows = dict(zip(problems, pool.map(partial(outcomes, changes), problems)))
    print(f"{len(rows)} problems, {sum(row[None][1] for row in rows.values())} factorisations")
    print("| change | problems that read it | changed | more factorisations | other verdicts |")
    print("| --- | --- | --- | --- | --- |")
    for change in changes:
        tried = {problem: (row[None], row[change]) for problem, row in rows.items() if change in row}
        others = defaultdict(list)
        for (_, name), (usual, found) in tried.items():
            if found[0] != usual[0]:
                others[str(found[0])].append(str(name))
        more = sum(found[1] - usual[1] for usual, found in tried.values())
        verdicts = "; ".join(f"{verdict}: {', '.join(names)}" for verdict, names in others.items())
        count = sum(usual != found for usual, found in tried.values())
        print(f"| {change[0]} = {change[1]:g} | {len(tried)} | {count} | {more:+} | {verdicts} |", flush=True)


if __name__ == "__main__":
    seeds = int(sys.argv[1])
    report(
        [
            *(("bundled", name) for name in bundled.problems()),
            *(("nonconvex", name) for name in nonconvex_problems.PROBLEMS),
            *(("convex", seed) for seed in range(seeds)),
            *(("coulomb", seed) for seed in range(seeds // 4)),
        ],
        list(changes_of(sys.argv[2:])),
    )
