"""Three elastoplastic problems, by fevar and by CalculiX on the same quadratic cells and with the same load steps.

    python tests/benchmarks/plasticity.py [plate] [fine_plate] [contact] [fine_contact] [solid]

Both integrate the flow by the backward Euler rule, so their errors are alike. CalculiX runs on all cores, and is given
up after some multiple of fevar's time.
"""

import resource
import sys
import time
from pathlib import Path
from types import SimpleNamespace

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
from assemblies.meshing import Meshing, Part
from calculix import Deck, increment_line, plastic_lines, solved

import fevar
from fevar.validation.plasticity import plate_mesh
from harness import COARSE
from problems import HARDENING, STEEL


def timed(problem, mesh):
    started = time.perf_counter()
    solution = fevar.run({"model": "contact"} | problem, mesh)
    assert solution.status == "converged"
    return solution, time.perf_counter() - started


def plate(across=16):
    """Stein's perforated plate in 20 steps. The value is the displacement of its edge."""
    mesh, law = plate_mesh(across), {"strain": [0], "stress": [450]}
    problem = {
        "material": {"young": 206900, "poisson": 0.29, "plasticity": law},
        "steps": 20,
        "fixed": [{"on": "x < 1e-9", "x": 0}, {"on": "abs(y) < 1e-9", "y": 0}],
        "traction": {"on": "y > 99.999", "value": [0, 450]},
        "probe": {"name": "edge", "at": [0, 100]},
    }
    solution, seconds = timed(problem, mesh)
    points, cells = mesh.doflocs.T.round(10), mesh.dofs.element_dofs.T
    is_clockwise = np.linalg.det(points[cells[:, 1:3]] - points[cells[:, :1]]) < 0
    cells = np.where(is_clockwise[:, None], cells[:, [0, 2, 1, 5, 4, 3]], cells)
    is_top = points[cells[:, :3], 1] > 99.999
    lines = [
        "*NODE",
        *(f"{k}, {x}, {y}" for k, (x, y) in enumerate(points, 1)),
        "*ELEMENT, TYPE=CPE6, ELSET=ALL",
    ]
    lines += [", ".join(map(str, [k, *nodes])) for k, nodes in enumerate(cells + 1, 1)]
    lines += ["*NSET, NSET=EDGE", str(np.linalg.norm(points - [0, 100], axis=1).argmin() + 1)]
    lines += [
        "*MATERIAL, NAME=M",
        "*ELASTIC",
        "206900, 0.29",
        *plastic_lines(law),
        "*SOLID SECTION, ELSET=ALL, MATERIAL=M",
        "1.",
    ]
    lines += [
        "*BOUNDARY",
        *(f"{node + 1}, {axis + 1}, {axis + 1}" for node, axis in np.argwhere(np.abs(points) < 1e-9)),
    ]
    lines += ["*STEP, INC=1000", "*STATIC", increment_line(20), "*DLOAD"]
    lines += [
        f"{cell + 1}, P{side + 1}, -450" for cell, side in np.argwhere(is_top & np.roll(is_top, -1, axis=1))
    ]
    lines += ["*NODE PRINT, NSET=EDGE", "U", "*END STEP"]
    peer = solved(SimpleNamespace(lines=lines), 60 * seconds)
    return (
        solution,
        seconds,
        solution.results["probes"]["edge"]["displacement"][1],
        peer,
        peer and peer.displacements[-1, 1],
    )


def block(name, size, heights, cell, **faces):
    mirrors = {f"{axis}0": lambda c, n, k=k: n[k] < 0 for k, axis in ((0, "x"), (2, "z"))}
    return Part(name, ((0, size), heights, (0, size)), (cell,) * 3, mirrors | faces)


def pressed(parts, materials, travel, steps, pairs, patience):
    """The face `lid` moves down onto the clamped `base`. The value is its force."""
    mesh = Meshing("tetra", 2).mesh(parts, COARSE)
    fixed = [("x0", 0, 0), ("z0", 2, 0), *(("base", axis, 0) for axis in range(3)), ("lid", 1, -travel)]
    problem = {
        "material": [STEEL | law | {"on": name} for name, law in materials.items()],
        "steps": steps,
        "fixed": [{"on": face, "xyz"[axis]: value} for face, axis, value in fixed],
        "contact": [{"on": on, "against": against} for on, against in pairs],
    }
    solution, seconds = timed(problem, mesh)
    deck = Deck(mesh)
    for name, law in materials.items():
        deck.material(name, **STEEL, **law)
    for face in ("x0", "z0", "base", "lid", *np.ravel(pairs)):
        deck.face(face)
    if pairs:
        deck.contact(pairs, 50 * STEEL["young"])
    deck.step(fixed, "lid", increments=steps)
    peer = solved(deck, patience * seconds)
    return solution, seconds, solution.results["reactions"]["lid"][1], peer, peer and peer.force[1]


def fine_plate():
    return plate(32)


def fine_contact():
    return contact(2 / 3)


def contact(cell=1):
    """A quarter of an elastic punch on a hardening block, in ten steps."""
    parts = [
        block("block", 6, (-4, 0), cell, base=lambda c, n: n[1] < 0, top=lambda c, n: n[1] > 0),
        block("punch", 2, (0, 2), 0.75 * cell, face=lambda c, n: n[1] < 0, lid=lambda c, n: n[1] > 0),
    ]
    return pressed(parts, {"block": {"plasticity": HARDENING}, "punch": {}}, 0.03, 10, [("face", "top")], 30)


def solid():
    """A quarter of a hardening block whose base is clamped, squeezed to five times its yield strain in one step."""
    part = block("block", 16, (0, 16), 1, base=lambda c, n: n[1] < 0, lid=lambda c, n: n[1] > 0)
    return pressed([part], {"block": {"plasticity": HARDENING}}, 0.1, 1, [], 3.5)


if __name__ == "__main__":
    fevar.run("autofrettage")  # which imports all that is needed
    print("| problem | unknowns | fevar | CalculiX | sooner | value | by CalculiX | peak memory |")
    for case in [globals()[name] for name in sys.argv[1:]] or (
        plate,
        fine_plate,
        contact,
        fine_contact,
        solid,
    ):
        solution, seconds, value, peer, theirs = case()
        ours = f"{solution.summary['dofs']:,} | {seconds:.2f} s, {solution.factorizations} factorisations"
        other = (
            f"{peer.seconds:.1f} s, {peer.iterations} iterations | {peer.seconds / seconds:.1f}×"
            if peer
            else "not done |"
        )
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        print(
            f"| {case.__name__} | {ours} | {other} | {value:.5g} | {theirs or np.nan:.5g} | {memory:.1f} GB |",
            flush=True,
        )
