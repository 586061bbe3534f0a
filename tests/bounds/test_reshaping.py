"""The descent of a set's ratio reaches what the mesh allows."""

import numpy as np
import pytest

import drawn_domains
from fevar.bounds.domain import Domain
from fevar.bounds.reshaping import reshaped
from fevar.bounds.subsets import Subset
from fevar.bounds.weights import Weights
from fevar.descent.result import Limits
from fevar.fem.mesh import Mesh, oriented
from fevar.fem.refinement import bisected
from fevar.fem.space import Space
from fevar.validation.exact import rectangle

SQUARE = 2 + np.sqrt(np.pi)
RADIUS = 1 / SQUARE


def depth_in_cheeger_set(points):
    return RADIUS - np.linalg.norm(np.maximum(np.abs(points - 0.5) - (0.5 - RADIUS), 0), axis=1)


def square_that_is_fine_along_the_arcs():
    grid = rectangle(1, 1, 7, 7)
    mesh = Mesh(grid.p.T, oriented(grid.p.T, grid.t.T))
    for _ in range(13):
        centres = mesh.points[mesh.cells].mean(axis=1)
        is_near = np.abs(depth_in_cheeger_set(centres)) < 1.5 * np.sqrt(mesh.volumes)
        is_in_corner = (np.abs(centres - 0.5) > 0.47 - RADIUS).all(axis=1)
        mesh = bisected(mesh, np.flatnonzero(is_near & is_in_corner))
    return mesh


def test_the_ends_of_a_contour_slide_along_a_wall_that_they_graze():
    """The arcs start a little too far out, so each end is some twenty facets from its place."""
    mesh = square_that_is_fine_along_the_arcs()
    start = Subset(Domain(Space(mesh), Weights.plain(2)), depth_in_cheeger_set(mesh.points) + 1e-3)
    assert SQUARE < reshaped(start, 1e-8, Limits()).ratio < SQUARE * (1 + 2e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1433, 1439, 1442])
def test_a_contour_leaves_a_jump_of_the_perimeter_weight_tangentially(seed):
    """The set keeps to an inner rectangle, outside which the perimeter costs three times as much."""
    assert "where" in drawn_domains.drawn(seed, drawn_domains.WEIGHTED_FAMILIES).settings["perimeter_weight"]
    assert drawn_domains.judged(seed, drawn_domains.WEIGHTED_FAMILIES, 1e-4)[0] == "closed"
