import numpy as np
import pytest
import skfem

import fevar
from fevar import InputError


def test_obstacle_reference_and_complementarity(reference):
    solution = fevar.run("obstacle", reference("unit_disc"))
    gap, multiplier, contact = (solution.fields[name] for name in ("gap", "multiplier", "contact_set"))
    assert solution.energy == pytest.approx(0.235044425, rel=1e-8)
    assert gap.min() >= 0
    assert gap[contact].max() < 1e-6
    assert not multiplier[~contact].any()
    assert np.median(multiplier[contact]) == pytest.approx(10, rel=0.01)  # −Δ(lower) − load


def test_an_upper_obstacle_mirrors_a_lower_one_in_3d():
    below = fevar.run("obstacle", "cube.msh", load=-20, lower=-0.3)
    above = fevar.run("obstacle", "cube.msh", load=20, lower=None, upper=0.3)
    assert below.results["contact_measure"] > 0.2
    assert above.energy == pytest.approx(below.energy, rel=1e-8)
    assert above.fields["multiplier"] == pytest.approx(-below.fields["multiplier"], abs=1e-4)


@pytest.mark.parametrize(
    "changes",
    [
        {"lower": "1e-9*(0.3 - 2*r^2)", "load": -2e-9},
        {"lower": "1e5 + 0.3 - 2*r^2", "fixed": {"value": 1e5}},
        {"upper": 1e9},
    ],
)
def test_units_offsets_and_far_obstacles_leave_the_contact_set(changes):
    assert np.array_equal(
        fevar.run("obstacle", **changes).fields["contact_set"], fevar.run("obstacle").fields["contact_set"]
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"upper": 0.1}, "lower is above upper at"),
        ({"lower": 0.1}, "boundary value 0 at .* violates the obstacle"),
        ({"fixed": [], "load": 1}, "drives a free motion"),
        ({"lower": "sqrt(x)"}, r"lower = 'sqrt\(x\)' gives NaN at \(-"),
    ],
)
def test_impossible_obstacle_problems(changes, message):
    with pytest.raises(InputError, match=message):
        fevar.run("obstacle", **changes)


def test_bingham_reference(reference):
    solution = fevar.run("bingham", reference("unit_disc"))
    radii = np.linalg.norm(solution.points[solution.cells].mean(axis=1), axis=1)
    assert solution.energy == pytest.approx(-0.0479417509, rel=1e-8)
    assert solution.fields["plug"][radii < 0.3].all()
    assert not solution.fields["plug"][radii > 0.42].any()


@pytest.mark.parametrize(("factor", "flows"), [(0.98, True), (1.02, False)])
def test_the_flow_stops_at_the_reciprocal_of_the_eigenvalue(factor, flows):
    basis = skfem.Basis(fevar.load_mesh("square.msh"), skfem.ElementTriP1())
    quotient = fevar.absolute(fevar.gradient(basis)) / fevar.absolute(fevar.value(basis, nodal=True))
    solution = fevar.run(
        "bingham", "square.msh", yield_stress=factor / fevar.solve(quotient, fixed=basis.get_dofs()).energy
    )
    assert solution.status == "converged"
    assert (solution.results["flow_rate"] > 0) == flows


@pytest.mark.parametrize(
    ("model", "changes"),
    [("bingham", {"load": 0}), ("obstacle", {"lower": 0}), ("contact", {"traction": None})],
)
def test_a_zero_solution_converges_cleanly(model, changes):
    solution = fevar.run(model, **changes)
    assert (solution.status, solution.energy, solution.warnings) == ("converged", 0, [])


@pytest.mark.parametrize("refine", [0, 2, pytest.param(3, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("model", "mesh"), [("obstacle", "unit_disc"), ("bingham", "unit_disc"), ("contact", "block_2x1")]
)
def test_the_factorisations_stay_level(reference, model, mesh, refine):
    solution = fevar.run(model, reference(mesh), refine=refine)
    assert solution.status == "converged"
    assert solution.factorizations <= 22


@pytest.mark.parametrize("norm", ["euclidean", "mass", "stiffness"])
@pytest.mark.parametrize("model", ["obstacle", "bingham", "contact"])
def test_every_model_runs_in_the_fixed_norms(model, norm):
    mesh = skfem.MeshTri.init_circle(2) if model != "contact" else skfem.MeshTri().refined(2).with_defaults()
    least, solution = fevar.run(model, mesh).energy, fevar.run(model, mesh, norm=norm)
    assert (solution.status, solution.energy) == ("converged", pytest.approx(least, rel=1e-4))
