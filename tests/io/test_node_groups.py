"""Groups of points and edges, and node sets that make no facet."""

import meshio
import numpy as np
import pytest

from fevar import InputError
from fevar.fem.quadratic import node_points
from fevar.fem.refinement import bisected, refined
from fevar.fem.selection import Selection
from fevar.io.meshes import as_mesh
from solids import box, solve

BAR = box([4, 1, 1], [4, 2, 2])
X, Y, Z = BAR.p
CLAMPED = {"on": "x < 1e-9", "value": [0, 0, 0]}


def bar():
    """With a group of points, one of edges, and node sets of an edge, of a face's rim, of two corners and of all."""
    tip = np.flatnonzero((X == 4) & (Y == 1))
    tip = tip[np.argsort(Z[tip])]
    corners = np.flatnonzero((X == 4) & (Y == 0) & (Z != 0.5))
    nothing = np.zeros(0, dtype=int)
    return meshio.Mesh(
        BAR.p.T,
        [("tetra", BAR.t.T), ("line", np.column_stack([tip[:-1], tip[1:]])), ("vertex", corners[:, None])],
        cell_sets={"lines": [nothing, np.arange(2), nothing], "points": [nothing, nothing, np.arange(2)]},
        point_sets={
            "edge": tip,
            "corners": corners,
            "rim": np.flatnonzero((X == 4) & ((Y != 0.5) | (Z != 0.5))),
            "all": np.arange(len(X)),
        },
    )


@pytest.mark.parametrize(
    "finer", [lambda mesh: mesh, refined, lambda mesh: bisected(mesh, np.arange(len(mesh.cells)), 3)]
)
def test_they_hold_at_order_2_and_under_refinement(finer):
    mesh = finer(as_mesh(bar())).of_order(2)
    x, y, z = node_points(mesh).T
    on_edge, on_corners = (
        np.flatnonzero((x == 4) & (y == 1)),
        np.flatnonzero((x == 4) & (y == 0) & (z % 1 == 0)),
    )
    expected = {
        "lines": on_edge,
        "edge": on_edge,
        "points": on_corners,
        "corners": on_corners,
        "all": np.arange(len(x)),
    }
    for name, nodes in expected.items():
        assert Selection(name).nodes(mesh).tolist() == nodes.tolist(), name
    assert np.isin(
        np.flatnonzero((x == 4) & ((y % 1 == 0) | (z % 1 == 0))), Selection("rim").nodes(mesh)
    ).all()


@pytest.mark.parametrize("keys", [{}, {"order": 2, "refine": 1}])
@pytest.mark.parametrize(("group", "height"), [("lines", 1), ("edge", 1), ("points", 0), ("corners", 0)])
def test_a_force_is_spread_evenly_over_them(group, height, keys):
    results = solve(bar(), fixed=CLAMPED, force={"on": group, "value": [0.1, 0, 0]}, **keys).results
    assert results["reaction_moments"]["x < 1e-9"] == pytest.approx([0, -0.05, 0.1 * height], abs=1e-10)


def test_they_serve_as_supports():
    results = solve(
        bar(), fixed=[CLAMPED, {"on": "lines", "y": -0.01}], probe={"name": "tip", "at": [4, 1, 0.25]}
    ).results
    assert results["probes"]["tip"]["displacement"][1] == pytest.approx(-0.01)
    assert results["reactions"]["lines"][1] < 0


def test_they_take_no_pressure_and_are_not_mixed_with_facets():
    with pytest.raises(InputError, match="holds points or edges only"):
        solve(bar(), fixed=CLAMPED, pressure={"on": "lines", "value": 1})
    with pytest.raises(InputError, match="mixes groups of points or edges with others"):
        solve(bar(), fixed=CLAMPED, force={"on": ["lines", "y > 0.999"], "value": [1, 0, 0]})
