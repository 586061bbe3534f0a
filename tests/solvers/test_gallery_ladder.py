"""The gallery's energies and the examples in problems/ go up a ladder of small meshes, and through the disguises."""

import re
from functools import cache, partial
from pathlib import Path

import meshio
import numpy as np
import pytest
import skfem
from skfem import ElementTriP0, ElementTriP1

import fevar
import gallery
from harness import (
    DISGUISES,
    PLAIN,
    UNIFORM,
    Disguise,
    Outcome,
    Rung,
    check_disguise,
    check_ladder,
    solve_disguised,
)

ROOT = Path(__file__).parents[2]

# Each energy, with the cells of its coarse mesh along the two axes.
GALLERY = {
    "Stokes": (partial(gallery.cavity, 0, ElementTriP1()), (4, 4)),
    "cavity": (partial(gallery.cavity, 20, ElementTriP0()), (4, 4)),
    "punch": (gallery.footing, (5, 2)),
    "footing": (partial(gallery.footing, 20), (5, 2)),
    "Tresca cut": (partial(gallery.vertical_cut, 0, 1), (3, 3)),
    "cut, quotient": (partial(gallery.vertical_cut, 30, 1, as_quotient=True), (3, 3)),
    "plate": (partial(gallery.von_mises_plate, is_clamped=True), (4, 4)),
    "Johansen": (gallery.johansen_plate, (2, 2)),
    "Cheeger, CR": (partial(gallery.cheeger, skfem.ElementTriCR()), (4, 4)),
    "Cheeger, weighted": (partial(gallery.anisotropic_cheeger, "weighted"), (6, 6)),
    "cap": (partial(gallery.minimal_surface, 0.3), (6, 6)),
    "gradient bound": (gallery.gradient_constraint, (3, 3)),
    "eikonal": (lambda: gallery.eikonal(gallery.crossed(1)), (4, 4)),
    "two membranes": (gallery.two_membranes, (4, 4)),
    "Kirchhoff": (partial(gallery.kirchhoff_plate, 1), (4, 4)),
    "volume": (gallery.volume, (6, 6)),
    "zero mean": (gallery.zero_mean, (4, 4)),
    "cylinder": (partial(gallery.hencky_cylinder, 0.95), (2, 6)),
    "plastic beam": (partial(gallery.plastic_beam, 0.01, 0.3), (8, 2)),
    "cantilever": (partial(gallery.cantilever, has_floor=True), (10, 1)),
    "strut": (gallery.strut, (20, 2)),
    "squeeze": (partial(gallery.squeeze, 0.3, as_bound=True), (3, 3)),
    "double well": (partial(gallery.interface, 1, width=0.1), (8, 4)),
}
EXACT = {"eikonal": -1 / 6, "Johansen": 24, "punch": 2 + np.pi}
# Where the discrete problem itself is no better on some meshes, the rungs on which it is.
ACCURATE = {
    "Johansen": UNIFORM,  # its yield lines need the diagonals of square cells
    "eikonal": UNIFORM,  # and so do its ridges
    "cavity": UNIFORM,  # stretched cells make the jump at the lid's corners dearer
    "Cheeger, CR": (),  # the set's rim follows the mesh's four directions, which fit its arcs now better, now worse
}
WITHOUT_COORDINATES = "plate", "Johansen", "Cheeger, CR", "eikonal", "volume"


@cache
def job(name, rung, disguise):
    """A turned mesh is really turned. The other disguises act on the energy."""
    pose, counts = GALLERY[name]

    def crossed(nx, ny=None, x=(0, 1), y=(0, 1)):
        mesh = skfem.MeshQuad.init_tensor(*rung.axes(counts, (x, y))).to_meshtri(style="x").with_defaults()
        return disguise.mesh(mesh) if disguise.angle else mesh

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gallery, "crossed", crossed)
        result = solve_disguised(PLAIN if disguise.angle else disguise, *pose())
    return Outcome(result.status, result.energy, result.factorizations)


@pytest.mark.parametrize("name", GALLERY)
def test_the_ladder(name):
    check_ladder(partial(job, name), EXACT.get(name), accurate=ACCURATE.get(name))


@pytest.mark.parametrize("guise", ["renumbered", "other units"])
@pytest.mark.parametrize("name", GALLERY)
def test_the_disguises(name, guise):
    check_disguise(partial(job, name), DISGUISES[guise])


@pytest.mark.parametrize("name", WITHOUT_COORDINATES)
def test_a_turned_mesh(name):
    check_disguise(partial(job, name), DISGUISES["turned"])


# Each example's small size: its `cells`, or its `refinements`.
EXAMPLES = {
    "blister": 0,
    "cavity": 4,
    "denoising": 4,
    "droplet": 10,
    "fracture": 8,
    "punch": 4,
    "rubber": 1,
    "slope": 4,
    "torsion": 0,
    "tube": 3,
    "yield_lines": 4,
}


def run_example(name, rung, solve=fevar.solve):
    """Its names, after a run in which `solve` takes the place of `fevar.solve`."""

    def resized(line):
        small = EXAMPLES[name]
        return f"{line[1]} = {small * rung.factor if line[1] == 'cells' else small + rung.factor.bit_length() - 1}"

    source = (ROOT / "problems" / f"{name}.py").read_text("utf-8")
    source, count = re.subn(r"^(cells|refinements) = \d+", resized, source, flags=re.MULTILINE)
    assert count == 1
    if solve is not fevar.solve:  # a disguised result has no fields to write
        source = source[
            : re.search(
                r"^(?!result = ).*(result\.(write|at_kink|multiplier)|size =)", source, re.MULTILINE
            ).start()
        ]
    names = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fevar, "solve", solve, raising=False)
        exec(compile(source, name, "exec"), names)
    return names


@cache
def example_job(name, rung, disguise):
    result = run_example(name, rung, partial(solve_disguised, disguise))["result"]
    return Outcome(result.status, result.energy, result.factorizations)


def test_every_example_has_a_small_size():
    assert set(EXAMPLES) == {path.stem for path in (ROOT / "problems").glob("*.py")}


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_writes_its_files_at_a_small_size(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    assert run_example(name, Rung())["result"].status == "converged"
    assert "u" in meshio.read(tmp_path / "outputs" / name / "solution.vtu").point_data
    assert (tmp_path / "outputs" / name / "solution.png").is_file()


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_in_disguise(name):
    check_disguise(partial(example_job, name), Disguise(is_renumbered=True, length=1e-3, unit=3e7))


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_on_the_ladder(name):
    """The droplet's interface moves by about a cell in each step, so its count follows the cells."""
    check_ladder(partial(example_job, name), rungs=UNIFORM, is_level=name != "droplet")
