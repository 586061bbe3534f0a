"""What becomes of a minimum: its file, its picture, and its way to another process."""

import io
import pickle

import matplotlib.image
import meshio
import numpy as np
import pytest
import skfem

import fevar
import gallery
from fevar import absolute, bound, equal, integral, linear, square

AXIS = np.linspace(0, 1, 5)
BASES = {
    "periodic triangles": (skfem.MeshTri1DG.init_tensor(AXIS, AXIS, periodic=[0]), skfem.ElementTriP1()),
    "periodic P2": (skfem.MeshTri1DG.init_tensor(AXIS, AXIS, periodic=[0]), skfem.ElementTriP2()),
    "periodic squares": (skfem.MeshQuad1DG.init_tensor(AXIS, AXIS, periodic=[0]), skfem.ElementQuad1()),
    "periodic line": (skfem.MeshLine1DG.init_tensor(AXIS, periodic=[0]), skfem.ElementLineP1()),
    "periodic cubes": (skfem.MeshHex1DG.init_tensor(AXIS, AXIS, AXIS, periodic=[0]), skfem.ElementHex1()),
    "wedges": (skfem.MeshTri().refined(2) * skfem.MeshLine(AXIS), skfem.ElementWedge1()),
    "cubes": (skfem.MeshHex().refined(1), skfem.ElementHex2()),
    "tetrahedra": (skfem.MeshTet().refined(1), skfem.ElementTetP2()),
}
# Each corner with its neighbours, in VTK's order for hexahedra and in meshio's for wedges: right-handed.
CORNERS = {"hexahedron": [0, 1, 3, 4], "wedge": [0, 1, 2, 3], "tetra": [0, 1, 2, 3]}
CELLS_IN_A_BOX = {"line": 1, "triangle": 2, "quad": 1, "hexahedron": 1, "wedge": 2, "tetra": 6}


def tent(x):
    return np.abs(x[0] - 0.5)


@pytest.mark.parametrize("name", BASES)
def test_written_cells_fill_the_mesh_once(tmp_path, name):
    basis = skfem.Basis(*BASES[name])
    result = fevar.solve(square(fevar.value(basis) - tent))
    result.write(tmp_path / "u.vtu")
    written = meshio.read(tmp_path / "u.vtu")
    (block,), dimension = written.cells, basis.mesh.dim()
    assert written.point_data["u"] == pytest.approx(tent(written.points.T), abs=1e-7)
    corners = written.points[block.data[:, CORNERS.get(block.type, [0, 1, -1][: dimension + 1])], :dimension]
    volumes = np.linalg.det(corners[:, 1:] - corners[:, :1]) / CELLS_IN_A_BOX[block.type]
    assert (volumes if dimension == 3 else np.abs(volumes)).sum() == pytest.approx(1)
    assert result.plot()._repr_png_().startswith(b"\x89PNG")


def test_each_field_is_named_and_written(tmp_path):
    mesh = skfem.MeshTri().refined(2).with_subdomains({"low": lambda x: x[1] < 0.5})
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP2()) * skfem.ElementTriP1())
    velocity, pressure = fevar.value(basis, field=0), fevar.value(basis, nodal=True, field=1)
    held = equal(pressure, lambda x: x[0])
    result = fevar.solve(square(velocity - (lambda x: [x[1] ** 2, 1])) + square(pressure, 0.5) + held)
    result.write(tmp_path / "plain.vtu")
    assert list(meshio.read(tmp_path / "plain.vtu").point_data) == ["u_0", "u_1"]

    shear = fevar.gradient(basis, on="low", field=0)[0, 1]
    result.write(tmp_path / "u.vtu", names=["v", "p"], force=result.multiplier(held), shear=shear)
    written = meshio.read(tmp_path / "u.vtu")
    x, y, z = written.points.T
    assert written.point_data["v"] == pytest.approx(np.array([y**2, 1 + z, z]).T, abs=1e-9)
    assert written.point_data["p"] == pytest.approx(x, abs=1e-9)
    assert written.point_data["force"] == pytest.approx(-x, abs=1e-9)
    heights, (means,) = y[written.cells[0].data].mean(axis=1), written.cell_data["shear"]
    assert np.array_equal(np.isnan(means), heights > 0.5)
    assert np.nanmean(means) == pytest.approx(0.5)


def test_a_field_may_still_be_called_names(tmp_path):
    basis = gallery.linear_basis(2)
    fevar.solve(square(fevar.value(basis))).write(tmp_path / "u.vtu", names=basis.doflocs[0])
    assert list(meshio.read(tmp_path / "u.vtu").point_data) == ["u", "names"]


def test_pictures_show_in_a_notebook_without_pyplot():
    minimum, solution = gallery.two_membranes().solve(), fevar.run("bingham")
    assert [axes.get_title() for axes in minimum.plot(names=["a", "$b"]).axes] == ["a", r"\$b"]
    for shown in (minimum, minimum.plot(), minimum.plot("convergence"), solution, solution.plot()):
        assert matplotlib.image.imread(io.BytesIO(shown._repr_png_())).std() > 0.05


def test_a_deformed_picture_follows_the_displacement():
    result = gallery.squeeze(0.3, as_bound=False).solve()
    assert result.plot(deformed=1).axes[0].dataLim.y1 == pytest.approx(0.7)


def value_of_box(u):
    return float(u[5] ** 2)


def slope_of_box(u):
    return 2 * u[5] * np.eye(len(u))[5]


@pytest.mark.parametrize("element", [skfem.ElementTriP1(), skfem.ElementTriMorley()], ids=["P1", "Morley"])
def test_energies_and_minima_pickle(tmp_path, element):
    basis = skfem.Basis(skfem.MeshTri().refined(2).with_defaults(), element * skfem.ElementTriP0())
    u, slope = fevar.value(basis, nodal=True, field=0), fevar.gradient(basis, field=0)
    cap = bound(u, upper=lambda x: 0.1 + x[0])
    law = fevar.piecewise(u, [0], [(np.cosh, np.sinh), (np.exp, np.exp)])
    energy = (
        square(slope * (lambda x: 1 + x[0]))
        + square(fevar.hessian(basis, field=0))
        - linear(u, 50)
        + cap
        + law
    )
    energy += (
        bound(slope, upper=9)
        + equal(integral(fevar.value(basis, field=1)), 1)
        + 0.1 * absolute(fevar.jump(basis, field=1))
    )
    energy += 2 * fevar.black_box(value_of_box, slope_of_box) - 0.01 * absolute(
        u.restricted(u.points[0] < 0.5), p=3
    )
    energy += square(fevar.value(basis, "left", field=0)) + square(
        fevar.value(basis, field=1).tested(basis.split_bases()[1])
    )
    result = fevar.solve(energy)
    result.plot()  # it must leave nothing behind that does not pickle

    assert fevar.solve(pickle.loads(pickle.dumps(energy))).energy == result.energy
    copied = pickle.loads(pickle.dumps(result))
    assert np.array_equal(copied.multiplier(cap), result.multiplier(cap))
    assert copied.multiplier(cap).any()
    copied.write(tmp_path / "u.vtu")
    assert pickle.loads(pickle.dumps(fevar.value(basis, "top", field=0))).normals[1] == pytest.approx(1)
