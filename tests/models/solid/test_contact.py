import meshio
import numpy as np
import pytest

import fevar
from fevar import InputError
from fevar.newton.parameters import CONDENSING
from fevar.newton.semismooth.parameters import STEPS
from fevar.solvers.parameters import COULOMB as FIXED_POINT
from fevar.validation.exact import rectangle

FLOOR = {"shape": "plane", "point": [0, 0], "normal": [0, 1]}
RESTING = {
    "model": "contact",
    "material": {"young": 1000, "poisson": 0.3},
    "traction": {"on": "top", "value": [0, -10]},
    "contact": {"on": "bottom", "obstacle": FLOOR},
}
COULOMB = {"law": "coulomb", "coefficient": 0.3}


def run(problem, mesh=None, **changes):
    """Two underscores in a key stand for a dot."""
    mesh = rectangle(2, 1, 24, 12) if mesh is None and problem is RESTING else mesh
    return fevar.run(problem, mesh, **{key.replace("__", "."): value for key, value in changes.items()})


def assert_balanced(solution):
    results = solution.results
    forces = np.array([results["applied_force"], results["obstacle_force"], *results["reactions"].values()])
    assert solution.status == "converged"
    assert np.abs(forces.sum(axis=0)).max() <= 2e-7 * np.abs(forces).max()
    assert results["max_penetration"] <= 1e-9 * results["max_displacement"]


@pytest.mark.parametrize(
    ("changes", "energy", "force"),
    [({}, -0.182722777, 16.365156), ({"contact__friction": None}, -0.201748796, 15.801907)],
)
def test_reference_values(reference, changes, energy, force):
    solution = run("contact", reference("block_2x1"), **changes)
    assert solution.energy == pytest.approx(energy, rel=2e-8)
    assert solution.results["contact_force"] == pytest.approx(force, rel=1e-6)
    assert not solution.fields["contact_pressure"][solution.fields["gap"] > 1e-7].any()
    assert_balanced(solution)


def test_steel_in_si_units_gives_the_same_answer():
    plain = run("contact", rectangle(2, 1, 40, 20))
    steel = run(
        "contact",
        rectangle(2e-3, 1e-3, 40, 20),
        material__young=2e11,
        traction__value=[1e9, -2e9],
        contact__friction__bound=8e8,
        contact__obstacle__point=[0, -2e-6],
    )
    assert steel.factorizations == plain.factorizations
    assert steel.fields["contact_pressure"] / 2e8 == pytest.approx(plain.fields["contact_pressure"], abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["cholmod", "superlu"])
def test_condensation_changes_nothing(monkeypatch, override, backend):
    monkeypatch.setenv("FEVAR_BACKEND", backend)
    changes = {"refine": 1, "steps": 2, "contact__friction": COULOMB, "fixed__value": [0.001, 0]}
    small = run("contact", **changes)
    override(CONDENSING, least_size=10**9)
    whole = run("contact", **changes)
    assert small.fields["displacement"] == pytest.approx(whole.fields["displacement"], abs=1e-7)
    assert_balanced(small)


@pytest.mark.parametrize(
    ("plane", "out_of_plane", "modulus"), [("strain", -3, 1000 / 0.91), ("stress", 0, 1000)]
)
@pytest.mark.parametrize("drop", [0, 5, -0.3])
def test_a_body_held_by_contact_alone(plane, out_of_plane, modulus, drop):
    solution = run(RESTING, plane=plane, contact__obstacle__point=[0, -drop])
    assert solution.fields["stress"] == pytest.approx(
        np.tile([0, -10, out_of_plane, 0, 0, 0], (576, 1)), abs=1e-4
    )
    assert solution.fields["displacement"][:, 1].min() == pytest.approx(-drop - 10 / modulus, abs=1e-7)
    assert "translation along (1, 0)" in solution.warnings[0]


def test_pressure_body_force_and_materials_by_region():
    materials = [{"young": 1000, "poisson": 0}, {"on": "y > 0.5", "young": 100, "poisson": 0}]
    layered = run(RESTING, material=materials, traction=None, pressure={"on": "top", "value": 10})
    assert layered.results["max_displacement"] == pytest.approx(0.005 + 0.05)
    heavy = run(RESTING, traction=None, body_force={"value": [0, "-3*y"]})
    assert heavy.results["contact_force"] == pytest.approx(3)


def test_an_untouched_wall_leaves_the_body_in_place():
    solution = run(
        RESTING,
        contact__2={"on": "left", "obstacle": {"shape": "plane", "point": [-0.1, 0], "normal": [1, 0]}},
    )
    assert_balanced(solution)
    assert solution.results["max_displacement"] < 0.02


def test_two_obstacles_squeeze_the_body():
    lid = {"on": "top", "obstacle": {"shape": "formula", "distance": "2*(0.99 - y)"}}
    solution = run(RESTING, traction=None, contact__2=lid)
    assert solution.results["max_pressure"] == pytest.approx(10 / 0.91, rel=1e-6)


@pytest.mark.parametrize("problem", ["contact", "hertz", "hertz_3d"])
def test_coulombs_law_holds_at_every_node(problem):
    solution = run(problem, contact__friction=COULOMB)
    pressure, state = solution.fields["contact_pressure"], solution.fields["state"]
    friction = np.linalg.norm(solution.fields["friction_traction"], axis=1)
    assert_balanced(solution)
    assert (friction <= 0.3 * pressure + 1e-5 * pressure.max()).all()
    assert friction[state == 2] == pytest.approx(0.3 * pressure[state == 2], abs=1e-4 * pressure.max())
    assert not friction[state == 0].any()
    assert set(state) == {0, 1, 2}


def test_a_coulomb_iteration_that_does_not_settle_says_so(override):
    override(STEPS, patience_with_friction=-1)
    override(FIXED_POINT, rounds=2)
    solution = run("contact", contact__friction=COULOMB)
    assert solution.status == "stalled"
    assert "Coulomb iteration did not settle" in solution.reason


@pytest.mark.slow
def test_slip_is_remembered_after_unloading():
    there_and_back = {"steps": 4, "traction__value": ["20*min(t, 1 - t)", "-10 + 0*t"]}
    rough, smooth = (
        run("contact", contact__friction=friction, **there_and_back) for friction in (COULOMB, None)
    )
    for solution, friction, differs in ((rough, COULOMB, True), (smooth, None, False)):
        direct = run("contact", contact__friction=friction, traction__value=[0, -10])
        assert (
            np.abs(solution.fields["displacement"] - direct.fields["displacement"]).max() > 1e-4
        ) == differs


def test_load_steps_scale_what_does_not_mention_t():
    steps = run(RESTING, steps=4).steps
    assert [step["t"] for step in steps] == [0.25, 0.5, 0.75, 1]
    assert [step["force"] for step in steps] == pytest.approx([5, 10, 15, 20])
    assert [step["displacement"] for step in steps] == pytest.approx(0.0091 * np.arange(1, 5) / 4)


def test_a_failing_load_step_keeps_the_finished_ones():
    solution = run(RESTING, steps=4, traction__value=[0, "10*t - 6"])
    assert (solution.status, len(solution.steps)) == ("unbounded", 2)
    assert [step["status"] for step in solution.steps] == ["converged"] * 2
    assert "Load step 3 of 4" in solution.reason


def test_a_plane_mesh_in_space_is_answered_in_its_own_coordinates():
    flat = rectangle(2, 1, 12, 6)
    upright = meshio.Mesh(
        np.column_stack([flat.p[0], np.full(flat.nvertices, 7), flat.p[1]]), [("triangle", flat.t.T)]
    )
    solution = run(
        RESTING, upright, traction__on="z > 0.999", contact__on="z < 0.001", fixed={"on": "x < 0.001", "x": 0}
    )
    assert solution.fields["stress"][0] == pytest.approx([0, -3, -10, 0, 0, 0], abs=1e-5)
    assert solution.fields["displacement"][:, 2].min() == pytest.approx(-0.0091)
    assert set(solution.points[:, 1]) == {7}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"traction__on": "tpo"}, "no group of the mesh. Did you mean 'top'. Boundaries: .*'bottom'"),
        ({"traction__on": "y > 2"}, "selects nothing"),
        ({"traction__value": [1, -10]}, r"drives a free motion \(a translation along \(1, 0\)\)"),
        ({"traction__value": [0, 1]}, "pulls or tips the body off its only support"),
        ({"traction__value": [3.1, -10], "contact__friction": COULOMB}, "more than friction can hold"),
        ({"traction__on": "x > t"}, "cannot depend on t"),
        ({"material__poisson": 0.5}, "material.1.poisson is 0.5"),
        ({"material__on": "x < 1"}, "have no material"),
        ({"fixed": {"on": "left", "value": [0, -1]}}, "violates contact.1.obstacle"),
        ({"traction__value": [0, 5, 0]}, "3 component"),
        ({"contact__friction": {"law": "coulomb", "bound": 1}}, "takes coefficient"),
        ({"contact__adhesion": {"opening": [1, 0], "traction": [1, 0]}}, "must not decrease"),
    ],
)
def test_impossible_problems_name_their_cause(changes, message):
    with pytest.raises(InputError, match=message):
        run(RESTING, **changes)


def test_locking_is_warned_of():
    assert "lock" in run("contact", material__poisson=0.499).warnings[0]


def test_large_strains_are_warned_of():
    assert "small ones only" in run("contact", material__young=1).warnings[0]


def test_a_stiff_body_under_a_soft_layer_has_its_pressure():
    layers = [{"young": 2e11, "poisson": 0}, {"on": "y > 0.5", "young": 2e7, "poisson": 0}]
    solution = run(RESTING, rectangle(1, 1, 54, 54), material=layers)
    assert solution.results["max_pressure"] == pytest.approx(10, rel=1e-5)
    assert_balanced(solution)


def test_coulomb_friction_settles_where_the_body_just_touches():
    lowered = {"on": "top", "value": [0, -0.01]}
    solution = run(
        RESTING, traction=None, fixed=lowered, contact__obstacle__point=[0, -0.01], contact__friction=COULOMB
    )
    assert solution.status == "converged"
    assert solution.results["contact_force"] < 1e-6


def test_an_adhesive_that_stays_closed_changes_nothing():
    rough = {"fixed": {"on": "left", "value": [0, 0]}, "contact__friction": {"law": "tresca", "bound": 3}}
    glued = run(RESTING, contact__adhesion={"opening": [0, 3e-3], "traction": [10, 0]}, **rough)
    assert glued.energy == pytest.approx(run(RESTING, **rough).energy, rel=1e-4)
    assert glued.factorizations < 30


def test_a_material_may_depend_on_the_load_factor():
    steps = run(RESTING, steps=2, material__young="1000*t").steps
    assert [step["displacement"] for step in steps] == pytest.approx([0.0091, 0.0091])
