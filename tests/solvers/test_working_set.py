"""Contact on the rows that may act: the answer is that of the whole problem, from one sparse factorisation."""

import numpy as np
import pytest
from skfem import MeshTet, MeshTri

import fevar
from fevar.linalg import parameters as linear_algebra
from fevar.linalg.schur import Anchored
from fevar.newton.parameters import CONDENSING
from fevar.solvers.parameters import WORKING_SET
from fevar.validation.exact import rectangle

STEEL = {"young": 1000, "poisson": 0.3}
COULOMB = {"law": "coulomb", "coefficient": 0.3}
CLAMPED = {"on": "bottom", "value": [0, 0]}


def pressed(obstacle, **contact):
    return {
        "model": "contact",
        "material": STEEL,
        "fixed": CLAMPED,
        "contact": {"on": "top", "obstacle": obstacle} | contact,
    }


def ball(x, y, **keys):
    return {"shape": "sphere", "center": [x, y], "radius": 2} | keys


JOBS = {
    "an indenter that is moved": pressed(ball(1, "3 - 0.01*t")),
    "the same in steps, with friction": pressed(ball(1, "3 - 0.02*t"), friction=COULOMB) | {"steps": 6},
    "an indenter that travels along the face": pressed(ball("0.3 + 1.4*t", 2.995)) | {"steps": 7},
    "an indenter under a force": pressed(ball(1, 3.1, force=[0, -8])),
    "a block that is lifted onto a ball": pressed(ball(0.7, 3.01))
    | {"fixed": CLAMPED | {"value": [0, 0.02]}},
    "a cantilever that comes down on a floor": {
        "model": "contact",
        "material": STEEL,
        "fixed": {"on": "left", "value": [0, 0]},
        "traction": {"on": "top", "value": [0, -1]},
        "contact": {"on": "bottom", "obstacle": {"shape": "plane", "point": [0, -0.02], "normal": [0, 1]}},
    },
    "a block that tips from one ball onto another": {
        "model": "contact",
        "material": STEEL,
        "traction": {"on": "top", "value": [0, -1]},
        "fixed": {"on": "x < 1e-9 and y < 1e-9", "x": 0},
        "contact": [
            {"on": "bottom", "obstacle": ball(0.4, -2)},
            {"on": "bottom", "obstacle": ball(1.7, -2.01)},
        ],
    },
    "a block that tips onto the far end of a slope": {
        "model": "contact",
        "material": STEEL,
        "traction": {"on": "top", "value": [0, -1]},
        "contact": {
            "on": "bottom",
            "obstacle": {"shape": "plane", "point": [0, 0], "normal": [0.01, 1]},
            "friction": COULOMB,
        },
    },
}


@pytest.fixture
def complements(monkeypatch, override):
    """The factor and the order of each complement, with the sizes set so that small meshes are narrowed."""
    override(CONDENSING, least_size=0)
    override(linear_algebra.ORDERING, smallest=0)
    override(WORKING_SET, least_unknowns=0, spare_rows=2, cheap_share=1e-3)
    made, onto = [], Anchored.onto
    monkeypatch.setattr(
        Anchored, "onto", lambda self, kept: made.append((self, kept.sum())) or onto(self, kept)
    )
    return made


def as_whole(override, *given, **settings):
    override(CONDENSING, least_size=10**9)
    return fevar.run(*given, **settings)


def assert_same(narrow, whole):
    assert (narrow.status, narrow.warnings) == ("converged", whole.warnings)
    assert narrow.energy == pytest.approx(whole.energy, rel=1e-7)
    for name in ("displacement", "contact_pressure", "friction_traction"):
        assert narrow.fields[name] == pytest.approx(
            whole.fields[name], abs=1e-5 * np.abs(whole.fields[name]).max()
        )


@pytest.mark.parametrize("name", JOBS)
def test_the_answer_is_that_of_the_whole_problem(name, complements, override):
    mesh = rectangle(2, 1, 60, 20)
    narrow = fevar.run(JOBS[name], mesh)
    factors, orders = zip(*complements)
    assert len(set(factors)) == 1
    assert not any(attempt["status"] == "unbounded" for attempt in narrow.attempts)
    assert orders[0] < 61
    assert_same(narrow, as_whole(override, JOBS[name], mesh))


@pytest.mark.parametrize("backend", ["cholmod", "superlu"])
def test_a_pair_with_friction(backend, complements, override, monkeypatch):
    monkeypatch.setenv("FEVAR_BACKEND", backend)
    narrow = fevar.run("fretting", steps=6)
    assert len(complements) > 1
    assert_same(narrow, as_whole(override, "fretting", steps=6))


def test_a_whole_face_keeps_few_more_unknowns_than_touch(complements):
    solution = fevar.run(JOBS["an indenter that is moved"], rectangle(2, 1, 400, 20))
    touching = 2 * np.count_nonzero(solution.fields["contact_pressure"])
    assert touching <= complements[-1][1] <= 3 * touching < 400


def test_a_travelling_contact_lets_go_of_the_nodes_behind_it(complements):
    fevar.run(JOBS["an indenter that travels along the face"], rectangle(2, 1, 200, 20))
    assert len(complements) > 3
    assert max(order for _, order in complements) < 201


@pytest.mark.parametrize("length", [30, 1000])
def test_a_slender_beam_loses_no_digits_to_the_inversion(length, complements, override):
    job = JOBS["a cantilever that comes down on a floor"] | {
        "traction": {"on": "top", "value": [0, -5000 / length**4]}
    }
    mesh = rectangle(length, 1, 300, 8)
    narrow = fevar.run(job, mesh)
    assert complements
    assert narrow.results["contact_force"] > 0
    assert_same(narrow, as_whole(override, job, mesh))


def test_automatic_steps_share_one_sparse_factor(complements):
    solution = fevar.run(
        pressed(ball(1, "3 - 0.02*t"), friction=COULOMB) | {"steps": "auto"}, rectangle(2, 1, 30, 10)
    )
    assert solution.status == "converged"
    assert len({factor for factor, _ in complements}) == 1


def drawn_indenters(seed):
    """Up to three balls on a graded block. Each comes down, travels and lifts in its own way, or never arrives."""
    rng = np.random.default_rng(seed)
    is_solid, has_friction = rng.random() < 0.3, rng.random() < 0.5
    xs = 2 * np.linspace(0, 1, 13 if is_solid else 81) ** rng.uniform(1, 1.5)
    ys = np.linspace(0, 1, 5 if is_solid else 15)
    mesh = MeshTet.init_tensor(xs, ys, np.linspace(-1, 1, 12)) if is_solid else MeshTri.init_tensor(xs, ys)
    contacts = []
    for number in range(rng.integers(1, 4)):
        radius, depth, (start, end) = rng.uniform(1, 20), rng.uniform(-0.005, 0.03), rng.uniform(0.1, 1.9, 2)
        along = f"{start} + {(end - start) * rng.choice([0, 0.02, 0.5])}*t"
        height = f"{1 + radius} - {depth}*sin({rng.uniform(0.5, 3)}*t)"
        obstacle = {"shape": "sphere", "center": [along, height, 0.1][: mesh.dim()], "radius": radius}
        contact = {"on": "y > 1 - 1e-9", "obstacle": obstacle}
        if has_friction and not number:
            contact["friction"] = {"law": "coulomb", "coefficient": rng.uniform(0.05, 0.6)}
        if number and rng.random() < 0.4:
            contact["stages"] = [str(rng.choice(["first", "second"]))]
        contacts.append(contact)
    problem = {
        "model": "contact",
        "material": STEEL | {"poisson": rng.uniform(0, 0.45)},
        "stage": [{"name": "first", "steps": 3}, {"name": "second", "steps": 3}],
        "fixed": {"on": "y < 1e-9", "value": [0] * mesh.dim()},
        "traction": {
            "on": "x < 1e-9",
            "value": [rng.uniform(0.1, 2), 0, 0][: mesh.dim()],
            "factor": rng.uniform(-1, 1, 2).tolist(),
        },
        "contact": contacts,
    }
    return problem, mesh


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 60))]
)
def test_drawn_indenters_end_as_with_all_rows_in_play(seed, complements, override):
    narrow = fevar.run(*drawn_indenters(seed))
    assert complements
    assert_same(narrow, as_whole(override, *drawn_indenters(seed)))
