"""Three curved or cornered assemblies, by fevar and by CalculiX on the same quadratic tetrahedra.

    python tests/benchmarks/seats.py

There is no friction, and the meshes of the parts do not match. Each is driven by moving its face `lid` down. fevar
pairs the parts' whole boundaries, and CalculiX gets a pair for each two faces that touch.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
from assemblies.meshing import Meshing, Part
from calculix import Deck, solved

import fevar
from harness import Rung

YOUNG, POISSON = {"insert": 210000, "seat": 70000}, 0.3
PENALTY = 1000 * YOUNG["seat"]  # over the unit length: the penetration is about a thousandth of the move
TURN = np.pi / 2


def at(axis, value, is_within=lambda c: True):
    return lambda c, n: (np.abs(c[axis] - value) < 1e-9) & is_within(c)


def cone():
    """A quarter of a hollow plug in a seat with a slope of 0.3."""
    ends = {"front": at(2, 0), "back": at(2, TURN)}

    def warp(r, y):
        return r + 0.3 * y * np.interp(r, [3, 6, 10], [0, 1, 0]), y

    parts = [
        Part(
            "insert",
            ((3, 6), (0, 4, 5), (0, TURN)),
            (1.5, 0.8, TURN / 9),
            ends | {"a": at(0, 6), "lid": at(1, 5)},
            warp=warp,
        ),
        Part(
            "seat",
            ((6, 10), (-1, 4), (0, TURN)),
            (2, 1.25, TURN / 7),
            ends | {"b": at(0, 6), "base": at(1, -1)},
            warp=warp,
        ),
    ]
    return parts, True, [("a", "b")], [("base", 1, 0), ("front", 2, 0), ("back", 0, 0), ("lid", 1, -0.02)]


def pin():
    """Half of a hollow pin of radius 9.99 in a bore of 10."""

    def warp(r, turn):
        return r * np.sin(turn), -r * np.cos(turn)

    mirrors = {"front": at(2, 0), "left": lambda c, n: (c[1] < 1e-9) | (c[1] > np.pi - 1e-9)}
    parts = [
        Part(
            "insert",
            ((6, 9.99), (0, np.pi), (0, 2)),
            (1.3, np.pi / 40, 1),
            mirrors | {"a": at(0, 9.99), "lid": at(0, 6)},
            warp=warp,
        ),
        Part(
            "seat",
            ((10, 16), (0, np.pi), (0, 2)),
            (2, np.pi / 31, 2),
            mirrors | {"b": at(0, 10), "base": at(0, 16)},
            warp=warp,
        ),
    ]
    held = [("base", 0, 0), ("base", 1, 0), ("front", 2, 0), ("left", 0, 0), ("lid", 1, -0.02)]
    return parts, False, [("a", "b")], held


def corner():
    """A block that is pressed into the corner of a bracket, whose wall is lower than the block."""
    front = {"front": at(2, 0)}
    faces = {"floor": at(1, 0, lambda c: c[0] > 0), "wall": at(0, 0, lambda c: c[1] > 0), "base": at(1, -4)}
    parts = [
        Part(
            "insert",
            ((0, 6), (0, 6), (0, 2)),
            (0.6, 0.6, 1),
            front | {"a": at(1, 0), "b": at(0, 0), "lid": at(1, 6)},
        ),
        Part(
            "seat",
            ((-3, 0, 6), (-4, 0, 4.2), (0, 2)),
            (0.85, 0.85, 2),
            front | faces,
            hollow=lambda c: (c[0] > 0) & (c[1] > 0),
        ),
    ]
    held = [("base", 0, 0), ("base", 1, 0), ("front", 2, 0), ("lid", 0, -0.01), ("lid", 1, -0.005)]
    return parts, False, [("a", "floor"), ("b", "wall")], held


def compared(job, factor):
    parts, is_revolved, pairs, fixed = job()
    mesh = Meshing("tetra", 2, is_revolved).mesh(parts, Rung(factor))
    table = {
        "model": "contact",
        "material": [{"on": name, "young": young, "poisson": POISSON} for name, young in YOUNG.items()],
        "fixed": [{"on": face, "xyz"[axis]: value} for face, axis, value in fixed],
        "contact": {"on": "insert_all", "against": "seat_all"},
    }
    ours, deck = fevar.run(table, mesh), Deck(mesh)
    for name, young in YOUNG.items():
        deck.material(name, young, POISSON)
    for face in sorted({row[0] for row in fixed} | {face for pair in pairs for face in pair}):
        deck.face(face)
    deck.contact(pairs, PENALTY)
    deck.step(fixed, "lid", with_displacements=True)
    theirs = solved(deck)
    vertices = np.unique(np.vstack([block.data[:, :4] for block in mesh.cells if block.dim == 3]))
    assert np.allclose(ours.points[: len(vertices)], mesh.points[vertices])
    apart = np.linalg.norm(
        ours.fields["displacement"][: len(vertices)] - theirs.displacements[vertices], axis=1
    )
    force = -ours.results["contacts"]["1"]["force"][1]
    return (
        f"| {job.__name__} | {ours['dofs']:,} | {force:.5g} | {theirs.force[1]:.5g} | "
        f"{force / theirs.force[1] - 1:+.2%} | "
        f"{apart.max() / ours.results['max_displacement']:.2%} | {ours.status} {ours.warnings or ''} |"
    )


if __name__ == "__main__":
    print("| assembly | unknowns | force by fevar | by CalculiX | apart | displacements apart | |")
    for job, factor in (cone, 1), (cone, 2), (pin, 1), (corner, 1):
        print(compared(job, factor), flush=True)
