import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fevar import InputError
from fevar.fem.formula import Formula
from fevar.fem.mesh import signed_volumes
from fevar.fem.refinement import bisected, refined
from fevar.fem.selection import Selection
from fevar.fem.space import Space
from fevar.fem.topology import faces_of, find_rows
from fevar.fem.transfer import interpolate
from fevar.io import bundled
from fevar.io.meshes import as_mesh, read_mesh
from fevar.validation.exact import rectangle

POINT = np.array([[3.0, 4.0, 12.0]])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("r + x*y - z/2", 19),
        ("2*x^2", 18),
        ("-x**2", -9),
        ("1 < x <= 3 & y > 5 | z == 12", 1),
        ("where(x > 5, log(-x), max(x, y, t))", 4),
        ("(x < 5) - (y < 5)", 0),
        ("cos(pi*t) if not x else atan2(0, -1)", np.pi),
    ],
)
def test_formulas(text, value):
    assert Formula.parse(text, "key")(POINT, 0.5) == pytest.approx([value])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "unknown function"),
        ("x.real", "holds more than"),
        ("[x for x in y]", "holds more than"),
        ("'a'", "holds more than"),
        ("9**9**9", "too large"),
        ("0,3", "comma"),
        ("2x", r"2\*x"),
        ("sine(x)", "Did you mean 'sin'"),
        ("X", "Did you mean 'x'"),
        ("(" * 1000 + "x" + ")" * 1000, "nests deeper"),
        ("-" * 5000 + "x", "nests deeper"),
        ("x+" * 10000 + "x", "characters"),
    ],
    ids=lambda value: value[:20],
)
def test_formulas_are_data(text, message):
    with pytest.raises(InputError, match=message):
        Formula.parse(text, "key")


def test_nan_says_where():
    with pytest.raises(InputError, match=r"load = 'sqrt\(-x\)' gives NaN at \(3, 4, 12\)"):
        Formula.parse("sqrt(-x)", "load")(POINT)


@settings(max_examples=500)
@given(
    st.lists(
        st.sampled_from(
            [*"xyrt019.,()+-*/^<=&|~%j\0\\'", "**", "sin", "where", "min", " if ", " else ", "1e999"]
        ),
        max_size=14,
    )
)
def test_any_text_is_a_formula_or_a_clear_error(tokens):
    with contextlib.suppress(InputError):
        assert np.isfinite(Formula.parse("".join(tokens), "key")(POINT)).all()


@pytest.mark.parametrize("on", ["bottom", 1, "y < 1e-9", ["bottom", "y == 0 and x < 0.5"]])
def test_ways_to_select_a_side(on):
    mesh = read_mesh(bundled.meshes()["square.msh"])
    assert mesh.facet_measures(Selection(on).facets(mesh)).sum() == pytest.approx(1)
    assert np.array_equal(Selection(on).nodes(mesh), np.flatnonzero(mesh.points[:, 1] == 0))


def test_a_condition_may_end_exactly_at_a_node():
    mesh = as_mesh(rectangle(1, 1, 4, 4))
    assert mesh.facet_measures(Selection("y < 1e-9 and x < 0.5").facets(mesh)).sum() == pytest.approx(0.5)


@pytest.mark.parametrize("name", ["square.msh", "cube.msh"])
@pytest.mark.parametrize("refine", [refined, lambda mesh: bisected(mesh, np.arange(0, len(mesh.cells), 7))])
def test_refinement_is_conforming_and_keeps_the_groups(name, refine):
    coarse = read_mesh(bundled.meshes()[name])
    fine = refine(refine(coarse))
    before, after = coarse.summary(), fine.summary()
    for key in ("measure", "boundary_measure", "boundaries", "regions"):
        assert after[key] == pytest.approx(before[key])
    assert after["cells"] > 1.3 * before["cells"]
    assert signed_volumes(fine.points, fine.cells).min() > 0
    assert all((find_rows(facets, faces_of(fine.cells)) >= 0).all() for facets in fine.boundaries.values())


def test_loads_and_interpolation_are_exact_for_polynomials():
    mesh = read_mesh(bundled.meshes()["cube.msh"])
    load = Space(mesh).cells().load(Formula.parse("x*y*z", "load"))
    assert load @ mesh.points[:, 0] == pytest.approx(1 / 12)
    targets = np.random.default_rng(0).uniform(size=(200, 3))
    assert interpolate(mesh.points, mesh.cells, mesh.points @ [1, 2, 3], targets) == pytest.approx(
        targets @ [1, 2, 3]
    )
