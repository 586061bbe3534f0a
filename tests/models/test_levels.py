"""Starts from coarser meshes: they save factorisations, and change no result."""

import re
from dataclasses import replace
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
import skfem

import fevar
from fevar.arrays import FEW_KEYS, grouped
from fevar.fem.coarsening import coarsened
from fevar.fem.levels import coarser
from fevar.fem.mesh import signed_volumes
from fevar.fem.refinement import bisected, refined
from fevar.fem.topology import find_rows
from fevar.io.meshes import as_mesh, read_mesh
from fevar.models import levels
from fevar.models.parameters import LEVELS
from fevar.newton.interior import recovery

REFERENCE = Path(__file__).parents[1] / "meshes" / "reference"
PROBLEMS = {
    "one_laplacian": {"model": "one_laplacian"},
    "bingham": {"model": "bingham", "yield_stress": 0.1},
    "obstacle": {"model": "obstacle", "load": "80*sin(7*x)*cos(5*y)", "lower": "-0.3 - 0.1*x", "upper": 0.2},
}


def grid(count=40):
    return skfem.MeshTri.init_tensor(*[np.linspace(0, 1, count + 1)] * 2)


def perforated():
    mesh = grid()
    x, y = mesh.p[:, mesh.t].mean(axis=1)
    return as_mesh(mesh.remove_elements(np.flatnonzero((abs(x - 0.5) < 0.025) & (abs(y % 0.2 - 0.1) < 0.05))))


def graded():
    mesh = read_mesh(REFERENCE / "l_shape.msh")
    for _ in range(12):
        mesh = bisected(mesh, np.argsort(mesh.volumes)[:40])
    return mesh


MESHES = {
    "grid": lambda: as_mesh(grid()),
    "stretched": lambda: as_mesh(skfem.MeshTri.init_tensor(np.linspace(0, 1, 30), np.geomspace(1e-5, 1, 60))),
    "perforated": perforated,
    "graded": graded,
}


@pytest.fixture
def small_levels(monkeypatch):
    monkeypatch.setattr(levels, "LEVELS", replace(LEVELS, least_finest=500, least_coarsened=300))


def cold(problem, mesh, **settings):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(levels, "LEVELS", replace(LEVELS, least_finest=10**9))
        return fevar.run(problem, mesh, **settings)


@pytest.mark.parametrize("name", MESHES)
def test_a_coarsened_mesh_covers_the_same_domain(name):
    mesh = MESHES[name]()
    coarse, prolongation = coarser(mesh)
    assert len(coarse.points) < 0.35 * len(mesh.points)
    assert signed_volumes(coarse.points, coarse.cells).min() > 0
    for key in ("measure", "boundary_measure"):
        assert coarse.summary()[key] == pytest.approx(mesh.summary()[key])
    assert prolongation @ coarse.points == pytest.approx(mesh.points, abs=1e-9)


def test_named_curves_and_regions_are_kept():
    named = grid().with_boundaries({"part": lambda x: (x[1] == 0) & (x[0] < 0.33)})
    named = named.with_boundaries({"seam": lambda x: np.isclose(x[0], 0.5) & (x[1] > 0.3)}, False)
    mesh = as_mesh(named.with_subdomains({"left": lambda x: x[0] < 0.25}))
    coarse = coarsened(mesh)[0]
    assert coarse.summary()["boundaries"] == pytest.approx(mesh.summary()["boundaries"])
    assert coarse.summary()["regions"]["left"] == pytest.approx(0.25, rel=0.1)
    assert find_rows(coarse.boundaries["part"], coarse.boundary).min() >= 0


def test_a_mesh_that_is_all_corners_has_no_coarser_level():
    strip = skfem.MeshTri.init_tensor(np.arange(50.0), np.array([0, 0.3]))
    x, y = strip.p
    assert coarser(as_mesh(skfem.MeshTri(np.array([x, y + x % 2]), strip.t))) is None


def test_a_refined_mesh_gives_its_parent_and_a_bisected_one_does_not():
    mesh = read_mesh(REFERENCE / "unit_cube.msh")
    fine = refined(mesh)
    parent, prolongation = coarser(fine)
    assert parent is mesh
    assert prolongation @ mesh.points == pytest.approx(fine.points)
    assert coarser(bisected(fine, np.arange(3))) is None


def without_widths(warnings):
    """A cheap bracket's width depends on the solver's dual field, which is not unique."""
    return [re.sub(r"[\d.]+% wide", "wide", warning) for warning in warnings]


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("refine", [0, 2])
def test_levels_save_factorisations_and_keep_the_energy(small_levels, name, refine):
    mesh = grid(56 >> refine)
    found, plain = (run(PROBLEMS[name], mesh, refine=refine, tol=1e-6) for run in (fevar.run, cold))
    assert found.status == "converged"
    assert found.energy == pytest.approx(plain.energy, rel=1e-6)
    assert found.factorizations <= plain.factorizations - 3
    assert found["coarse_factorizations"] > 0 == plain["coarse_factorizations"]
    assert without_widths(found["warnings"]) == without_widths(plain["warnings"])


@pytest.mark.parametrize(
    "changes",
    [
        {"load": -1, "lower": "where((abs(x - 0.525) < 1e-6) & (abs(y - 0.525) < 1e-6), 1, -inf)"},
        {"load": -1, "lower": -5, "fixed": {"on": "(abs(x - 0.525) < 1e-6) & (abs(y - 0.525) < 1e-6)"}},
        {"load": -1, "lower": "sin(40*pi*x + 0.5*pi)*x*(1 - x)*y*(1 - y)"},
    ],
    ids=["needle", "one fixed node", "corrugated"],
)
def test_data_that_the_coarse_levels_miss(small_levels, changes):
    found, plain = (run({"model": "obstacle"} | changes, grid(10), refine=2) for run in (fevar.run, cold))
    assert found.status == "converged"
    assert found.fields["u"] == pytest.approx(plain.fields["u"], abs=1e-9)
    assert found["warnings"] == plain["warnings"]


@pytest.mark.parametrize("yield_stress", [0.262, 0.3])
def test_a_fluid_that_stands_still_on_the_coarse_levels(small_levels, yield_stress):
    problem = {"model": "bingham", "yield_stress": yield_stress}
    found, plain = (run(problem, grid(12), refine=2) for run in (fevar.run, cold))
    assert found.status == "converged"
    assert found.energy == pytest.approx(plain.energy, rel=1e-8, abs=0)


def test_a_time_limit_ends_the_coarse_levels_too(small_levels):
    solution = fevar.run(PROBLEMS["bingham"], grid(14), refine=2, max_time=1e-9)
    assert solution.status == "time_limit"
    assert solution["coarse_factorizations"] + solution.factorizations <= 3


def test_a_start_of_the_users_takes_the_place_of_the_levels(small_levels):
    first = fevar.run(PROBLEMS["obstacle"], grid())
    assert fevar.run(PROBLEMS["obstacle"], grid(), initial=first)["coarse_factorizations"] == 0


@pytest.mark.parametrize("bits", [3, 20, 45, 62])
def test_grouped_keys_are_sorted(bits):
    keys = np.random.default_rng(bits).integers(0, 2**bits, 2 * FEW_KEYS)
    found, order = grouped(keys)
    assert np.array_equal(found, np.sort(keys))
    assert np.array_equal(np.sort(order), np.arange(len(keys)))
    assert np.array_equal(keys[order], found)


def test_absorption_saves_rounds_in_the_proof_of_bingham_flow(monkeypatch):
    def rounds():
        with monkeypatch.context() as patch:
            patch.setattr(recovery, "_reflected", reflected := Mock(wraps=recovery._reflected))
            for count in (12, 16, 20):
                assert fevar.run(PROBLEMS["bingham"], grid(count), refine=3, tol=1e-4).status == "converged"
        return reflected.call_count

    with_absorption = rounds()
    monkeypatch.setattr(recovery, "absorbed", lambda *arguments: None)
    assert 2 * with_absorption < rounds()
