"""fevar's verdicts on drawn bolted joints, each through the ladder of meshes and the disguises.

    python tests/benchmarks/drawn_joints.py FIRST LAST [--coarse]

It prints each joint that is not right as it comes, and then the counts and the greatest errors for each law of contact.
"""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from assemblies import RIGHT
from assemblies.joints import LAWS, drawn_joint, judged_joint
from threadpoolctl import threadpool_limits


def row(seed, is_whole):
    job = drawn_joint(seed)
    with threadpool_limits(1):
        verdict, reason, errors = judged_joint(seed, is_whole)
    if verdict != RIGHT:
        print(
            f"seed {seed} ({job.law}, {job.meshing.kind}, order {job.table['order']}): {verdict}; {reason}",
            flush=True,
        )
    return verdict, job.law, errors


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("seeds", type=int, nargs=2)
    parser.add_argument("--coarse", action="store_true", help="leave the ladder out")
    given = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(partial(row, is_whole=not given.coarse), range(*given.seeds)))
    print(dict(Counter(verdict for verdict, _, _ in rows)))
    for law in LAWS:
        if found := [errors for _, own, errors in rows if own == law]:
            print(
                f"{law} ({len(found)}):", *(f"{kind} {max(e[kind] for e in found):.1e}" for kind in found[0])
            )
