"""The results, the checks and the pictures of each contact."""

import csv
from dataclasses import replace

import numpy as np
import pytest

import fevar
from fevar.models.solid.contact.pair_surface import PairSurface
from fevar.validation.meshes import assembly
from solids import PAIR, STEEL, block, coulomb, solve, stack, warned

ROLLERS = [{"on": "base", "y": 0}, {"on": "x < 1e-9", "x": 0}]


@pytest.fixture(scope="module")
def bolted():
    """A shank is shortened between its head and its nut in two steps. Then the plates are pulled apart."""

    def part(xs, ys, **heights):
        return block(*xs, *ys).with_boundaries(
            {name: lambda x, y=y: x[1] == y for name, y in heights.items()}
        )

    mesh = assembly(
        part((0, 8, 8), (20, 26, 3), head=20),
        part((0, 5, 4), (0, 20, 8), shank_top=20, shank_end=0),
        part((0, 8, 7), (-6, 0, 3), nut=0),
        part((5.5, 25, 20), (10, 20, 5), top=20, upper=10),
        part((5.5, 25, 16), (0, 10, 4), lower=10, bottom=0),
    )
    rough = {"friction": coulomb(0.15)}
    return solve(
        mesh,
        STEEL,
        order=2,
        steps=6,
        plane="axisymmetric",
        fixed={"on": "x > 24.99 and y < 9.99", "y": 0},
        force={"on": "x > 24.99 and y > 10.01", "value": [0, "48000 * max(0, t - 1/3)"]},
        contact=[
            {"on": "shank_top", "against": "head", "tied": True},
            {"on": "shank_end", "against": "nut", "tied": True, "interference": "-0.04 * min(1, 3*t)"},
            {"name": "under $head$", "on": "top", "against": "head", **rough},
            {"name": "joint", "on": "upper", "against": "lower", **rough},
            {"name": "nut", "on": "bottom", "against": "nut", **rough},
        ],
    )


def test_each_contact_of_a_bolted_joint_has_its_force(bolted):
    contacts = bolted.results["contacts"]
    assert [found["force"][1] for found in contacts.values()] == pytest.approx(
        [32000, -32000, -32000, 0, 32000], abs=0.1
    )
    assert [found["normal_force"] for found in contacts.values()] == pytest.approx(
        [-32000, -32000, 32000, 0, 32000], abs=0.1
    )
    assert bolted.results["contact_force"] == pytest.approx(64000)
    assert (contacts["joint"]["area"], contacts["1"]["area"]) == (0, pytest.approx(25 * np.pi))


def test_the_table_of_steps_has_each_contact_and_a_load_that_begins_late(bolted, tmp_path):
    bolted.write(tmp_path)
    with (tmp_path / "steps.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["force"]) for row in rows] == pytest.approx([0, 0, 8000, 16000, 24000, 32000], abs=1e-6)
    for row in rows:
        clamping, bearing = (float(row[f"contacts.{name}.normal_force"]) for name in ("joint", "nut"))
        assert bearing - clamping == pytest.approx(float(row["force"]), abs=0.1)


def test_each_contact_has_a_labelled_panel(bolted):
    titles = [axes.get_title() for axes in bolted.plot().axes]
    assert titles[1:6] == [
        "contact 1: shank_top, tied",
        "contact 2: shank_end, tied",
        r"contact under \$head\$",
        "contact joint",
        "contact nut",
    ]


@pytest.mark.parametrize("dimension", [2, 3])
def test_both_sides_show_the_tractions_and_the_moment_is_that_of_the_load(dimension):
    lid = [1, *[0] * (dimension - 2), -7]
    solution = solve(
        stack(dimension),
        fixed={"on": "base", "value": [0] * dimension},
        force={"on": "lid", "value": lid},
        contact=PAIR | {"tied": True},
    )
    found, fields = solution.results["contacts"]["1"], solution.fields
    moment = -np.cross([0.5, 0.5, 2], lid) if dimension == 3 else 2 * lid[0] - 0.5 * lid[1]
    assert (found["force"], found["moment"]) == (
        pytest.approx(-np.array(lid), abs=1e-6),
        pytest.approx(moment, abs=1e-6),
    )
    is_against = (solution.points[:, dimension - 1] == 1) & ~fields["contact_surface"]
    for side, sign in (fields["contact_surface"], -1), (is_against, 1):
        assert fields["contact_pressure"][side].mean() == pytest.approx(7, rel=0.1)
        assert sign * np.median(fields["friction_traction"][side, 0]) > 0.3


def test_no_gap_between_parts_is_magnified_shut():
    fixed = [{"on": "base", "value": [0, 0]}, {"on": "lid", "value": [0, -0.001]}]
    assert solve(stack(2, gap=0.0075), fixed=fixed, contact=PAIR).plot().axes[0].get_title().endswith("× 7")


def beam_on_rollers(**keys):
    def roller(x, y, **more):
        return {"shape": "sphere", "center": [x, y], "radius": 5, **more}

    return solve(
        block(0, 120, 60, 0, 4, 2),
        STEEL,
        order=2,
        plane="stress",
        fixed={"on": "x < 1e-9 and abs(y - 2) < 1e-9", "x": 0},
        contact=[
            {"on": "y < 1e-9 and x < 20", "obstacle": roller(10, -5)},
            {"on": "y < 1e-9 and x > 100", "obstacle": roller(110, -5)},
            {"name": "load", "on": "y > 3.999", "obstacle": roller(60, 9, force=[0, -10])},
        ],
        **keys,
    )


@pytest.mark.slow
def test_a_tie_on_partly_covered_facets_shows_its_mean_tractions():
    """The bolt's head is one cell wide, and reaches over the hole."""
    seats = fevar.run("bolted_flange", **{"stage.2.steps": 1}).results["stages"]["tighten"]["contacts"][
        "seats"
    ]
    assert 1 < seats["max_pressure"] / (seats["normal_force"] / seats["area"]) < 3


def test_a_contact_on_one_node_is_warned_of_and_adapt_resolves_it():
    assert warned(beam_on_rollers(), "only one or two nodes wide")
    adapted = beam_on_rollers(adapt=4000)
    hertz = np.sqrt(10 * STEEL["young"] / (5 * np.pi))
    assert (adapted.results["contacts"]["load"]["max_pressure"], adapted.warnings) == (
        pytest.approx(hertz, rel=0.05),
        [],
    )
    close = next(axes for axes in adapted.plot().axes if axes.get_title() == "contact load, close view")
    assert 0.035 < np.ptp(close.get_xlim()) < 0.2


@pytest.mark.parametrize(
    ("error", "words"),
    [(0.01, "pass through each other by 0.01"), (-0.01, "crosses a gap that is open, by 0.01")],
)
def test_a_wrong_pairing_is_found_on_the_deformed_surfaces_and_told_once(monkeypatch, error, words):
    placed = PairSurface._placed

    def misplaced(*arguments):
        placement = placed(*arguments)
        return replace(placement, distances=placement.distances + error)

    monkeypatch.setattr(PairSurface, "_placed", misplaced)
    solution = solve(stack(2), steps=3, fixed=ROLLERS, pressure={"on": "lid", "value": 1}, contact=PAIR)
    assert [words in warning for warning in solution.warnings] == [True]
    assert solution.results["max_penetration"] == pytest.approx(max(error, 0), abs=1e-6)


def test_two_contacts_may_not_share_a_name():
    with pytest.raises(fevar.InputError, match="seat"):
        solve(stack(2), fixed=ROLLERS, contact=[PAIR | {"name": "seat"}] * 2)
