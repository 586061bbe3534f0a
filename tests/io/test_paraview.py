import json
import subprocess
from pathlib import Path

import meshio
import numpy as np
import pytest
import skfem
from matplotlib.image import imread

import fevar
from fevar.io import bundled

pytestmark = pytest.mark.paraview
STRAIN = np.array([[1, 4, 6], [4, 2, 5], [6, 5, 3]])  # with E = 1 and ν = 0 it is the stress too
UNIFORM = {
    "model": "contact",
    "mesh": "cube.msh",
    "material": {"young": 1, "poisson": 0},
    "fixed": {"value": ["1e-3*({}*x + {}*y + {}*z)".format(*row) for row in STRAIN]},
}
PROBLEMS = {name: name for name in bundled.problems()} | {
    "uniform": UNIFORM,
    "quadratic": UNIFORM | {"order": 2},
}
AXIS = np.linspace(0, 1, 4)
OTHER_CELLS = {
    "wedges": (skfem.MeshTri().refined(1) * skfem.MeshLine(AXIS), skfem.ElementWedge1()),
    "hexahedra": (skfem.MeshHex().refined(1), skfem.ElementHex2()),
    "periodic": (skfem.MeshHex1DG.init_tensor(AXIS, AXIS, AXIS, periodic=[0]), skfem.ElementHex1()),
}


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    """Name → the solution, its file, and what ParaView found in that."""
    root, runs = tmp_path_factory.mktemp("paraview"), {}
    for name, problem in PROBLEMS.items():
        solution = fevar.run(problem)
        solution.write(root / name, plot=False)
        runs[name] = (
            solution,
            root / name / ("solution.pvd" if "steps" in solution.summary else "solution.vtu"),
        )
    runs["boundary"] = runs["one_laplacian"][0], root / "one_laplacian" / "cheeger_boundary.vtu"
    for name, (mesh, element) in OTHER_CELLS.items():
        minimum = fevar.solve(fevar.square(fevar.value(skfem.Basis(mesh, element)) - (lambda x: x[1])))
        minimum.write(root / f"{name}.vtu")
        runs[name] = minimum, root / f"{name}.vtu"
    script = Path(__file__).with_name("paraview_script.py")
    done = subprocess.run(
        [
            "xvfb-run",
            "-a",
            "-s",
            "-screen 0 1280x1024x24 -noreset",
            "pvpython",
            script,
            *(path for _, path in runs.values()),
        ],
        capture_output=True,
        text=True,
        env={"PATH": "/usr/bin:/bin", "HOME": str(root)},
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    assert "ERR" not in done.stderr
    return {name: (*run, json.loads(Path(f"{run[1]}.json").read_text())) for name, run in runs.items()}


def measure_with_curved_edges(measure_by_chords, path):
    """ParaView measures a quadratic triangle by the chords through its mid-edge nodes.

    A parabola's segment is 4/3 of the triangle that these chords add to a straight edge.
    """
    grid = meshio.read(next(path.parent.rglob("solution*.vtu")))
    if "tetra10" in grid.cells_dict:  # there the rule holds to first order in the bulge
        corners = grid.points[grid.cells_dict["tetra10"][:, :4]]
        straight = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])).sum() / 6
    elif "triangle6" in grid.cells_dict:
        first, second, third = grid.points[grid.cells_dict["triangle6"][:, :3].T]
        straight = np.linalg.norm(np.cross(second - first, third - first), axis=1).sum() / 2
    else:
        return measure_by_chords
    return straight + 4 / 3 * (measure_by_chords - straight)


@pytest.mark.parametrize("name", PROBLEMS)
def test_paraview_reads_every_array_and_draws_it(opened, name):
    solution, path, report = opened[name]
    for field, values in solution.fields.items():
        assert np.array_equal(report["arrays"][field], values), field
        assert values.shape[1:] in ((), (3,), (6,))
    sizes = np.array(report["arrays"]["Area" if solution.mesh["dimension"] == 2 else "Volume"])
    assert sizes.min() > 0
    accuracy = 1e-6 if solution.mesh["dimension"] == 2 else 1e-5
    assert measure_with_curved_edges(sizes.sum(), path) == pytest.approx(
        solution.mesh["measure"], rel=accuracy
    )
    assert report["times"] == [step["t"] for step in solution.summary.get("steps", [])]
    picture = imread(f"{path}.png")
    assert (picture != picture[0, 0]).any(axis=2).mean() > 0.04


def test_paraview_names_the_stress_components_rightly(opened):
    report = opened["uniform"][2]
    found = dict(zip(report["stress_names"], 1e3 * np.array(report["arrays"]["stress"][0])))
    assert found == pytest.approx({"XX": 1, "YY": 2, "ZZ": 3, "XY": 4, "YZ": 5, "XZ": 6})


def test_the_cheeger_boundary_has_the_sets_perimeter(opened):
    assert sum(opened["boundary"][2]["arrays"]["Length"]) == pytest.approx(3.545, rel=0.02)  # 2√π


@pytest.mark.parametrize("name", OTHER_CELLS)
def test_the_cells_of_an_own_energy_fill_the_cube(opened, name):
    volumes = np.array(opened[name][2]["arrays"]["Volume"])
    assert volumes.min() > 0
    assert volumes.sum() == pytest.approx(1)
