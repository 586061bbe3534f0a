"""Von Mises plasticity in the model `contact`."""

import clarabel
import numpy as np
import pytest
import skfem
from assemblies.joints import BALANCED, _errors, drawn_joint
from scipy import sparse

import fevar
from fevar import InputError
from fevar.validation.plasticity import punch_mesh
from harness import COARSE, check_drawn, run_disguised
from plastic_problems import RIGHT, drawn, judged
from solids import PAIR, SOFT, box, coulomb, floor, solve, stack, warned

ROLLERS = [{"on": "y < 1e-9", "y": 0}, {"on": "x < 1e-9", "x": 0}]
TOP = "y > 0.999"


def plastic(**law):
    return SOFT | {"plasticity": law or {"stress": 2}}


def pulled(law, strains, dimension=2, **keys):
    """A bar under a stress along y alone."""
    fixed = [
        *ROLLERS,
        {"on": TOP, "y": 1, "factor": strains},
        *[{"on": "z < 1e-9", "z": 0}] * (dimension == 3),
    ]
    mesh = box([1] * dimension, [2] * dimension, 0.2)
    return solve(mesh, plastic(**law), order=2, stage=[{"steps": 1}] * len(strains), fixed=fixed, **keys)


@pytest.mark.parametrize("keys", [{"plane": "stress"}, {"plane": "axisymmetric"}, {"dimension": 3}])
@pytest.mark.parametrize(
    ("law", "stresses", "flow"),
    [
        ({"stress": 2}, [2, -2], 0.016),
        ({"stress": 2, "kinematic": 250}, [3.6, -2], 0.0128),
        ({"strain": [0, 0.004, 1], "stress": [2, 3, 3]}, [3, -3], 0.013),
    ],
)
def test_a_tensile_test_and_its_reversal(law, stresses, flow, keys):
    solution = pulled(
        law, [0.01, -0.002], probe={"name": "p", "at": [0.5] * keys.get("dimension", 2)}, **keys
    )
    assert [step["probes"]["p"]["stress"][1] for step in solution.steps] == pytest.approx(stresses, rel=1e-6)
    assert solution.fields["plastic_strain"] == pytest.approx(flow, rel=1e-6)
    assert solution.results["probes"]["p"]["plastic_strain"] == pytest.approx(flow, rel=1e-6)


@pytest.mark.parametrize("poisson", [0.3, 0.499])
@pytest.mark.parametrize("plane", ["strain", "stress", "axisymmetric"])
def test_below_its_yield_it_is_the_elastic_material(plane, poisson):
    material = {"young": 1000, "poisson": poisson, "expansion": 1e-3}
    keys = {
        "order": 2,
        "plane": plane,
        "steps": 1,
        "fixed": {"on": "y < 1e-9", "value": [0, 0]},
        "temperature": "x*y",
    }
    keys["pressure"] = {"on": TOP, "value": "x"}
    elastic, strong = (
        solve(box([1, 1], [3, 3], 0.2), material | law, **keys)
        for law in ({}, {"plasticity": {"stress": 1e4}})
    )
    assert strong.fields["nodal_stress"] == pytest.approx(elastic.fields["nodal_stress"], abs=1e-7)


@pytest.mark.parametrize(
    "seed", [6, 34, 38, pytest.param(0, marks=pytest.mark.slow), pytest.param(39, marks=pytest.mark.slow)]
)
def test_a_turned_joint_with_a_bolt_and_a_hub_stays_in_balance_as_it_yields(seed):
    job = drawn_joint(seed)
    mesh, table = (
        job.meshing.mesh(job.parts, COARSE),
        job.table | {"stage": [{"name": "tighten", "steps": 1}, {"steps": 2}]},
    )
    elastic, strong, weak = (
        run_disguised(table | {"material": table["material"] | law}, mesh, job.turned)[0]
        for law in ({}, {"plasticity": {"stress": 1e6}}, {"plasticity": {"stress": 35, "kinematic": 3000}})
    )
    assert strong.fields["von_mises"] == pytest.approx(elastic.fields["von_mises"], abs=1e-4)
    assert (weak.status, weak.results["max_plastic_strain"] > 0) == ("converged", True)
    assert max(_errors(job, weak, job.turned).values()) < BALANCED


LAWS = {
    "smooth": {},
    "coulomb": {"friction": coulomb(0.2)},
    "tresca": {"friction": {"law": "tresca", "bound": 0.1}},
    "table": {"friction": {"law": "table", "slip": [0, 0.01], "traction": [0.1, 0.2]}},
    "adhesive": {"adhesion": {"opening": [0, 0.01], "traction": [0, 1]}},
    "tied": {"tied": True},
    "sliding far": {"sliding": "large"},
}


@pytest.mark.parametrize("law", LAWS)
def test_two_blocks_yield_under_every_law_of_contact(law):
    fixed = [*ROLLERS, {"on": "lid", "y": -0.02}]
    solution = solve(
        stack(2),
        plastic(stress=2, kinematic=250),
        plane="stress",
        steps=2,
        fixed=fixed,
        contact=PAIR | LAWS[law],
    )
    assert solution.status == "converged"
    assert solution.results["reactions"]["y < 1e-9"][1] == pytest.approx(3.6, rel=1e-4)


@pytest.mark.parametrize(
    ("backend", "solver"), [("superlu", {}), ("pyamg", {}), ("superlu", {"norm": "stiffness"})]
)
def test_every_back_end_and_a_fixed_norm_give_the_same(backend, solver, monkeypatch):
    keys = {
        "order": 2,
        "steps": 1,
        "fixed": [{"on": "x < 1e-9", "value": [0, 0]}, {"on": "x > 2.999", "y": 0.05}],
    }
    expected = solve(box([3, 1], [6, 3]), plastic(), **keys).results["force"]
    monkeypatch.setenv("FEVAR_BACKEND", backend)
    solution = solve(box([3, 1], [6, 3]), plastic(), solver=solver | {"max_time": 20}, **keys)
    assert (solution.status, solution.results["force"]) == ("converged", pytest.approx(expected, rel=1e-2))


def pressed(material, pressure, **keys):
    return solve(
        box([1, 1], [2, 2]),
        material,
        order=2,
        plane="stress",
        fixed=ROLLERS,
        pressure={"on": TOP, "value": pressure},
        **keys,
    )


def test_a_load_beyond_collapse_is_told_as_that():
    with pytest.raises(InputError, match=r"can carry at most 0\.8 times the loads at t = 1"):
        pressed(plastic(), 2.5, steps=1)
    solution = pressed(plastic(), 2.5, collapse=True)
    assert solution.results["collapse_factor"] == pytest.approx(0.8, rel=1e-4)
    assert (solution.status, solution.steps[-1]["t"]) == ("unbounded", pytest.approx(0.8, abs=3e-3))
    assert "at most 0.8 times the loads at t = 1" in solution.reason


@pytest.mark.parametrize(
    ("material", "pressure", "factor", "words"),
    [
        (plastic(), 0.5, 4, None),
        ([plastic(), SOFT | {"on": "y > 0.5"}], 0.5, 4, "within a few cells"),
        (plastic(strain=[0, 0.1], stress=[2, 3]), 0.5, 6, "last stress of each hardening table"),
        (plastic(stress=2, kinematic=10), 0.5, None, "hardens without end"),
        ([SOFT, plastic() | {"on": "x > 0.5 and y < 0.5"}], 0.5, None, "without the elastic ones"),
        (plastic(), "0.5*sin(pi*t)", 4, None),
        (plastic(), 0, None, "no load acts"),
    ],
)
def test_the_collapse_factor_and_what_is_said_of_it(material, pressure, factor, words):
    """Beside a rigid part, the mesh cannot follow the neck, and is a little too strong."""
    solution = pressed(material, pressure, steps=2, collapse=True)
    assert solution.results["collapse_factor"] == (
        factor and pytest.approx(factor, rel=0.1 if isinstance(material, list) else 1e-4)
    )
    assert warned(solution, words) if words else solution.warnings == []


@pytest.mark.parametrize(
    "law", [{}, {"friction": coulomb(0.3)}, {"friction": {"law": "tresca", "bound": 0.3}}]
)
def test_a_block_on_a_floor_collapses_later_with_friction(law):
    keys = {
        "order": 2,
        "steps": 1,
        "collapse": True,
        "fixed": ROLLERS[1],
        "pressure": {"on": TOP, "value": 1},
    }
    solution = solve(
        box([1, 1], [3, 3]), plastic(), contact={"on": "y < 1e-9", "obstacle": floor(2)} | law, **keys
    )
    assert solution.results["collapse_factor"] >= 4 / np.sqrt(3) * (1 - 1e-4)
    assert law or solution.results["collapse_factor"] == pytest.approx(4 / np.sqrt(3), rel=1e-4)
    assert warned(solution, "With Coulomb friction") == (law == {"friction": coulomb(0.3)})


def test_a_bar_that_is_pulled_beyond_its_yield_flows_until_it_meets_a_stop():
    stop = {"on": TOP, "obstacle": {"shape": "plane", "point": [0, 1.01], "normal": [0, -1]}}
    solution = pressed(plastic(), -2.5, contact=stop)
    assert (solution.status, solution.results["contact_force"]) == ("converged", pytest.approx(0.5))


def test_a_bar_that_has_yielded_is_unloaded_to_no_stress_at_once():
    solution = pressed(plastic(stress=2, kinematic=100), "3*sin(pi*t)", steps=2)
    assert [attempt["method"] for attempt in solution.summary["attempts"]] == ["semismooth"] * 2
    assert solution.warnings == []


def test_a_hinge_in_one_cell_is_warned_of():
    keys = {"fixed": {"on": "x < 1e-9", "value": [0, 0]}, "force": {"on": "x > 9.999", "value": [0, 0.01]}}
    solution = solve(box([10, 1], [5, 1]), plastic(), order=2, plane="stress", steps=1, collapse=True, **keys)
    assert warned(solution, "collapses within a few cells")


def test_the_warnings():
    assert warned(pressed(plastic(stress=2e6), 1, steps=1), "Check its unit")
    assert warned(pressed([plastic(), SOFT], 1, steps=1), "material.1 has no cells")
    assert warned(pulled({"stress": 2}, [0.2], plane="stress"), "holds for small strains only")
    assert warned(pulled({"strain": [0, 0.01], "stress": [2, 3]}, [0.02], plane="stress"), "ends at 0.01")
    first = solve(box([1, 1], [2, 2]), plastic(), fixed=ROLLERS, steps=1)
    assert warned(first, "Linear elements lock in plastic flow")
    table = {"model": "contact", "material": plastic(), "fixed": ROLLERS, "steps": 1}
    assert warned(fevar.run(table, box([1, 1], [2, 2]), initial=first), "never yielded")


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ({"strain": [0.002, 0.1], "stress": [2, 3]}, "take off stress/young"),
        ({"strain": [0, 0.2, 0.1], "stress": [2, 3, 4]}, "Sort the table"),
        ({"strain": [0, 0.1], "stress": [2, 1]}, "end the table at its greatest stress"),
        ({"strain": [0, 0.1], "stress": [0, 1]}, "Begin the table where it yields"),
        ({"stress": [2, 3]}, "a plastic strain for each stress"),
        ({"stress": 2, "kinematic": -1}, "must not be negative"),
        (2, r"Write it as \{ stress = 2 \}"),
    ],
)
def test_mistakes_are_named(law, message):
    with pytest.raises(InputError, match=message):
        solve(box([1, 1], [2, 2]), SOFT | {"plasticity": law})


def test_adapt_takes_each_mesh_through_the_whole_path():
    solution = fevar.run("autofrettage", adapt=3000, collapse=False, stage=[{"steps": 4}, {"steps": 1}])
    assert len(solution.levels) > 1
    assert solution.results["probes"]["bore"]["stress"][1] == pytest.approx(-203, rel=0.01)
    assert solution.results["max_von_mises"] <= 240 * (1 + 1e-9)
    assert "plastic zone" in [axes.get_title() for axes in solution.plot().axes]


@pytest.mark.parametrize("cells", [3, 6, 12, pytest.param(24, marks=pytest.mark.slow)])
def test_the_punch_takes_few_factorisations_in_one_step(cells):
    fixed = [
        {"on": "x < 1e-9 or x > 4.999", "x": 0},
        {"on": "y < -4.999", "value": [0, 0]},
        {"on": "y > -1e-9 and x < 1 + 1e-9", "y": -0.05},
    ]
    solution = solve(
        punch_mesh(cells),
        {"young": 210000, "poisson": 0.3, "plasticity": {"stress": 240}},
        order=2,
        steps=1,
        fixed=fixed,
    )
    assert solution.factorizations <= 15
    assert solution.results["force"] * np.sqrt(3) / 240 == pytest.approx(2 + np.pi, rel=0.06 / cells)


def test_one_perfectly_plastic_step_is_what_clarabel_finds():
    """In plane strain with linear elements. The unknowns are u, the deviator's flow, and a bound on its length."""
    mesh, shear, bulk, radius = box([2, 1], [6, 4], 0.2), 1000 / 2.6, 1000 / 1.2, 2 * np.sqrt(2 / 3)
    fixed = [{"on": "x < 1e-9", "value": [0, 0]}, {"on": "x > 1.999", "value": [0.004, 0.02]}]
    solution = solve(mesh, plastic(), steps=1, fixed=fixed)
    basis, cells, nodes = skfem.Basis(mesh, skfem.ElementTriP1(), intorder=1), mesh.nelements, mesh.nvertices
    areas, rows = basis.dx.sum(axis=1), np.tile(np.arange(cells), 3)
    dx, dy = (
        sparse.csr_array((np.concatenate([f.grad[k][:, 0] for (f,) in basis.basis]), (rows, mesh.t.ravel())))
        for k in range(2)
    )
    deviator = sparse.block_array(
        [[dx / 6**0.5, dy / 6**0.5], [dx / 2**0.5, -dy / 2**0.5], [dy / 2**0.5, dx / 2**0.5]]
    )
    elastic = sparse.hstack([deviator, -sparse.eye_array(3 * cells), sparse.csr_array((3 * cells, cells))])
    volume = sparse.hstack([dx, dy, sparse.csr_array((cells, 4 * cells))])
    matrix = (
        2 * shear * elastic.T @ sparse.diags_array(np.tile(areas, 3)) @ elastic
        + bulk * volume.T @ sparse.diags_array(areas) @ volume
    )
    every, held = sparse.eye_array(matrix.shape[0], format="csr"), np.flatnonzero(mesh.p[0] % 2 == 0)
    cones = 2 * nodes + (np.arange(cells)[:, None] + cells * np.array([3, 0, 1, 2])).ravel()
    values = np.outer([0.004, 0.02], mesh.p[0, held] / 2).ravel()
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.tol_gap_abs, settings.tol_gap_rel = False, 1e-12, 1e-10
    peer = clarabel.DefaultSolver(
        sparse.csc_matrix(sparse.triu(matrix)),
        np.r_[np.zeros(2 * nodes + 3 * cells), radius * areas],
        sparse.csc_matrix(sparse.vstack([every[np.r_[held, nodes + held]], -every[cones]])),
        np.r_[values, np.zeros(4 * cells)],
        [clarabel.ZeroConeT(len(values)), *[clarabel.SecondOrderConeT(4)] * cells],
        settings,
    ).solve()
    assert solution.results["plastic_volume"] > 0.5
    assert solution.energy == pytest.approx(peer.obj_val, rel=1e-7)
    assert solution.fields["displacement"][:, :2] == pytest.approx(
        np.reshape(peer.x[: 2 * nodes], (2, -1)).T, abs=1e-6
    )


@pytest.mark.slow
def test_a_few_drawn_problems():
    seeds = [
        next(s for s in range(99) if drawn(s).kind == kind and drawn(s).table["stage"][0]["steps"] == 3)
        for kind in ("strain", "stress", "axisymmetric", "solid")
    ]
    check_drawn(lambda seed: judged(seed)[0], seeds, {RIGHT})


@pytest.mark.slow
def test_drawn_problems():
    check_drawn(lambda seed: judged(seed)[0], range(24), {RIGHT, "collapsed"})
