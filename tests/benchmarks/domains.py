"""The brackets of drawn domains whose Cheeger constants are known.

    python tests/benchmarks/domains.py FIRST LAST [--bracket WIDTH] [--weighted]

It prints each case that is not closed round its constant, and then the counts and the times.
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

import drawn_domains


def judged(seed, families, bracket):
    with threadpool_limits(1):
        verdict, solution = drawn_domains.judged(seed, families, bracket)
    if verdict != "closed":
        print(f"seed {seed}: {verdict}; {solution.results}", flush=True)
    return verdict, solution.seconds + solution.bound_seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("seeds", type=int, nargs=2)
    parser.add_argument("--bracket", type=float)
    parser.add_argument("--weighted", action="store_true")
    given = parser.parse_args()
    families = drawn_domains.WEIGHTED_FAMILIES if given.weighted else drawn_domains.PLAIN_FAMILIES
    with ProcessPoolExecutor() as pool:
        verdicts, seconds = zip(
            *pool.map(partial(judged, families=families, bracket=given.bracket), range(*given.seeds))
        )
    print(dict(Counter(verdicts)))
    print("seconds: median {:.1f}, 90% {:.1f}, most {:.1f}".format(*np.percentile(seconds, [50, 90, 100])))
