"""Automatic load steps beside 400 equal ones, on problems with Coulomb friction.

    python tests/benchmarks/automatic_steps.py

The differences are those at the end of the path: of the friction traction and of the pressure in the mean, and of the
displacement at its greatest.
"""

import numpy as np
from skfem import MeshTri

import fevar

MANY = 400


def punch(obstacle):
    """Half of a punch of half-width 1, on a block that is 2,000 times as deep and wide."""
    near = np.linspace(0, 1, 81)
    far = np.geomspace(near[1], 2000, 45)
    problem = {
        "model": "contact",
        "order": 2,
        "material": {"young": 1000, "poisson": 0.3},
        "fixed": [{"on": "y < -1999", "value": [0, 0]}, {"on": "x < 1e-9", "x": 0}],
        "contact": {
            "on": "y > -1e-9 and x < 1 + 1e-9",
            "obstacle": obstacle,
            "friction": {"law": "coulomb", "coefficient": 0.237},
        },
    }
    return problem, MeshTri.init_tensor(np.r_[near, 1 + far], -np.r_[0, far])


JOBS = {
    "Spence's flat punch": punch({"shape": "plane", "point": [0, 0], "normal": [0, -1], "force": [0, -1]}),
    "Spence's round punch": punch({"shape": "sphere", "center": [0, "100 - 0.04*t"], "radius": 100}),
    "`fretting`": ("fretting", None),
}


def compared(name):
    """The two solutions, and the greatest of the relative differences between them."""
    automatic, many = (fevar.run(*JOBS[name], steps=steps) for steps in ("auto", MANY))
    assert automatic.status == many.status == "converged"

    def apart(field, size):
        return size(np.abs(automatic.fields[field] - many.fields[field])) / size(np.abs(many.fields[field]))

    differences = [
        apart("friction_traction", np.sum),
        apart("contact_pressure", np.sum),
        apart("displacement", np.max),
    ]
    return automatic, many, differences


if __name__ == "__main__":
    print(f"| problem | steps | factorisations | with {MANY} steps | friction | pressure | displacement |")
    for name in JOBS:
        automatic, many, differences = compared(name)
        counts = len(automatic.steps), automatic.summary["factorizations"], many.summary["factorizations"]
        print(
            f"| {name} |", *(f"{count:,} |" for count in counts), *(f"{share:.3%} |" for share in differences)
        )
