"""fevar's verdicts on drawn assemblies, each through the ladder of meshes and the disguises.

    python tests/benchmarks/drawn_assemblies.py FIRST LAST [FAMILY]

It prints each assembly that is not right as it comes, and then the counts, and the spread of the errors over all runs.
"""

import argparse
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
from assemblies import RIGHT, drawn, judged
from threadpoolctl import threadpool_limits


def row(seed, family):
    job = drawn(seed, family)
    with threadpool_limits(1):
        verdict, reason, runs = judged(seed, family)
    if verdict != RIGHT:
        kind = f"{job.family}, {job.sweep}, {job.meshing.kind}, order {job.table['order']}"
        print(f"seed {seed} ({kind}): {verdict}; {reason}", flush=True)
    return (
        verdict,
        f"{'curved' if job.is_curved else 'flat'}, order {job.table['order']}",
        list(runs.values()),
    )


def report(rows):
    for verdict, count in Counter(verdict for verdict, _, _ in rows).most_common():
        yield f"{verdict}: {count}"
    errors = defaultdict(list)
    for _, kind, runs in rows:
        for name, error in (item for run in runs for item in run.items()):
            errors[name, kind].append(abs(error))
    for (name, kind), values in sorted(errors.items()):
        spread = "median {:.1e}, 90% {:.1e}, 99% {:.1e}, most {:.1e}".format(
            *np.percentile(values, [50, 90, 99, 100])
        )
        yield f"{name} ({kind}; {len(values)} runs): {spread}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("seeds", type=int, nargs=2)
    parser.add_argument("family", nargs="?")
    given = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        print(*report(list(pool.map(partial(row, family=given.family), range(*given.seeds)))), sep="\n")
