"""fevar's verdicts on drawn jobs of rubber in contact.

    python tests/benchmarks/drawn_rubber.py FIRST LAST [FACTOR]

FACTOR refines their meshes. It prints each job that is not right as it comes, and then the counts.
"""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
from rubber_problems import RIGHT, drawn, judged
from threadpoolctl import threadpool_limits

from harness import Rung

PATIENCE = 120  # seconds on the coarse mesh. A job that takes more counts as unfinished


def row(seed, factor):
    with threadpool_limits(1):
        verdict, reason, solution = judged(seed, Rung(factor), solver={"max_time": PATIENCE * factor**2})
    if verdict != RIGHT:
        print(f"seed {seed} ({drawn(seed).name}): {verdict}; {reason}", flush=True)
    return verdict, solution.factorizations, solution.summary["attempts"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("seeds", type=int, nargs=2)
    parser.add_argument("factor", type=int, nargs="?", default=1)
    given = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        verdicts, counts, attempts = zip(*pool.map(partial(row, factor=given.factor), range(*given.seeds)))
    print(dict(Counter(verdicts)))
    print(dict(Counter(f"{attempt['method']}, {attempt['status']}" for some in attempts for attempt in some)))
    print(
        "factorisations of a job: median {:g}, 90% {:g}, most {:g}".format(
            *np.percentile(counts, [50, 90, 100])
        )
    )
