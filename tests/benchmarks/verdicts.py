"""fevar's verdicts on random convex problems, judged against Clarabel.

    python tests/benchmarks/verdicts.py FIRST LAST [FAMILY]
    python tests/benchmarks/verdicts.py FIRST LAST coulomb
    python tests/benchmarks/verdicts.py FIRST LAST renumbered

It prints each case that is not right, and then the counts. The second form takes the problems with Coulomb friction,
which have their own check of the law. The third prints the seeds, of either kind, whose verdict changes if the nodes
are renumbered.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
from threadpoolctl import threadpool_limits

import coulomb_problems
from harness import DISGUISES, PLAIN
from random_problems import Verdict, check

RIGHT = Verdict.CORRECT, Verdict.UNCONFIRMED, "solved"


def convex(seed):
    with threadpool_limits(1):
        return check(seed, family=sys.argv[3]) if sys.argv[3:] else check(seed)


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
    yield f"warned of rounding: {sum('Rounding leaves' in row.get('message', '') for row in rows)}"
    unique = [row for row in rows if "force_error" in row]
    silent = [row["force_error"] for row in unique if "rough" not in row["message"]]
    yield f"unique multipliers: {len(unique)}, of which {len(unique) - len(silent)} are said to be rough"
    yield f"others that differ from Clarabel's by over 1%: {sorted(round(e, 3) for e in silent if e > 1e-2)}"


if __name__ == "__main__":
    seeds, mode = range(int(sys.argv[1]), int(sys.argv[2])), "".join(sys.argv[3:])
    with ProcessPoolExecutor() as pool:
        found = list(
            pool.map({"coulomb": coulomb, "renumbered": renumbered}.get(mode, convex), seeds, chunksize=10)
        )
    if mode == "renumbered":
        changed = [line for lines in found for line in lines]
        print(*changed, f"changed: {len(changed)} of {2 * len(seeds)}", sep="\n")
    else:
        print(*report(found), sep="\n")
