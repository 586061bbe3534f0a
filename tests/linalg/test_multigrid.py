import math

import numpy as np
import pytest
from scipy import sparse
from skfem import MeshTet

import fevar
from fevar.fem.elasticity import Elasticity, rigid_motions
from fevar.fem.space import Field, Space
from fevar.io.meshes import as_mesh
from fevar.linalg import Definiteness, Layout, analyse, factorize
from fevar.linalg.multigrid import Multigrid
from fevar.linalg.parameters import FORCING, ITERATIVE
from fevar.linalg.pattern import lower_triangle
from fevar.linalg.recycling import Recycling
from fevar.linalg.reuse import Reuse
from fevar.models.solid.constraints.stage import Constraints
from fevar.models.solid.unknowns import Unknowns
from fevar.validation.meshes import assembly


@pytest.fixture(autouse=True)
def multigrid(monkeypatch):
    monkeypatch.setenv("FEVAR_BACKEND", "pyamg")


def cube(cells):
    return as_mesh(MeshTet.init_tensor(*[np.linspace(0, 1, cells + 1)] * 3))


def test_a_preconditioner_is_kept_until_it_has_lost_the_cost_of_a_new_one():
    reuse = Reuse(setup_steps=20)
    assert reuse.is_due
    reuse.built()
    reuse.solved(12, 1e-4)
    assert reuse.patience(1e-2) == math.inf
    reuse.kept()
    assert reuse.patience(1e-2) == pytest.approx(6 + 20)
    for _ in range(100):
        reuse.solved(6, 1e-2)
    reuse.solved(18, 1e-2)
    assert not reuse.is_due
    reuse.solved(18, 1e-2)
    assert reuse.is_due


def test_the_tolerance_is_relative_to_the_right_hand_side_whatever_the_start(override):
    space = Space(cube(8))
    matrix, exact = space.stiffness + space.mass, np.sin(np.arange(space.size))
    pattern, values = lower_triangle(matrix, np.ones(space.size, dtype=bool))
    solver = analyse(pattern)
    solver.update(values)
    assert solver.is_iterative
    assert solver.solve(matrix @ exact, 1e-10, start=1e3 + exact[::-1]).values == pytest.approx(
        exact, abs=1e-7
    )
    override(ITERATIVE, most_steps=1)
    assert not solver.solve(matrix @ exact, 1e-6).converged
    assert solver.solve(matrix @ exact, 1e-6, start=exact + 1e-9 * exact[::-1]).converged


def test_the_prolongation_keeps_linear_fields_and_the_travel_of_an_obstacle():
    space = Space(cube(2), Field(is_vector=True), order=2)
    unknowns = Unknowns(Constraints(space), [np.array([[0, 0, 1.0]])])
    layout = Layout(unknowns.free, unknowns.points, prolongation=unknowns.prolongation)
    x = np.append(space.points @ np.arange(9.0).reshape(3, 3), [7, 8, 9])
    assert len(layout.linear_unknowns) == 3 * 27 + 3
    assert layout.prolongation @ x[layout.linear_unknowns] == pytest.approx(x)


class Body:
    """An elastic cube that is clamped at x = 0, with a solver for its matrix plus springs on the face z = 0."""

    def __init__(self, cells, order=1, with_prolongation=True):
        space = Space(cube(cells), Field(is_vector=True), order=order)
        ones, free = np.ones(len(space.mesh.cells)), np.repeat(space.points[:, 0] > 0, 3)
        self.space, self.elastic = space, Elasticity(space, ones, 0.3 * ones, plane_stress=False).matrix
        prolongation = Unknowns(Constraints(space)).prolongation if with_prolongation else None
        modes = rigid_motions(space.points).reshape(6, -1)
        self.layout = Layout(free, space.points, modes, prolongation=prolongation)
        self.pattern, self.values = self.with_springs(0.0)
        self.solver = Multigrid(self.pattern, self.layout)
        self.load = np.cos(np.arange(space.size) % 3)[free]

    def with_springs(self, stiffness):
        """They are oblique, so that a smoother must relax a node's unknowns together."""
        on_face = sparse.diags_array(1.0 * (self.space.points[:, 2] == 0))
        springs = sparse.kron(on_face, np.outer([0.6, 0, 0.8], [0.6, 0, 0.8]), format="coo")
        both = self.elastic.tocoo(), springs
        places = np.hstack([part.row for part in both]), np.hstack([part.col for part in both])
        entries = np.append(both[0].data, stiffness * springs.data)
        return lower_triangle(sparse.coo_array((entries, places), self.elastic.shape), self.layout.free)

    def cycles_for(self, values):
        """Of a solve, which is checked against a dense one."""
        before = self.solver.cycles
        assert self.solver.update(values) is Definiteness.UNKNOWN
        found = self.solver.solve(self.load, 1e-8)
        exact = np.linalg.solve(self.pattern.symmetric(values).toarray(), self.load)
        assert found.converged
        assert found.values == pytest.approx(exact, abs=1e-6 * np.abs(exact).max())
        return self.solver.cycles - before


def test_a_kept_hierarchy_takes_no_more_cycles_as_a_face_comes_into_contact():
    body = Body(7)
    cycles = [body.cycles_for(body.with_springs(stiffness)[1]) for stiffness in (0, 1e2, 1e7)]
    assert body.solver.setups == 1
    assert max(cycles) <= cycles[0] + 1 < 25


def test_a_cycle_is_symmetric_and_contracts_after_a_change_of_the_matrix():
    body = Body(4)
    body.cycles_for(body.values)
    stiff = body.with_springs(1e4)[1]
    body.solver.update(stiff)
    cycle = np.array([body.solver.precondition(unit) for unit in np.eye(body.pattern.size)])
    root = np.linalg.cholesky(body.pattern.symmetric(stiff).toarray())
    eigenvalues = np.linalg.eigvalsh(root.T @ cycle @ root)
    assert body.solver.setups == 1
    assert cycle == pytest.approx(cycle.T, abs=1e-9)
    assert 0.1 < eigenvalues[0] < eigenvalues[-1] < 1 + 1e-8


def test_a_hierarchy_that_no_longer_serves_is_replaced_within_a_solve():
    body = Body(7)
    body.cycles_for(body.values)
    mesh = body.space.mesh
    young = np.where(
        mesh.points[mesh.cells, 0].min(axis=1) > 0.7, 1e5, 1.0
    )  # a rigid end, which nothing holds
    body.elastic = Elasticity(body.space, young, np.full(len(young), 0.3), plane_stress=False).matrix
    assert body.solver.update(body.with_springs(0.0)[1]) is Definiteness.UNKNOWN
    assert body.solver.setups == 1
    assert body.solver.solve(body.load, 1e-8).converged
    assert body.solver.setups == 2


def test_quadratic_elements_coarsen_to_linear_ones_in_fewer_cycles():
    by_linear, by_aggregates = (Body(4, order=2, with_prolongation=it) for it in (True, False))
    assert by_linear.cycles_for(by_linear.values) < 0.8 * by_aggregates.cycles_for(by_aggregates.values)


def test_a_combination_of_earlier_solutions_takes_one_cycle():
    body = Body(5)
    solver, other = Recycling(body.solver, body.pattern), np.sin(np.arange(len(body.load)))
    solver.update(body.values)
    first, second = solver.solve(np.array([body.load, other]), 1e-10).values
    solver.update(2 * body.values)
    before = body.solver.cycles
    assert solver.solve(2 * body.load - 6 * other, 1e-6).values == pytest.approx(first - 3 * second)
    assert body.solver.cycles == before + 1


def test_a_matrix_without_neighbours_is_solved():
    diagonal = np.linspace(1, 2, 500)
    assert factorize(sparse.diags_array(diagonal, format="csr"))(diagonal) == pytest.approx(np.ones(500))


def block(friction=None, poisson=0.3, **keys):
    floor = {"shape": "plane", "point": [0, 0, -0.002], "normal": [0, 0, 1]}
    return {
        "model": "contact",
        "material": {"young": 1000, "poisson": poisson},
        "fixed": {"on": "x < 1e-9", "value": [0, 0, 0]},
        "traction": {"on": "z > 1 - 1e-9", "value": [5, 1, -10]},
        "contact": {"on": "z < 1e-9", "obstacle": floor} | ({"friction": friction} if friction else {}),
        **keys,
    }


def two_blocks():
    lower, upper = (MeshTet.init_tensor(*[np.linspace(0, 1, cells + 1)] * 3) for cells in (8, 6))
    mesh = assembly(
        lower.with_boundaries({"lower": lambda x: x[2] == 1}),
        upper.with_boundaries({"upper": lambda x: x[2] == 0}).translated([0, 0, 1]),
    )
    problem = {
        "model": "contact",
        "material": {"young": 1000, "poisson": 0.3},
        "fixed": [{"on": "z < 1e-9", "value": [0, 0, 0]}, {"on": "z > 1.999", "value": [6e-3, 2e-3, -1e-2]}],
        "contact": {"on": "lower", "against": "upper", "friction": TRESCA},
    }
    return problem, mesh


TRESCA, COULOMB = {"law": "tresca", "bound": 4}, {"law": "coulomb", "coefficient": 0.3}
PROBLEMS = {
    "tresca": lambda: (block(TRESCA), cube(7)),
    "coulomb": lambda: (block(COULOMB), cube(6)),
    "quadratic": lambda: (block(TRESCA, order=2), cube(4)),
    "nearly incompressible": lambda: (block(TRESCA, poisson=0.499, order=2), cube(3)),
    "two bodies": two_blocks,
    "driven by a force": lambda: ("indentation", None),
    "membrane": lambda: ({"model": "obstacle", "load": -20, "lower": "-0.3 - 0.2*x"}, cube(12)),
}


@pytest.fixture
def cycles(monkeypatch):
    """A list with an entry for each cycle so far."""
    made, precondition = [], Multigrid.precondition
    monkeypatch.setattr(Multigrid, "precondition", lambda *given: made.append(1) or precondition(*given))
    return made


@pytest.mark.parametrize(
    ("name", "most_cycles"),
    [
        ("tresca", 100),
        ("membrane", 80),
        pytest.param("quadratic", 120, marks=pytest.mark.slow),
        pytest.param("coulomb", 800, marks=pytest.mark.slow),
        pytest.param("nearly incompressible", 800, marks=pytest.mark.slow),
        pytest.param("two bodies", 120, marks=pytest.mark.slow),
        pytest.param("driven by a force", 700, marks=pytest.mark.slow),
    ],
)
def test_multigrid_gives_the_answer_of_a_factorisation_in_few_cycles(name, most_cycles, cycles, monkeypatch):
    problem, mesh = PROBLEMS[name]()
    found = fevar.run(problem, mesh)
    monkeypatch.setenv("FEVAR_BACKEND", "superlu")
    expected = fevar.run(problem, mesh)
    assert (found.status, found.linear_solver, found.warnings) == ("converged", "PyAMG", expected.warnings)
    assert found.energy == pytest.approx(expected.energy, rel=2e-8)
    for key in {"contact_force", "max_pressure"} & set(expected.results):
        assert found.results[key] == pytest.approx(expected.results[key], rel=1e-4)
    assert 0 < len(cycles) < most_cycles


def test_a_fluid_that_does_not_yield_is_proved_to_be_at_rest():
    """Its rigid rows tie all nodes. With rough solves, the dual values would never balance."""
    found = fevar.run("bingham", yield_stress=10)
    assert (found.status, found.energy, found.linear_solver) == ("converged", 0, "PyAMG")
    assert found["factorizations"] < 30


def test_solves_that_are_far_too_rough_cost_time_and_not_accuracy(override):
    problem, mesh = PROBLEMS["tresca"]()
    expected = fevar.run(problem, mesh)
    override(FORCING, start=0.9, step=0.9, safety=0.9, unbalanced=1e-3)
    found = fevar.run(problem, mesh)
    assert found.status == "converged"
    assert found.energy == pytest.approx(expected.energy, rel=2e-8)
