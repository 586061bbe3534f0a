"""The default bracket is sharp on any mesh, and a finer mesh never widens it."""

import re
from functools import partial
from itertools import pairwise

import numpy as np
import pytest
import skfem

import drawn_domains
import fevar
from drawn_domains import PLAIN_FAMILIES, WEIGHTED_FAMILIES, rectangle_cheeger
from fevar.bounds.parameters import CLOSING
from fevar.validation import shapes
from fevar.validation.exact import rectangle
from harness import DISGUISES, LADDER, Rung, check_drawn, run_disguised

SQUARE = rectangle_cheeger(1, 1)


def bounds(solution):
    return solution.results["lower_bound"], solution.results["upper_bound"]


def width(solution):
    lower, upper = bounds(solution)
    return upper / lower - 1


def assert_sharp(solution, exact, goal=3e-3):
    lower, upper = bounds(solution)
    assert solution.status == "converged"
    assert lower <= exact <= upper <= lower * (1 + goal)


def test_the_judge_knows_the_published_constants():
    assert drawn_domains.robin_rectangle_cheeger(1, 1, 0.9) == pytest.approx(3.5049015, rel=1e-7)
    assert drawn_domains.chamber_cheeger(1, 1, 1e-6) == pytest.approx(2 + np.pi**0.5, rel=1e-9)


@pytest.mark.parametrize("cells", [1, 8, pytest.param(150, marks=pytest.mark.slow)])
def test_the_square_is_sharp_and_loses_its_corners_on_any_grid(cells):
    solution = fevar.run("one_laplacian", rectangle(1, 1, cells, cells))
    assert_sharp(solution, SQUARE)
    assert solution.warnings == []
    is_corner = np.isin(solution.points[:, :2], [0, 1]).all(axis=1)
    assert cells == 1 or not solution.fields["cheeger_set"][is_corner].any()


@pytest.mark.slow
@pytest.mark.parametrize("rung", [*LADDER, Rung(12, is_graded=True)], ids=str)
def test_the_ladder(rung):
    assert_sharp(fevar.run("one_laplacian", rung.box((8, 8), [(0, 2), (0, 1)])), rectangle_cheeger(2, 1))


@pytest.mark.slow
@pytest.mark.parametrize("guise", ["renumbered", "turned", "other units"])
@pytest.mark.parametrize("factor", [1, 8])
def test_the_disguises(guise, factor):
    disguise, mesh = DISGUISES[guise], Rung(factor).box((8, 8), [(0, 2), (0, 1)])
    table = {"model": "one_laplacian", "boundary": [{"on": "y < 1e-6", "weight": 0}]}
    assert_sharp(run_disguised(table, [mesh], disguise)[0], rectangle_cheeger(2, 2) / disguise.length)


@pytest.mark.parametrize(
    ("mesh", "settings", "levels"),
    [
        (partial(rectangle, 1, 1, 3, 3), {}, 3),
        pytest.param(lambda: "l_shape.msh", {}, 4, marks=pytest.mark.slow),
        pytest.param(
            partial(rectangle, 1, 1, 8, 8), {"volume_weight": "1 + 3*y^2"}, 4, marks=pytest.mark.slow
        ),
        pytest.param(lambda: "cube.msh", {}, 3, marks=pytest.mark.slow),
    ],
    ids=["square", "L", "weighted", "cube"],
)
def test_refining_a_polygon_never_widens_the_bracket(mesh, settings, levels):
    solutions = [fevar.run("one_laplacian", mesh(), refine=level, **settings) for level in range(levels)]
    assert width(solutions[0]) <= CLOSING.default_width[solutions[0].mesh["dimension"] - 2]
    for coarse, fine in pairwise(solutions):
        assert width(fine) <= width(coarse) + 1e-9


@pytest.mark.slow
def test_a_solid_without_levels_is_sharp():
    solution = fevar.run("one_laplacian", skfem.MeshTet.init_tensor(*[np.linspace(0, 1, 21)] * 3))
    assert width(solution) <= 0.03
    assert bounds(solution)[0] <= 5.37  # a set with this ratio is known


def test_a_bracket_that_is_too_dear_says_what_would_close_it(override):
    override(CLOSING, most_cells=(0, 0), share=0.0)
    mesh, settings = rectangle(1, 1, 16, 16), {"boundary": {"on": "left", "weight": 0}, "volume_weight": 2}
    solution, exact = fevar.run("one_laplacian", mesh, **settings), rectangle_cheeger(2, 1) / 2
    assert 0.7 * exact < bounds(solution)[0] <= exact <= bounds(solution)[1]
    assert "--bracket 0.003 closes it" in solution.warnings[0]


def test_a_limit_that_cuts_the_bounds_short_is_named():
    solution = fevar.run("one_laplacian", max_time=1e-3)
    assert bounds(solution)[0] <= SQUARE <= bounds(solution)[1]
    assert any("cut the work on the bounds short" in warning for warning in solution.warnings)


def chambers(side):
    return rectangle(1, 1, 16, 16) + rectangle(side, side, 6, 6).translated([2, 0])


@pytest.mark.parametrize("bracket", [None, pytest.param(1e-3, marks=pytest.mark.slow)])
def test_the_set_is_in_the_larger_chamber_though_that_has_the_coarser_mesh(bracket):
    solution = fevar.run("one_laplacian", chambers(1.02), bracket=bracket)
    assert_sharp(solution, SQUARE / 1.02, bracket or 3e-3)
    assert solution.points[solution.fields["cheeger_set"], 0].min() >= 2
    assert solution.dofs < 2000
    assert solution.warnings == []


def test_a_chamber_that_may_hold_the_set_too_is_named():
    (warning,) = fevar.run("one_laplacian", chambers(1.0)).warnings
    assert sorted(float(x) for x in re.findall(r"round \(([\d.]+),", warning)) == pytest.approx(
        [0.5, 2.5], abs=0.15
    )


def test_a_long_strip_has_no_rival():
    solution = fevar.run("one_laplacian", rectangle(200, 1, 200, 1))
    assert_sharp(solution, rectangle_cheeger(200, 1))
    assert solution.warnings == []


@pytest.mark.slow
def test_a_tapering_domain_closes():
    corners = [(0, 0), (1, 0), (0, 0.05)]
    solution = fevar.run("one_laplacian", shapes.polygon(corners), bracket=3e-4)
    assert_sharp(solution, drawn_domains.convex_cheeger(np.array(corners)), 3e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("families", "bracket", "seeds"),
    [
        (PLAIN_FAMILIES, None, range(18)),
        (PLAIN_FAMILIES, 1e-4, range(18, 27)),
        (WEIGHTED_FAMILIES, None, range(4, 25)),
    ],
    ids=["default", "closed", "weighted"],
)
def test_drawn_domains(families, bracket, seeds):
    check_drawn(lambda seed: drawn_domains.judged(seed, families, bracket)[0], seeds, {"closed"})


def test_the_screen_leads_with_the_constant(cli):
    first, second = cli("run", "one_laplacian", "--no-plot").out.splitlines()[:2]
    assert re.match(
        r"Cheeger constant +3\.77\d* <= h <= 3\.77\d* +\(guaranteed, for the meshed domain\)", first
    )
    assert re.match(r"discrete eigenvalue +3\.80", second)
