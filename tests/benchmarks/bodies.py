"""Two blocks with friction, whose meshes do not match, beside CalculiX. It needs Debian's calculix-ccx.

    python tests/benchmarks/bodies.py [CELLS ALONG THE LOWER BLOCK]

Both get the same linear tetrahedra and one load step. CalculiX has face-to-face penalty contact and all cores, and
is stopped after `PATIENCE` times fevar's seconds.
"""

import sys
import time

import numpy as np
import skfem
from calculix import Deck, solved
from isolated import isolated

import fevar
from fevar.validation.meshes import assembly

YOUNG, POISSON, COEFFICIENT, MOVE = (210000, 70000), 0.3, 0.3, [0.0006, 0.0002, -0.001]
PATIENCE = 6
PENALTY = 50  # times the modulus over a cell's size: the penetration is then about a thousandth of the move


def blocks(count):
    lower, upper = (skfem.MeshTet.init_tensor(*[np.linspace(0, 1, n + 1)] * 3) for n in (count, count - 2))
    lower = lower.with_boundaries({"base": lambda x: x[2] == 0, "lower": lambda x: x[2] == 1})
    upper = upper.with_boundaries({"upper": lambda x: x[2] == 0, "lid": lambda x: x[2] == 1})
    return assembly(
        lower.with_subdomains({"below": np.arange(lower.nelements)}),
        upper.with_subdomains({"above": np.arange(upper.nelements)}).translated([0, 0, 1]),
    )


def ours(count):
    mesh, started = blocks(count), time.perf_counter()
    problem = {
        "model": "contact",
        "material": [
            {"on": on, "young": young, "poisson": POISSON} for on, young in zip(("z < 1", "z > 1"), YOUNG)
        ],
        "fixed": [{"on": "z < 1e-9", "value": [0, 0, 0]}, {"on": "z > 1.999", "value": MOVE}],
        "contact": {
            "on": "lower",
            "against": "upper",
            "friction": {"law": "coulomb", "coefficient": COEFFICIENT},
        },
    }
    solution = fevar.run(problem, mesh)
    return {
        "seconds": time.perf_counter() - started,
        "force": solution.results["reactions"]["z < 1e-9"],
        "stick_area": solution.results["stick_area"],
        **{key: solution[key] for key in ("status", "dofs", "factorizations")},
    }


def calculix(count, timeout):
    deck = Deck(blocks(count))
    for region, young in zip(("below", "above"), YOUNG):
        deck.material(region, young, POISSON)
    for face in "base", "lower", "upper", "lid":
        deck.face(face)
    deck.contact([("lower", "upper")], PENALTY * min(YOUNG) * count, COEFFICIENT)
    deck.step(
        [row for axis, move in enumerate(MOVE) for row in (("base", axis, 0), ("lid", axis, move))], "base"
    )
    if (found := solved(deck, timeout)) is None:
        return f"not done after {timeout:.0f} s"
    return {"seconds": found.seconds, "force": found.force, "iterations": found.iterations}


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 26
    print("fevar", found := isolated(ours, count), flush=True)
    print("CalculiX", calculix(count, max(PATIENCE * found["seconds"], 60)))
