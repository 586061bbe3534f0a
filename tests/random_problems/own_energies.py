"""The families that are added up from terms, and solved by `fevar.solve`."""

from dataclasses import replace

import numpy as np
import skfem
from scipy import sparse

import fevar
from random_problems.conic import reference
from random_problems.features import log_uniform, patch, random_basis, scaled, wave
from random_problems.problem import Problem, Term, rows

NO_UNKNOWNS = np.zeros(0, dtype=int)


class Ingredients:
    """A random basis with its samples and fixed unknowns, and random terms on them."""

    def __init__(self, random, features):
        self.random, self.features = random, features
        self.basis = basis = random_basis(random, features.mesh, features.element, features.vector)
        self.dimension, self.height = basis.mesh.dim(), np.ptp(basis.mesh.p[-1])
        self.value, self.nodal, self.gradient = (rows(basis, what) for what in ("value", "nodal", "gradient"))
        self.edge, self.components = rows(basis, "nodal", boundary=True), self.value.components
        self.first = self.nodal.mapped(np.eye(self.components)[0])
        if self.components > 1 and random.random() < 0.6:
            axes = np.eye(self.dimension)
            strain = [
                (np.outer(a, b) + np.outer(b, a)).ravel() / 2 for i, a in enumerate(axes) for b in axes[i:]
            ]
            self.gradient = self.gradient.mapped(strain)
        self.x = np.repeat(self.nodal.points[0], self.components)
        points = self.nodal.points * np.r_[np.ones(self.dimension - 1), self.height][:, None]
        self.inside = features.dirichlet * wave(random, points, self.components).T.ravel()
        self.ends = np.flatnonzero((self.x < 1e-12) | (self.x > 1 - 1e-12))
        rim = self.ends if self.height < 1 else basis.get_dofs().flatten()
        self.fixed = self.one_of(np.flatnonzero(self.x < 1e-12), self.ends, rim)
        self.variant = int(random.integers(4))

    def problem(self, terms, **changes):
        given = {"fixed": self.fixed, "inside": self.inside, "notes": {"variant": self.variant}} | changes
        return Problem(self.features, self.basis, terms, **given)

    def one_of(self, *choices):
        return choices[self.random.integers(len(choices))]

    def weight(self, y, low, high, may_vanish=True):
        random, features = self.random, self.features
        size, hard, soft = log_uniform(random, low, high), patch(random, y.points), patch(random, y.points)
        is_hard, is_soft = random.random(2) < 0.6
        vanishes = soft & is_soft & features.zeros & may_vanish
        return size * np.where(hard & is_hard, features.contrast, 1) * ~vanishes / self.height

    def scalar(self, y):
        direction = self.random.normal(size=y.components)
        return y if y.components == 1 else y.mapped(direction / np.linalg.norm(direction))

    def data(self, y):
        random = self.random
        return wave(random, y.points, y.components) * log_uniform(random, 0.03, 1) * (random.random() < 0.5)

    def image(self, y):
        random, shape = self.random, (self.components, len(y.weights))
        clean = 1.0 * patch(random, y.points) + 0.3 * wave(random, y.points, self.components)
        return clean + random.normal(size=shape) * random.choice([0, 0.2])

    def load(self, low=1, high=30):
        random, count = self.random, self.components
        shape = wave(random, self.value.points, count) + random.normal(size=(count, 1))
        return Term("linear", self.value, shape * log_uniform(random, low, high) / self.height)

    def stiffness(self):
        return Term("square", self.gradient, self.weight(self.gradient, 0.3, 3, may_vanish=False))

    def variation(self, low=0.3, may_vanish=True):
        return Term("absolute", self.gradient, self.weight(self.gradient, low, 3, may_vanish))

    def bound(self, y, two_sided=False):
        """A bound that `inside` meets with room to spare."""
        random = self.random
        room = log_uniform(random, 0.01, 1) * (
            1.05 + np.tanh(wave(random, y.points, 2)) * (random.random() < 0.6)
        )
        if y.components > 1 and (two_sided or random.random() < 0.6):
            length = np.linalg.norm(y(self.inside), axis=0)
            return Term("ball", y, upper=(length.max() if random.random() < 0.5 else length) + room[0])
        y = self.scalar(y)
        sides, middle = "both" if two_sided else self.one_of("upper", "lower", "both"), y(self.inside)[0]
        lower, upper = middle - room[0], middle + room[1]
        return Term(
            "box", y, lower=None if sides == "upper" else lower, upper=None if sides == "lower" else upper
        )

    def extras(self, least, most):
        return [self._extra() for _ in range(self.random.integers(least, most + 1))]

    def _extra(self):
        y = self.one_of(self.nodal, self.nodal, self.value, self.gradient, self.gradient, self.edge)
        kind = self.random.choice(["absolute", "power", "positive_part", "bound"], p=[0.3, 0.1, 0.2, 0.4])
        if kind == "bound":
            return self.bound(y)
        if kind == "positive_part":
            y = self.scalar(y)
            return Term("positive_part", y, self.weight(y, 0.03, 100), self.data(y))
        p = float(self.random.choice([1.05, 1.2, 1.5, 2, 3, 6])) if kind == "power" else 1.0
        return Term("absolute", y, self.weight(y, 0.01, 10), self.data(y), p)


def quadratic(draw):
    """Denoising, or a membrane with up to three nonsmooth terms."""
    if draw.variant:
        return draw.problem([draw.stiffness(), draw.load(), *draw.extras(1, 1 if draw.variant == 1 else 3)])
    y = draw.one_of(draw.nodal, draw.value)
    misfit = Term("square", y, draw.weight(y, 1, 100, may_vanish=False), draw.image(y))
    return draw.problem([misfit, draw.variation(low=0.03), *draw.extras(0, 2)], fixed=NO_UNKNOWNS)


def l1tv(draw):
    y = draw.one_of(draw.nodal, draw.value)
    terms = [draw.variation(), Term("absolute", y, draw.weight(y, 2, 100), draw.image(y)), *draw.extras(0, 1)]
    return draw.problem(terms, fixed=NO_UNKNOWNS if draw.variant else draw.fixed)


def limit(draw):
    """The greatest work under a bound on the gradient, plastic dissipation with a bounded motion, or least gradient."""
    if draw.variant < 2:
        return draw.problem([draw.load(), draw.bound(draw.gradient, True), *draw.extras(0, draw.variant)])
    if draw.variant == 2:
        return draw.problem(
            [draw.load(1, 50), draw.variation(), draw.bound(draw.nodal, True), *draw.extras(0, 1)]
        )
    draw.inside = draw.inside + (draw.x > 0.5)
    return draw.problem([draw.variation(), *draw.extras(0, 1)], fixed=np.union1d(draw.fixed, draw.ends))


def power(draw):
    p, y = float(draw.random.choice([1.1, 1.3, 1.5, 1.8, 2, 2.5, 4, 8])), draw.gradient
    main = Term("absolute", y, draw.weight(y, 1, 3, may_vanish=False), p=p)
    return draw.problem([main, draw.load(0.5, 3), *draw.extras(0, 2)])


def degenerate(draw):
    """The minimiser of the smooth part lies on the kinks, with zero multipliers."""
    random, gradient, smooth = draw.random, draw.gradient, [draw.stiffness(), draw.load()]
    best = reference(draw.problem(smooth)).u
    y = draw.scalar(draw.one_of(draw.nodal, draw.nodal, gradient))
    touching = patch(random, y.points) | (random.random() < 0.3)
    floor, slope = y(best)[0] - 0.1 * ~touching, np.linalg.norm(gradient(best), axis=0) + 1e-12
    kinks = [
        Term("box", y, lower=floor),
        Term("absolute", y, draw.weight(y, 0.1, 10) * touching, y(best)),
        Term("positive_part", y.mapped(-1.0), draw.weight(y, 0.1, 10), -floor),
        Term(
            "ball" if gradient.components > 1 else "box",
            gradient,
            upper=slope + 0.1 * patch(random, gradient.points),
        ),
    ]
    return draw.problem([*smooth, kinks[draw.variant]], inside=best)


def equality(draw):
    """lower = upper on a patch: in one bound, or in two."""
    y = draw.scalar(draw.nodal if draw.variant < 3 else draw.gradient)
    middle, room = y(draw.inside)[0], 1.0 * ~patch(draw.random, y.points)
    lower, upper = {"lower": middle - room}, {"upper": middle + room}
    bounds = [Term("box", y, **sides) for sides in ([lower, upper] if draw.variant else [lower | upper])]
    return draw.problem([draw.stiffness(), draw.load(), *bounds])


def constrained(draw):
    """Another family's problem with equalities that may repeat: at points, and on integrals.

    No seed draws it by itself: pass ``family="constrained"``.
    """
    problem, random = draw.one_of(quadratic, quadratic, l1tv, limit, power)(draw), draw.random
    slopes = rows(draw.basis, "gradient")
    is_solid = draw.components == draw.dimension > 1
    pointwise = slopes.mapped(np.eye(draw.dimension).ravel()) if is_solid else draw.scalar(slopes)
    means = [y.averaged(1 + wave(random, y.points)[0]) for y in (draw.value, draw.nodal, draw.edge, slopes)]
    kinds = [[pointwise], [draw.scalar(draw.edge)], means[:1], means, [means[0], pointwise]]
    if draw.components > 1:
        kinds.append([draw.scalar(draw.nodal)])
    chosen = draw.one_of(*kinds) * draw.one_of(1, 1, 2)
    equalities = [Term("equal", y, centre=y(problem.inside)) for y in chosen]
    return replace(problem, terms=[*problem.terms, *equalities])


def unbounded(draw):
    """Along a ray, the load gains `over` times what the rest costs."""
    over, first, edge = float(draw.random.choice([1.001, 1.1, 3])), draw.first, draw.edge
    fixed, ray = (
        draw.fixed if draw.variant == 3 else NO_UNKNOWNS,
        1.0 * (np.arange(draw.basis.N) % draw.components == 0),
    )
    ray[fixed] = 0
    terms = [
        [draw.stiffness(), Term("box", first, lower=first(draw.inside)[0] - 0.1)],
        [draw.stiffness(), Term("absolute", edge, draw.weight(edge, 0.1, 10, False))],
        [
            draw.variation(),
            Term("positive_part", first, draw.weight(first, 0.1, 10, False), draw.data(first)),
        ],
        [draw.variation(may_vanish=False)],
    ][draw.variant]
    kinks = [term for term in terms if term.kind in ("absolute", "positive_part")]
    cost = sum(term.y.weights @ term.density(term.y(ray)) for term in kinks) or 1.0
    load = Term("linear", first, -over * cost / (first.weights @ first(ray)[0]))
    return draw.problem([*terms, load], fixed=fixed, expected="unbounded")


def infeasible(draw):
    """By a relative margin, two obstacles cross, or the ends differ by more than a bound on the slope allows."""
    margin, first, count = float(draw.random.choice([1e-4, 1e-2, 1])), draw.first, draw.components
    terms = [draw.stiffness() if draw.random.random() < 0.7 else draw.variation(), draw.load()]
    if draw.variant < 2:
        crossing = patch(draw.random, first.points) & ~np.isin(
            count * np.arange(len(first.weights)), draw.fixed
        )
        crossing[np.setdiff1d(np.arange(draw.basis.N), draw.fixed)[0] // count] = True
        middle = first(draw.inside)[0]
        terms.append(Term("box", first, lower=middle + np.where(crossing, margin, -1)))
        terms.append(Term("box", first, upper=middle + 1.0 * ~crossing))
        return draw.problem(terms, expected="infeasible")
    slope = rows(draw.basis, "gradient")
    if draw.variant == 2 or draw.dimension == 1:
        terms.append(Term("box", slope.mapped(np.eye(slope.components)[0]), upper=1.0))
    else:
        terms.append(Term("ball", slope, upper=np.sqrt(count)))
    return draw.problem(terms, fixed=draw.ends, inside=draw.x * (1 + margin), expected="infeasible")


FAMILIES = {
    f.__name__: f
    for f in (quadratic, l1tv, limit, power, degenerate, equality, constrained, unbounded, infeasible)
}


def in_fevar(problem):
    """The energy, the start and the terms for `fevar.solve`, in the drawn units and with the drawn shift."""
    features, small = problem.features, problem.basis
    basis = skfem.Basis(scaled(small.mesh, features.units.length), small.elem, quadrature=small.quadrature)
    terms = [_converted(term, basis, features) for term in problem.terms]
    noise = np.random.default_rng(0).normal(size=basis.N)
    sizes = {"zero": 0, "noise": 1, "1e3": 1e3, "1e6": 1e6}
    start = sizes[features.start] * noise if features.start in sizes else np.full(basis.N, 50.0)
    start[problem.fixed] = problem.inside[problem.fixed] + features.shift
    energy = sum(terms[1:], terms[0]) + features.units.energy * features.constant
    return energy, features.units.u * start, terms


def _converted(term, basis, features):
    units, small = features.units, term.y
    unit = units.u / units.length**small.order
    shift = 0 if small.order else small(np.full(basis.N, features.shift))
    y = small.in_fevar(basis) - unit * (
        term.centre + shift + np.zeros((small.components, len(small.weights)))
    )
    if term.kind == "equal":
        return fevar.equal(y)
    if term.is_bound:
        return fevar.bound(y, *(None if side is None else unit * side for side in (term.lower, term.upper)))
    if (
        term.kind == "square" and small.order and len(small.weights) % 3 == 0
    ):  # some come as assembled matrices
        weights = sparse.diags_array(np.tile(small.weights * term.weight, small.components))
        return fevar.quadratic(2 * units.energy / units.u**2 * (small.matrix.T @ weights @ small.matrix))
    measure = units.length ** (basis.mesh.dim() - small.codimension)
    weight = term.weight * units.energy / measure / unit ** (2 if term.kind == "square" else term.p)
    return (
        fevar.absolute(y, weight, term.p) if term.kind == "absolute" else getattr(fevar, term.kind)(y, weight)
    )
