"""The large contact problem by PETSc, on one rank and on two: seconds, memory, and the share that is serial.

python tests/benchmarks/ranks.py [UNKNOWNS] [RANKS ...]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

import fevar
from fevar.cli.relay import split_off
from problems import block, grid

UNKNOWNS = 303_918
LINE = (
    "{ranks} rank(s): {status}, {dofs:,} unknowns, {factorizations} matrices, {seconds:.1f} s, "
    "of which {serial:.1f} s ({share:.0%}) are serial"
)


def solve(cells, path):
    """As `fevar run` does: in a child of rank 0. All time outside its calls to the ranks is serial."""
    relay, waited = split_off(), []
    call = relay.call

    def timed(requests):
        began = time.perf_counter()
        answers = call(requests)
        waited.append(time.perf_counter() - began)
        return answers

    relay.call = timed
    fevar.run(block(3), grid([2, 1, 1], [4] * 3))  # so that no import is timed
    waited.clear()
    solution = fevar.run(block(3), grid([2, 1, 1], [2 * cells + 1, cells, cells]), tol=1e-6)
    run = {key: solution[key] for key in ("status", "dofs", "seconds", "factorizations", "energy")}
    run |= {"serial": solution.seconds - sum(waited), "fevar": peak_megabytes(os.getpid())}
    run["by_rank"] = [peak_megabytes(rank.pid) for rank in ranks_beside(psutil.Process().parent())]
    np.savez(path, run=json.dumps(run), displacement=solution.fields["displacement"])


def ranks_beside(first):
    """All that mpiexec has started on this machine, in the order of their start."""
    return sorted(first.parent().children(), key=lambda process: process.pid)


def peak_megabytes(pid):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) * 1024 / 1e6


def measured(cells, ranks):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "run.npz"
        command = ["mpiexec", "-n", str(ranks), sys.executable, __file__, "solve", str(cells), path]
        subprocess.run(command, env=os.environ | {"FEVAR_BACKEND": "petsc"}, check=True)
        with np.load(path) as saved:
            run, displacement = json.loads(saved["run"].item()), saved["displacement"]
    print(LINE.format(ranks=ranks, share=run["serial"] / run["seconds"], **run))
    by_rank = ", ".join(f"{megabytes:.0f}" for megabytes in run["by_rank"])
    print(f"    peak MB: {run['fevar']:.0f} for fevar on rank 0, and {by_rank} for the ranks", flush=True)
    return run | {"ranks": ranks, "displacement": displacement}


def compare(unknowns=UNKNOWNS, *counts):
    cells = max(round((unknowns / 6) ** (1 / 3)) - 1, 2)  # along the block's short edges
    first, *others = (measured(cells, ranks) for ranks in counts or (1, 2))
    for run in others:
        energy = abs(run["energy"] / first["energy"] - 1)
        moved = np.abs(run["displacement"] - first["displacement"]).max() / np.abs(run["displacement"]).max()
        print(
            f"{run['ranks']} ranks are {first['seconds'] / run['seconds']:.2f} times as fast as {first['ranks']}. "
            f"The energies differ by {energy:.0e}, and the displacements by {moved:.0e}."
        )


if __name__ == "__main__":
    if sys.argv[1:2] == ["solve"]:
        solve(int(sys.argv[2]), sys.argv[3])
    else:
        compare(*map(int, sys.argv[1:]))
