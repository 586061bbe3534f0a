"""fevar's verdicts on random convex problems, judged against Clarabel.

    python tests/benchmarks/verdicts.py FIRST LAST [FAMILY] [--norm NORM] [--tol TOL]
    python tests/benchmarks/verdicts.py FIRST LAST coulomb
    python tests/benchmarks/verdicts.py FIRST LAST renumbered

It prints each case that is not right, and then the counts. Without `--tol`, each case draws its own. The second form
takes the problems with Coulomb friction, which have their own check of the law. The third prints the seeds, of either
kind, whose verdict changes if the nodes are renumbered.
"""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
from threadpoolctl import threadpool_limits

import coulomb_problems
from harness import DISGUISES, PLAIN
from random_problems import Verdict, check

RIGHT = Verdict.CORRECT, Verdict.UNCONFIRMED, "solved"


def convex(seed, **options):
    with threadpool_limits(1):
        return check(seed, **options)


def coulomb(seed):
    with threadpool_limits(1):
        verdict, count, _ = (drawn := coulomb_problems.case(seed)).judged()
    return {"seed": seed, "verdict": verdict, "factorizations": count, "family": drawn.family}


def renumbered(seed):
    """Its verdicts with both numberings. Whether Clarabel confirms a point is not fevar's verdict."""
    with threadpool_limits(1):
        drawn, pairs = coulomb_problems.case(seed), {}
        for guise in (PLAIN, DISGUISES["renumbered"]):
            row = check(seed, guise)
            pairs.setdefault("convex", []).append((row.get("status"), row["verdict"] in RIGHT))
            pairs.setdefault("Coulomb", []).append(drawn.judged(guise)[0])
    return [
        f"seed {seed}, {kind}: {plain} and {other}"
        for kind, (plain, other) in pairs.items()
        if plain != other
    ]


def report(rows):
    for row in rows:
        if row["verdict"] not in RIGHT:
            features = (f"{key} {row[key]}" for key in ("element", "mesh", "contrast", "tol") if key in row)
            yield ", ".join([f"seed {row['seed']}: {row['verdict']}; {row['family']}", *features])
    for verdict, count in Counter(row["verdict"] for row in rows).most_common():
        yield f"{verdict}: {count}"
    counts = [row["factorizations"] for row in rows if "factorizations" in row]
    yield "factorisations: median {:.0f}, 90% {:.0f}, 99% {:.0f}, most {:.0f}".format(
        *np.percentile(counts, [50, 90, 99, 100])
    )
    if own := [row["solves"] for row in rows if row.get("method") == "splitting"]:
        finished = sum("took over" in row.get("message", "") for row in rows)
        yield f"converged by the splitting alone: {len(own)}; by Newton's method after it: {finished}"
        yield "solves of the former: median {:.0f}, 90% {:.0f}, 99% {:.0f}".format(
            *np.percentile(own, [50, 90, 99])
        )
    yield f"warned of rounding: {sum('Rounding leaves' in row.get('message', '') for row in rows)}"
    unique = [row for row in rows if "force_error" in row]
    silent = [row["force_error"] for row in unique if "rough" not in row["message"]]
    yield f"unique multipliers: {len(unique)}, of which {len(unique) - len(silent)} are said to be rough"
    yield f"others that differ from Clarabel's by over 1%: {sorted(round(e, 3) for e in silent if e > 1e-2)}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("seeds", type=int, nargs=2)
    parser.add_argument("family", nargs="?")
    parser.add_argument("--norm")
    parser.add_argument("--tol", type=float)
    given = {name: value for name, value in vars(parser.parse_args()).items() if value is not None}
    seeds, mode = range(*given.pop("seeds")), given.get("family")
    judge = {"coulomb": coulomb, "renumbered": renumbered}.get(mode, partial(convex, **given))
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(judge, seeds, chunksize=10))
    if mode == "renumbered":
        changed = [line for lines in found for line in lines]
        print(*changed, f"changed: {len(changed)} of {2 * len(seeds)}", sep="\n")
    else:
        print(*report(found), sep="\n")
