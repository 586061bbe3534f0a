"""fevar's verdicts on drawn elastoplastic problems.

    python tests/benchmarks/drawn_plasticity.py FIRST LAST [FACTOR]

FACTOR refines their meshes. It prints each problem that is not right as it comes, and then the counts.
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

from harness import Rung
from plastic_problems import RIGHT, drawn, judged


def row(seed, factor):
    with threadpool_limits(1):
        verdict, reason, solution = judged(seed, Rung(factor))
    if verdict not in (RIGHT, "collapsed"):
        print(f"seed {seed} ({drawn(seed).kind}): {verdict}; {reason}", flush=True)
    attempts = solution.summary["attempts"] if solution else []
    has_yielded = bool(solution and solution.results["max_plastic_strain"] > 0)
    return verdict, has_yielded, attempts


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("seeds", type=int, nargs=2)
    parser.add_argument("factor", type=int, nargs="?", default=1)
    given = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        verdicts, yielded, attempts = zip(*pool.map(partial(row, factor=given.factor), range(*given.seeds)))
    print(dict(Counter(verdicts)), f"{sum(yielded)} have yielded")
    every = [attempt for some in attempts for attempt in some]
    print(dict(Counter(f"{attempt['method']}, {attempt['status']}" for attempt in every)))
    spread = np.percentile([attempt["factorizations"] for attempt in every], [50, 90, 99, 100])
    print("factorisations of an attempt: median {:g}, 90% {:g}, 99% {:g}, most {:g}".format(*spread))
