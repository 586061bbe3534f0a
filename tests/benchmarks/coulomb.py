"""Random problems with Coulomb friction, beside GetFEM. It needs Debian's python3-getfem.

    python tests/benchmarks/coulomb.py FIRST LAST

A problem counts as solved if its displacements pass the separate check of the law.
"""

import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np

from coulomb_problems import MISFIT, case


def by_getfem(cases, tol=1e-9):
    """For each case, GetFEM's displacements `u`, `iterations` and `seconds`."""
    with tempfile.TemporaryDirectory() as folder:
        for drawn in cases:
            steps = range(drawn.steps)
            np.savez(
                f"{folder}/{drawn.seed}.case.npz",
                tol=tol,
                points=drawn.mesh.p.T,
                cells=drawn.mesh.t.T,
                loads=[drawn.load(step) for step in steps],
                prescribed=[drawn.prescribed(step) for step in steps],
                **dict(zip(("nodes", "normals", "gaps"), drawn.rows())),
                **{key: getattr(drawn, key) for key in ("young", "poisson", "coefficient")},
            )
        script = Path(__file__).with_name("getfem_contact.py")
        subprocess.run(["/usr/bin/python3", script, folder], check=True, stdout=subprocess.DEVNULL)
        return [dict(np.load(f"{folder}/{drawn.seed}.result.npz")) for drawn in cases]


if __name__ == "__main__":
    cases, verdicts, counts, alike = (
        [case(seed) for seed in range(*map(int, sys.argv[1:3]))],
        Counter(),
        [],
        [],
    )
    for drawn, theirs in zip(cases, (found["u"] for found in by_getfem(cases))):
        is_solved = len(theirs) > 0 and drawn.misfit(theirs) <= MISFIT
        verdict, count, ours = drawn.judged()
        verdicts[verdict, "solved" if is_solved else "failed"] += 1
        counts.append(np.nan if ours is None else count / drawn.steps)
        if verdict != "solved":
            print(
                f"seed {drawn.seed}: {verdict}; {drawn.family}, μ = {drawn.coefficient:.2f}, GetFEM: {is_solved}"
            )
        elif is_solved:
            alike.append(np.abs(ours[0] - theirs[0]).max() <= 1e-5 * np.abs(theirs[0]).max())
    for (ours, theirs), number in verdicts.most_common():
        print(f"fevar {ours}, GetFEM {theirs}: {number}")
    print(f"the same first load step: {sum(alike)} of {len(alike)}")
    print(
        "factorisations for a step: median {:.0f}, 90% {:.0f}, most {:.0f}".format(
            *np.nanpercentile(counts, [50, 90, 100])
        )
    )
