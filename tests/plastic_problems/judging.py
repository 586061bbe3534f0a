"""The judge takes the displacements of each step, and finds the stresses by a return of its own.

Those meet the yield condition and the flow rule by construction. They must be in balance, and be the ones reported.
"""

import numpy as np
import skfem
from scipy.spatial import KDTree

import fevar
from fevar.fem.quadrature import positive_rule
from harness import COARSE
from plastic_problems.drawing import drawn

RIGHT, COLLAPSED, WRONG = "right", "collapsed", "wrong"
EXACT = 1e-5  # of the yield stress, and of the forces that it makes
BISECTIONS = 55
UNIT = np.eye(3)[:, :, None, None]


class Body:
    """Arrays at the quadrature points end in the axes (cells, points)."""

    def __init__(self, job, mesh):
        self.job, self.dimension, order = job, mesh.dim(), job.table["order"]
        element = getattr(skfem, f"Element{'Tri' if self.dimension == 2 else 'Tet'}P{order}")()
        self.is_round = job.kind == "axisymmetric"
        rule = positive_rule(self.dimension, 4 if self.is_round and order == 2 else 2 * order - 2)
        self.basis = skfem.Basis(mesh, element, quadrature=rule)
        self.x = np.asarray(self.basis.global_coordinates())
        self.weights = self.basis.dx * (2 * np.pi * self.x[0] if self.is_round else 1)
        self.top = skfem.FacetBasis(mesh, element, facets="top", intorder=4)
        self.materials, is_upper = (
            job.table["material"],
            self.x[1].mean(axis=1, keepdims=True) > job.size[1] / 2,
        )
        self.numbers = is_upper * (len(self.materials) - 1) + np.zeros(self.weights.shape, dtype=int)
        young, poisson, self.expansion = (
            self.of_points(lambda m, k=k: m[k]) for k in ("young", "poisson", "expansion")
        )
        self.shear, self.bulk = young / (2 + 2 * poisson), young / (3 - 6 * poisson)
        self.kinematic = self.of_points(lambda m: m.get("plasticity", {}).get("kinematic", 0))
        self.plastic, self.swelling = np.zeros((3, 3, *self.weights.shape)), np.zeros(self.weights.shape)
        self.accumulated = np.zeros(self.weights.shape)

    def of_points(self, value):
        return np.array([value(material) for material in self.materials])[self.numbers]

    def mean(self, values):
        return (values * self.weights).sum(axis=-1, keepdims=True) / self.weights.sum(axis=-1, keepdims=True)

    def yield_stress(self, accumulated):
        tables = [m.get("plasticity", {"strain": [0], "stress": [1e30]}) for m in self.materials]
        return np.choose(
            self.numbers, [np.interp(accumulated, table["strain"], table["stress"]) for table in tables]
        )

    def strain(self, displacement, t):
        gradient = np.zeros_like(self.plastic)
        for axis, component in enumerate(displacement.T):
            gradient[axis, : self.dimension] = self.basis.interpolate(component).grad
        if self.is_round:
            gradient[2, 2] = np.asarray(self.basis.interpolate(displacement[:, 0])) / self.x[0]
        names = {"x": self.x[0], "t": t, "min": min}
        heat = self.expansion * eval(self.job.table.get("temperature", "0"), names)
        return (gradient + gradient.swapaxes(0, 1)) / 2 - heat * UNIT

    def returned(self, strain):
        """The stress, and the new state. The change of volume about its cell's mean yields with the deviator."""
        volume = np.einsum("iicq->cq", strain)
        mean = volume if self.job.kind == "stress" else self.mean(volume)
        factor = np.sqrt(self.bulk / (2 * self.shear))
        deviator = 2 * self.shear * (strain - volume / 3 * UNIT - self.plastic)
        uneven = 2 * self.shear * (factor * (volume - mean) - self.swelling)
        relative, beside = (
            deviator - 2 / 3 * self.kinematic * self.plastic,
            uneven - 2 / 3 * self.kinematic * self.swelling,
        )
        trial = np.sqrt(1.5 * ((relative**2).sum(axis=(0, 1)) + beside**2))
        stiffness = 3 * self.shear + self.kinematic
        flow = _root(
            lambda dp: self.yield_stress(self.accumulated + dp) + stiffness * dp - trial,
            0 * trial,
            trial / stiffness,
        )
        share = 1.5 * flow / np.maximum(trial, 1e-300)
        pressure = factor * (uneven - 2 * self.shear * share * beside)
        pressure += self.bulk * mean - (self.job.kind != "stress") * self.mean(pressure)
        stress = deviator - 2 * self.shear * share * relative + pressure * UNIT
        return stress, (
            self.plastic + share * relative,
            self.swelling + share * beside,
            self.accumulated + flow,
        )

    def advanced(self, displacement, t):
        """The stress at the end of a step. In plane stress, the thickness is found by bisection."""
        strain = self.strain(displacement, t)
        if self.job.kind == "stress":
            across = np.diag([0, 0, 1])[:, :, None, None]
            reach = 4 * np.abs([strain, self.plastic]).max(axis=(0, 1, 2))
            strain += across * _root(lambda e: self.returned(strain + across * e)[0][2, 2], -reach, reach, 40)
        stress, (self.plastic, self.swelling, self.accumulated) = self.returned(strain)
        return stress

    def forces(self, stress):
        """The internal ones, with a row for each node."""

        def along(axis):
            def density(v, w):
                hoop = stress[2, 2] * v / self.x[0] if self.is_round and axis == 0 else 0
                return (
                    (np.einsum("jcq,jcq->cq", stress[axis, : self.dimension], v.grad) + hoop)
                    * self.weights
                    / self.basis.dx
                )

            return skfem.LinearForm(density).assemble(self.basis)

        return np.column_stack([along(axis) for axis in range(self.dimension)])

    def top_shares(self):
        return skfem.LinearForm(lambda v, w: v * (2 * np.pi * w.x[0] if self.is_round else 1)).assemble(
            self.top
        )


def _root(rising, low, high, steps=BISECTIONS):
    for _ in range(steps):
        middle = (low + high) / 2
        is_above = rising(middle) > 0
        low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
    return low


def judged(seed, rung=COARSE):
    """The verdict, its reason, and the run."""
    job = drawn(seed)
    mesh = job.mesh(rung)
    try:
        solution = fevar.run(job.table, mesh)
    except fevar.InputError as error:
        return COLLAPSED if _is_collapse(job, str(error)) else "refused", str(error), None
    if solution.status != "converged" and not _is_collapse(job, solution.reason):
        return "stalled", solution.reason, solution
    body = Body(job, mesh)
    nodes = KDTree(solution.points[:, : mesh.dim()]).query(body.basis.doflocs.T)[1]
    for step in solution._steps:
        for name, error in _errors(job, body, step, step.point_data["displacement"][nodes]).items():
            if not error <= EXACT:
                return WRONG, f"at t = {step.t:.4g}, the {name} is off by {error:.2g}", solution
    return RIGHT if solution.status == "converged" else COLLAPSED, "", solution


def _is_collapse(job, reason):
    return "traction" in job.table and "beyond the collapse load" in reason


def _errors(job, body, step, displacement):
    table, stress = job.table, body.advanced(displacement, step.t)
    strength, places, shares = (
        table["material"][0]["plasticity"]["stress"][0],
        body.basis.doflocs.T,
        body.top_shares(),
    )
    unbalanced, is_top = body.forces(stress), np.isclose(places[:, 1], job.size[1])
    if load := table.get("traction"):
        factor = np.interp(step.t, range(len(load["factor"]) + 1), [0, *load["factor"]])
        unbalanced -= factor * np.outer(shares, load["value"])
    on_top = unbalanced[is_top].sum(axis=0)
    unbalanced[(places[:, 1] == 0) | (is_top & (load is None))] = 0
    unbalanced[body.is_round & (places[:, 0] == 0), 0] = 0
    force = strength * shares.sum()
    errors = {
        "balance": np.abs(unbalanced).sum() / force,
        "stress": np.abs(np.moveaxis(body.mean(stress)[..., 0], 2, 0) - step.cell_data["stress"]).max()
        / strength,
        "plastic strain": np.abs(body.mean(body.accumulated)[:, 0] - step.cell_data["plastic_strain"]).max()
        * body.shear.min()
        / strength,
    }
    if "contact" in table:
        errors["force of the ball"] = abs(on_top[1] - step.results["obstacle_force"][1]) / force
    return errors
