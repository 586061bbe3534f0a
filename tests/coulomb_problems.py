"""Seeded random problems with Coulomb friction, and a check of the law that shares no code with fevar."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import skfem
from skfem.models.elasticity import lame_parameters, linear_elasticity

import fevar
from harness import PLAIN

FAMILIES = (
    "wedge",
    "vice",
    "jaws",
    "slope",
    "clamped",
    "free",
    "dragged",
    "bar",
    "tilted",
    "unloading",
    "cycle",
)
RAMP = np.ones(1)
MISFIT = 1e-6  # that the check of the law allows


@dataclass
class Case:
    """A box whose last axis points up. A side is (axis, 0 or 1), and a course has a factor for each load step."""

    seed: int
    family: str
    unit_points: np.ndarray
    mesh: skfem.Mesh
    young: float
    poisson: float
    coefficient: float
    planes: list = field(default_factory=list)  # side, point, normal
    fixed: list = field(default_factory=list)  # side, component, course of the value
    loads: list = field(default_factory=list)  # side or None for the body, vector, course

    @property
    def steps(self):
        return max(len(entry[2]) for entry in self.fixed + self.loads)

    def nodes(self, side):
        return np.flatnonzero(self.unit_points[side[0]] == side[1])

    def facets(self, side):
        outer = self.mesh.boundary_facets()
        return outer[np.isin(self.mesh.facets[:, outer], self.nodes(side)).all(axis=0)]

    def for_fevar(self):
        """The arguments of `fevar.run`."""

        def course(values):
            return " + ".join(
                f"{float(v)!r}*(abs({self.steps}*t - {n}) < 0.1)" for n, v in enumerate(values, 1)
            )

        def force(vector, factors):
            return [course(component * factors) for component in vector]

        sides = {
            str(entry[0]): self.facets(entry[0])
            for entry in self.planes + self.fixed + self.loads
            if entry[0]
        }
        friction = {"law": "coulomb", "coefficient": self.coefficient}
        problem = {
            "model": "contact",
            "steps": self.steps,
            "material": {"young": self.young, "poisson": self.poisson},
            "fixed": [{"on": str(side), "xyz"[k]: course(values)} for side, k, values in self.fixed],
            "traction": [{"on": str(side), "value": force(*rest)} for side, *rest in self.loads if side],
            "body_force": [{"value": force(*rest)} for side, *rest in self.loads if not side],
            "contact": [
                {
                    "on": str(side),
                    "obstacle": {"shape": "plane", "point": point.tolist(), "normal": normal.tolist()},
                    "friction": friction,
                }
                for side, point, normal in self.planes
            ],
        }
        return problem, self.mesh.with_boundaries(sides)

    @cached_property
    def stiffness(self):
        basis = skfem.Basis(self.mesh, skfem.ElementVector(self.mesh.elem()))
        return linear_elasticity(*lame_parameters(self.young, self.poisson)).assemble(basis)

    def load(self, step):
        """With a row for each node."""
        total, element = np.zeros(self.mesh.p.T.shape), self.mesh.elem()
        for side, vector, factors in self.loads:
            basis = (
                skfem.FacetBasis(self.mesh, element, facets=self.facets(side))
                if side
                else skfem.Basis(self.mesh, element)
            )
            total += factors[step] * np.outer(skfem.LinearForm(lambda v, _: v).assemble(basis), vector)
        return total

    def prescribed(self, step):
        """NaN where the displacement is free."""
        values = np.full(self.mesh.p.T.shape, np.nan)
        for side, component, course in self.fixed:
            values[self.nodes(side), component] = course[step]
        return values

    def rows(self):
        """The contact nodes, their normals and their gaps."""
        parts = [(self.nodes(side), point, normal) for side, point, normal in self.planes]
        return (
            np.concatenate([nodes for nodes, _, _ in parts]),
            np.concatenate([np.tile(normal, (len(nodes), 1)) for nodes, _, normal in parts]),
            np.concatenate([(self.mesh.p.T[nodes] - point) @ normal for nodes, point, normal in parts]),
        )

    def judged(self, disguise=PLAIN):
        """fevar's verdict, its factorisations, and the displacements of its load steps if it has converged."""
        (table, mesh), nodes = self.for_fevar(), np.argsort(disguise.order(self.mesh.nvertices))
        try:
            solution = fevar.run(table, mesh if disguise == PLAIN else disguise.mesh(mesh))
        except fevar.InputError:
            return "refused", 0, None
        if solution.status != "converged":
            return solution.status, solution.factorizations, None
        u = [solution.fields_at(step)["displacement"][nodes, : self.mesh.dim()] for step in range(self.steps)]
        return "solved" if self.misfit(u) <= MISFIT else "wrong", solution.factorizations, u

    def misfit(self, displacements):
        """The greatest relative violation of the balance, the supports or the laws, from the displacements alone."""
        nodes, normals, gaps = self.rows()
        size = max(np.abs(u).max() for u in displacements) or 1.0
        inner = [(self.stiffness @ u.ravel()).reshape(u.shape) for u in displacements]
        scale = max(np.abs(force).sum() for force in inner) + 1e-6 * size * self.stiffness.diagonal().max()
        worst, before = 0.0, 0 * displacements[0]
        for step, u in enumerate(displacements):
            prescribed = self.prescribed(step)
            is_free = np.isnan(prescribed)
            forces = (inner[step] - self.load(step)) * is_free
            whole = is_free[nodes].all(axis=1)  # at the others, a support hides a part of the force
            pressure, gap = (forces[nodes] * normals).sum(axis=1), gaps + (u[nodes] * normals).sum(axis=1)
            friction, move = forces[nodes] - pressure[:, None] * normals, (u - before)[nodes]
            slip = move - (move * normals).sum(axis=1)[:, None] * normals
            limit = self.coefficient * pressure
            dissipation = limit * np.linalg.norm(slip, axis=1) + (friction * slip).sum(axis=1)
            in_forces = [
                np.abs(np.delete(forces, nodes, axis=0)),
                -pressure[whole],
                (np.linalg.norm(friction, axis=1) - limit)[whole],
            ]
            in_lengths = [-gap, np.abs(u - prescribed)[~is_free]]
            in_work = [np.abs(pressure * gap)[whole], np.abs(dissipation)[whole]]
            for parts, unit in ((in_forces, scale), (in_lengths, size), (in_work, scale * size)):
                worst = max(worst, *(part.max(initial=0) / unit for part in parts))
            before = u
        return worst


def case(seed):
    random = np.random.default_rng([seed, 14])
    family, dimension = FAMILIES[seed % len(FAMILIES)], 2 + (random.random() < 0.4)
    counts = random.integers(4, 25, 2) if dimension == 2 else random.integers(2, 7, 3)
    unit = (skfem.MeshTri if dimension == 2 else skfem.MeshTet).init_tensor(
        *(np.linspace(0, 1, n + 1) for n in counts)
    )
    is_inner = (unit.p > 0) & (unit.p < 1)
    points = unit.p + is_inner * random.uniform(-0.15, 0.15, unit.p.shape) / counts[
        :, None
    ] * random.integers(2)
    lengths = np.r_[random.uniform(1, 4, dimension - 1), 1] * 10 ** random.uniform(-2, 2)
    points, taper = points * lengths[:, None], random.uniform(0.05, 0.6)
    if family == "wedge":
        points[0] += taper * points[-1] * points[0] / lengths[0]
    young, coefficient = (
        10 ** random.uniform(0, 11),
        random.choice([random.uniform(0.05, 0.6), random.uniform(0.6, 2)]),
    )
    drawn = Case(
        seed, family, unit.p, type(unit)(points, unit.t), young, random.uniform(0, 0.45), float(coefficient)
    )
    _pose(drawn, random, lengths, taper)
    return drawn


def _pose(drawn, random, lengths, taper):
    dimension, mu = len(lengths), drawn.coefficient
    axes, last = np.eye(dimension), dimension - 1
    bottom, top, left, right, up = (last, 0), (last, 1), (0, 0), (0, 1), axes[last]
    angle = random.uniform(-1, 1) * (dimension - 2)
    aside = np.cos(angle) * axes[0] + np.sin(angle) * axes[1]
    move = 10 ** random.uniform(-4, -2) * lengths[-1]
    stress = drawn.young * move / lengths[-1]
    weight, share = stress / lengths[-1], random.choice([random.uniform(0, 0.9), 0.99])
    tipping = (
        0.8 * lengths[:-1].min() / lengths[-1] / 2
    )  # the shear over the pressure that a block's top can take
    drawn.planes = [(bottom, 0 * up, up)]

    def hold(side, courses):
        drawn.fixed += [(side, k, course) for k, course in enumerate(courses)]

    match drawn.family:
        case "wedge":
            drawn.planes = [(right, lengths[0] * axes[0], (taper * up - axes[0]) / np.hypot(taper, 1))]
            drawn.fixed, drawn.loads = [(left, 0, 0 * RAMP)], [(top, -stress * up, RAMP)]
        case "vice":
            drawn.fixed = [(top, last, -move * RAMP)]
            drawn.loads = [(None, 0.7 * share * min(mu, tipping) * weight * aside, RAMP)]
        case "jaws":
            drawn.planes.append((top, (lengths[-1] - move) * up, -up))
            drawn.loads = [(None, share * min(mu, tipping) * weight * aside, RAMP)]
        case "slope":
            drawn.loads = [(None, weight * (share * min(mu, 2 * tipping) * aside - up), RAMP)]
        case "clamped":
            hold(left, np.zeros((dimension, 1)))
            drawn.planes = [(bottom, -random.uniform(0, 1) * move * up, up)]
            drawn.loads = [(top, stress * (random.uniform(-2, 2) * aside - up), RAMP)]
        case "free":
            drawn.planes = [(bottom, -random.uniform(0, 3) * move * up, up)]
            drawn.loads = [(top, stress * (share * min(mu, tipping) * aside - up), RAMP)]
        case "dragged":
            hold(top, np.outer(move * (random.uniform(0, 6 * mu) * aside - up), RAMP))
        case "bar":
            drawn.fixed = [(right, 0, 0 * RAMP)]
            drawn.loads = [(left, random.uniform(0, 3) * stress * axes[0], RAMP), (top, -stress * up, RAMP)]
        case "tilted":
            normal = up - random.uniform(0.5, 4) * move / lengths[0] * axes[0]
            drawn.planes = [(bottom, lengths[0] * axes[0], normal / np.linalg.norm(normal))]
            hold(top, np.outer(move * (random.uniform(-3, 3) * mu * aside - up), RAMP))
        case "unloading":
            course = np.array([1, random.uniform(0.1, 0.7), 0, 0.5])[: random.integers(2, 5)]
            drawn.loads = [(top, stress * (share * min(mu, tipping) * aside - up), course)]
            if random.integers(2):
                hold(left, np.zeros((dimension, len(course))))
        case "cycle":
            hold(top, move * (np.outer(random.uniform(0, 4 * mu) * aside, [0, 1, 0, -1, 0]) - up[:, None]))
