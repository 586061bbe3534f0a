"""Hubs and bolts: alone, with contact, with every back end, and on drawn joints."""

import numpy as np
import pytest
from assemblies import RIGHT
from assemblies.joints import drawn_joint, judged_joint

from fevar import InputError
from fevar.validation.meshes import assembly
from harness import COARSE, Disguise, check_drawn, run_disguised
from solids import PAIR, SOFT, block, box, coulomb, floor, solve, stack, warned

PLAIN = {"young": 1000, "poisson": 0}
CLAMPED = {"on": "x < 1e-9", "value": [0, 0]}
END = "x > 3.999"


def test_a_moment_bends_a_beam_and_its_rotation_gives_the_moment_back():
    keys = {"material": PLAIN, "order": 2, "fixed": CLAMPED}
    rotation = 0.5 * 4 / (1000 / 12)
    loaded = solve(box([4, 1], [4, 2], 0.2), hub={"on": END, "moment": 0.5}, **keys).results
    assert loaded["hubs"]["1"]["rotation"] == pytest.approx(rotation)
    assert [*loaded["hubs"]["1"]["at"], *loaded["hubs"]["1"]["displacement"]] == pytest.approx(
        [4, 0.5, 0, 2 * rotation], abs=1e-10
    )
    assert (loaded["force"], loaded["displacement"]) == pytest.approx((0.5, rotation))
    turned = solve(
        box([4, 1], [4, 2], 0.2), hub={"name": "end", "on": END, "rotation": rotation}, **keys
    ).results
    assert (turned["hubs"]["end"]["moment"], turned["reaction_moments"]["x < 1e-9"]) == pytest.approx(
        (0.5, -0.5)
    )


def test_a_force_at_a_remote_point_brings_its_moment():
    hub = {"on": END, "at": [104, 0.5], "force": [0, 0.001]}
    results = solve(box([4, 1], [4, 2]), fixed=CLAMPED, hub=hub).results
    assert results["reaction_moments"]["x < 1e-9"] == pytest.approx(-0.104)


def test_a_hub_may_be_held_in_some_components_and_by_a_mirror():
    hub = {"on": END, "y": 0, "rotation_z": 0, "force": [2, 0, 0]}
    fixed = [{"on": "x < 1e-9", "value": [0, 0, 0]}, {"on": "z < 1e-9", "z": 0}]
    results = solve(box([4, 1, 1], [3, 2, 2], 0.2), PLAIN, fixed=fixed, hub=hub).results["hubs"]["1"]
    assert [*results["displacement"], *results["rotation"]] == pytest.approx(
        [0.008, 0, 0, 0, 0, 0], abs=1e-12
    )


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_hub_does_not_tilt_across_a_mirror_plane(dimension):
    """A half or a quarter of a bar, which is pulled on its axis."""
    sides = {name: lambda x, k=k: x[k] == 0 for k, name in enumerate(["foot", "side", "front"][:dimension])}
    bar = box([4, 1, 1][:dimension], [3, 2, 2][:dimension], 0.2).with_boundaries(
        sides | {"end": lambda x: x[0] == 4}
    )
    along = np.eye(dimension)[0]
    hub = {"on": "end", "at": (4 * along).tolist(), "force": (2 * along).tolist()}
    for fixed, disguise in (
        ([{"on": list(sides), "normal": 0}], Disguise(angle=0.7, tilt=2.1)),
        ([{"on": name, axis: 0} for name, axis in zip(sides, "xyz")], Disguise()),
    ):
        solution = run_disguised(
            {"model": "contact", "material": PLAIN, "fixed": fixed, "hub": hub}, [bar], disguise
        )[0]
        assert solution.fields["von_mises"] == pytest.approx(2)
        moments = [*solution.results["reaction_moments"].values(), solution.results["hubs"]["1"]["moment"]]
        assert np.sum(moments, axis=0) == pytest.approx(0, abs=1e-9)


def test_a_bolt_is_loosened_under_its_own_name_and_a_wrong_axis_is_warned_of():
    keys = {"fixed": {"on": "y < 1e-9 or y > 3.999", "value": [0, 0]}, "stage": [{}, {}]}
    bolt = {"name": "stud", "on": "y > 0", "axis": [0, 1], "force": 5}
    solution = solve(box([1, 4], [2, 7]), PLAIN, bolt=[bolt, bolt | {"force": 0, "stage": "2"}], **keys)
    assert solution.results["bolts"] == {"stud": pytest.approx({"force": 0, "shortening": 0}, abs=1e-12)}
    assert solution.warnings == []
    assert warned(
        solve(box([1, 4], [2, 7]), PLAIN, bolt=bolt | {"axis": [1, 1]}, **keys), "does not run along"
    )


def test_a_hub_on_a_body_of_revolution_moves_along_the_axis():
    keys = {"plane": "axisymmetric", "material": PLAIN, "fixed": {"on": "y < 1e-9", "y": 0}}
    hub = {"on": "y > 1.999", "force": [0, np.pi], "factor": [1, -2]}
    solution = solve(box([1, 2], [3, 3], 0.2), hub=hub, stage=[{}, {}], **keys)
    assert [step["hubs"]["1"]["displacement"][1] for step in solution.steps] == pytest.approx([0.002, -0.004])
    assert [axes.get_title() for axes in solution.plot("force_displacement").axes] == ["hub 1, along y"]
    with pytest.raises(InputError, match="one rigid motion, along its axis"):
        solve(box([1, 2], [3, 3]), hub={"on": "y > 1.999", "moment": 1}, **keys)


@pytest.mark.parametrize("law", [{}, {"friction": coulomb(0.3)}, {"tied": True}])
@pytest.mark.parametrize("sides", [PAIR, {"on": "lower", "against": "upper"}])
def test_a_rigid_part_presses_on_another(sides, law):
    hub = {"on": "y > 1", "x": 0, "force": [0, -3]}
    lower, upper = block(0, 1, 4, 0, 1, 2), block(0, 1, 3, 1, 2, 2)
    mesh = assembly(
        lower.with_boundaries({"lower": lambda x: x[1] == 1}),
        upper.with_boundaries({"upper": lambda x: x[1] == 1}).with_subdomains({"punch": lambda x: x[1] > 1}),
    )
    solution = solve(
        mesh, PLAIN, fixed={"on": "y < 1e-9", "value": [0, 0]}, hub=hub | {"on": "punch"}, contact=sides | law
    )
    assert solution.status == "converged"
    assert solution.results["hubs"]["1"]["displacement"] == pytest.approx([0, -0.003], abs=1e-8)


@pytest.mark.parametrize("order", [1, 2])
def test_a_hub_may_reach_across_a_tie(order):
    keys = {"order": order, "fixed": CLAMPED, "hub": {"on": "x > 0.999", "moment": 1}}
    tied = solve(stack(2), PLAIN, contact=PAIR | {"tied": True}, **keys).results["hubs"]["1"]["rotation"]
    assert tied == pytest.approx(1 / (1000 * 8 / 12), rel=0.15 if order == 1 else 1e-5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"hub": [{"on": END}, {"on": "y > 0.999"}]}, "hub.1 and hub.2 share the node"),
        ({"hub": {"on": "x < 1e-9", "x": 0.1}}, "fixed.1 and hub.1 contradict"),
        ({"hub": {"on": "y > 0.999", "force": [1, 0], "rotation": 0}}, "hub.1 and fixed.1 contradict"),
        (
            {"hub": {"on": END, "rotation": 0.1, "moment": 2}},
            "hub.1.moment acts on a motion that hub.1.rotation",
        ),
        ({"hub": {"on": END, "moment": [0, 0, 1]}}, "must be one number on a 2D mesh"),
        ({"hub": {"on": "x > 3.999 and y > 0.999", "moment": 1}}, "cannot turn the body"),
        ({"hub": {"on": END, "y": "0.1*x"}}, "may depend on t only"),
        ({"bolt": {"on": "x > 1", "axis": [1, 0], "force": 1}}, "bolt.1 has nothing to pull against"),
        ({"bolt": {"on": "y > 0.5", "axis": [1, 0], "force": 1}}, "has no free length"),
        ({"bolt": {"on": "x > 1", "axis": [0, 0], "force": 1}}, "axis is 0"),
        ({"bolt": {"on": "x > 1", "axis": [1, 0], "force": -1}}, "must not be negative"),
        ({"bolt": {"on": "x > 1", "axis": [1, 0], "force": 1, "stage": "a"}}, "bolt.1.stage names 'a'"),
        (
            {"bolt": [{"on": "x > 1", "axis": [1, 0], "force": 1}] * 2},
            "bolt.1 and bolt.2 tighten the same cells",
        ),
    ],
)
def test_mistakes_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        solve(box([4, 1], [8, 2]), fixed=CLAMPED, **keys)


def test_a_tie_between_sides_that_are_moved_apart_is_refused():
    fixed = [{"on": "lower", "value": [0, 0]}, {"on": "upper", "value": [0.1, 0]}]
    with pytest.raises(InputError, match=r"contact.1 and fixed.\d contradict"):
        solve(stack(2), fixed=fixed, contact=PAIR | {"tied": True})


@pytest.mark.parametrize(
    "keys",
    [{}, {"order": 2}, {"refine": 1}, {"adapt": 1}, {"plane": "axisymmetric", "order": 2}, {"dimension": 3}],
)
def test_a_bar_between_walls_is_tightened_locked_heated_and_tightened_again(keys):
    keys = dict(keys)
    dimension = keys.pop("dimension", 2)
    area, up = np.pi if "plane" in keys else 1, np.eye(dimension)[1].tolist()
    solution = solve(
        box([1, 4, 1][:dimension], [2, 7, 2][:dimension], 0.25),
        PLAIN | {"expansion": 1e-3},
        stage=[{"name": name} for name in ("wait", "tighten", "heat", "again")],
        fixed={"on": "y < 1e-9 or y > 3.999", "y": 0},
        temperature="min(max(t - 2, 0), 1)",
        bolt=[
            {"on": "y > 0", "axis": up, "force": f * area, "stage": s}
            for f, s in ((5, "tighten"), (7, "again"))
        ],
        **keys,
    )
    ends = solution.results["stages"].values()
    assert [end["bolts"]["1"]["force"] / area for end in ends] == pytest.approx([0, 5, 4, 7], abs=1e-8)
    assert [end["bolts"]["1"]["shortening"] for end in ends] == pytest.approx(
        [0, 0.02, 0.02, 0.02], abs=1e-10
    )
    assert solution.results["bolts"]["2"]["shortening"] == pytest.approx(0.012)
    assert solution.fields["stress"][:, 1] == pytest.approx(7)


def test_each_part_of_the_region_is_a_bolt():
    parts = [
        block(x, x + width, 2, 0, 4, 5).with_subdomains({f"b{x}": lambda p: p[0] > -1})
        for x, width in ((0, 1), (3, 2))
    ]
    solution = solve(
        assembly(*parts),
        PLAIN,
        fixed={"on": "y < 1e-9 or y > 3.999", "value": [0, 0]},
        bolt={"on": ["b0", "b3"], "axis": [0, 2], "force": 6},
    )
    expected = {"force": 6, "shortening": (0.024 + 0.012) / 2, "least_force": 6, "greatest_force": 6}
    assert solution.results["bolts"]["1"] == pytest.approx(expected)


def test_a_screw_is_cut_where_it_is_free_and_draws_its_head_onto_a_stop():
    screw = block(0, 2, 2, 0, 7, 14).remove_elements(lambda x: (x[0] > 1) & (x[1] < 6))
    solution = solve(
        screw,
        PLAIN,
        fixed=[{"on": "y < 4.001", "y": 0}, {"on": "x < 1e-9", "x": 0}],
        bolt={"on": "y > 0", "axis": [0, 1], "force": 0.1},
        contact={"on": "abs(y - 6) < 1e-9", "obstacle": floor(2, 0, point=[0, 5.9])},
    )
    assert solution.results["contact_force"] == pytest.approx(0.1)
    assert solution.results["bolts"]["1"]["shortening"] == pytest.approx(0.1, rel=0.02)


@pytest.mark.parametrize("order", [1, 2])
def test_every_back_end_and_a_fixed_norm_give_the_same(order, monkeypatch):
    bar = box([1, 4, 1], [2, 6, 2], 0.2).with_boundaries(
        {"foot": lambda x: x[1] == 0, "head": lambda x: x[1] == 4, "side": lambda x: x[0] == 0}
    )
    table = {
        "model": "contact",
        "order": order,
        "material": SOFT,
        "fixed": [{"on": "foot", "value": [0, 0, 0]}, {"on": "side", "normal": 0}],
        "hub": {"on": "head", "displacement": [0, 0, 0], "moment": [0.1, 0, 0]},
        "bolt": {"on": "bar", "axis": [0, 1, 0], "force": 2},
    }
    mesh = assembly(bar.with_subdomains({"bar": lambda x: x[0] > -1}))

    def results(**solver):
        solution = run_disguised(table | {"solver": solver}, mesh, Disguise(angle=0.7, tilt=2.1))[0]
        assert solution.status == "converged"
        return [solution.results["bolts"]["1"]["shortening"], *solution.results["hubs"]["1"]["rotation"]]

    expected = results()
    assert results(norm="stiffness") == pytest.approx(expected, rel=1e-2)
    for backend in "superlu", "pyamg":
        monkeypatch.setenv("FEVAR_BACKEND", backend)
        assert results() == pytest.approx(expected, rel=1e-4)


def test_the_short_rows_of_a_small_turned_contact_are_assembled(monkeypatch):
    """As dense rows they would leave SuperLU a singular matrix."""
    monkeypatch.setenv("FEVAR_BACKEND", "superlu")
    job = drawn_joint(39)
    smooth = [{key: entry[key] for key in ("on", "against")} for entry in job.table["contact"]]
    solution = run_disguised(
        job.table | {"contact": smooth}, job.meshing.mesh(job.parts, COARSE), job.turned
    )[0]
    assert solution.status == "converged"


@pytest.mark.slow
def test_a_few_drawn_joints_in_their_disguises():
    check_drawn(lambda seed: judged_joint(seed, is_whole=False)[0], [6, 34], {RIGHT})


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 2, 5, 22, 33, 38, 39, 1039, 2028])
def test_drawn_joints(seed):
    assert judged_joint(seed, is_whole=seed in (38, 1039))[:2] == (RIGHT, "")
