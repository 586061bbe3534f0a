"""fevar's verdicts on random convex problems, judged against Clarabel.

    python tests/benchmarks/verdicts.py FIRST LAST [FAMILY]

It prints each case that is not right, and then the counts.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
from threadpoolctl import threadpool_limits

from random_problems import Verdict, check


def checked(seed):
    with threadpool_limits(1):
        return check(seed, family=sys.argv[3]) if sys.argv[3:] else check(seed)


def report(rows):
    for row in rows:
        if row["verdict"] not in (Verdict.CORRECT, Verdict.UNCONFIRMED):
            yield "seed {seed}: {verdict}; {family}, {element}, {mesh}, contrast {contrast:g}, tol {tol:g}".format(
                **row
            )
    for verdict, count in Counter(row["verdict"] for row in rows).most_common():
        yield f"{verdict}: {count}"
    counts = [row["factorizations"] for row in rows if "factorizations" in row]
    yield "factorisations: median {:.0f}, 90% {:.0f}, 99% {:.0f}, most {:.0f}".format(
        *np.percentile(counts, [50, 90, 99, 100])
    )
    unique = [row for row in rows if "force_error" in row]
    silent = [row["force_error"] for row in unique if "rough" not in row["message"]]
    yield f"unique multipliers: {len(unique)}, of which {len(unique) - len(silent)} are said to be rough"
    yield f"others that differ from Clarabel's by over 1%: {sorted(round(e, 3) for e in silent if e > 1e-2)}"


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        print(
            *report(list(pool.map(checked, range(int(sys.argv[1]), int(sys.argv[2])), chunksize=10))),
            sep="\n",
        )
