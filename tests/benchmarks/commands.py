"""What a user waits for: whole commands, and a whole face as `on`.

    python tests/benchmarks/commands.py [COMMIT]

With a commit of this repository, its code runs the same commands in turn with the present one. Each figure is the
least of five runs. Python keeps its compiled modules, as after an install.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import fevar

ROOT, RUNS = Path(__file__).parents[2], 5
COMMANDS = [
    "run one_laplacian --mesh square.msh",
    "run one_laplacian --mesh square.msh --refine 3",
    "run hertz_3d",
    "run fretting",
]
MARGIN = 1.15  # over the radius of the contact, for the part that is chosen by hand


def timed(source, command, scratch):
    """The seconds of the whole command, and those that its summary gives."""
    environment = os.environ | {"PYTHONPYCACHEPREFIX": str(scratch / "cache"), "PYTHONDONTWRITEBYTECODE": ""}
    arguments = [sys.executable, "-m", "fevar", *command.split(), "--json", "--output", scratch / "results"]
    started = time.perf_counter()
    done = subprocess.run(arguments, cwd=source, env=environment, capture_output=True, check=True)
    return time.perf_counter() - started, json.loads(done.stdout)["seconds"]


def commands(commit, scratch):
    sources = {"now": ROOT}
    if commit:
        sources[commit] = scratch / "earlier"
        sources[commit].mkdir()
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
        subprocess.run(["tar", "-x", "-C", sources[commit]], input=archive, check=True)
    for command in COMMANDS:
        runs = [[timed(source, command, scratch) for source in sources.values()] for _ in range(1 + RUNS)]
        for name, (whole, solve) in zip(sources, np.min(runs[1:], axis=0)):
            print(
                f"fevar {command}, {name}: {whole:.2f} s, of which the solve takes {solve:.2f} s", flush=True
            )


def whole_face():
    solution = fevar.run("hertz_3d", order=2)
    touching = solution.points[solution.fields["contact_pressure"] > 0]
    radius = MARGIN * np.linalg.norm(touching[:, :2], axis=1).max()
    choices = {
        "the whole face": "top",
        "a part": f"z > {touching[0, 2] - 1e-9} and x**2 + y**2 < {radius**2}",
    }
    runs = [
        [fevar.run("hertz_3d", order=2, **{"contact.on": on}) for on in choices.values()] for _ in range(RUNS)
    ]
    for name, own in zip(choices, zip(*runs)):
        nodes, force = own[0].fields["contact_surface"].sum(), own[0].results["contact_force"]
        print(
            f"hertz_3d at order 2 on {name}, {nodes} nodes: {min(s.seconds for s in own):.2f} s, force {force:.8g}"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        commands(sys.argv[1] if len(sys.argv) > 1 else None, Path(folder))
    whole_face()
