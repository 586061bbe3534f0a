"""Energies that researchers write, posed with public names alone and without a penalty weight.

Each function returns a `Posed`. Unless it says otherwise, the mesh is `crossed`, of the unit square.
"""

from typing import NamedTuple

import numpy as np
import skfem
from skfem import ElementTriP0, ElementTriP1, ElementTriP2, ElementVector

import fevar
from fevar import (
    absolute,
    bound,
    divergence,
    equal,
    gradient,
    hessian,
    integral,
    jump,
    linear,
    smooth,
    square,
    stack,
    strain,
    value,
)

VERTEX_RULE = np.array([[0.0, 1, 0], [0, 0, 1]]), np.full(3, 1 / 6)
TRAPEZOIDAL_RULE = np.array([[0.0, 1]]), np.full(2, 1 / 2)


class Posed(NamedTuple):
    energy: fevar.Energy
    start: object = None
    fixed: object = None

    def solve(self, **options):
        return fevar.solve(self.energy, self.start, fixed=self.fixed, **options)


def crossed(nx, ny=None, x=(0, 1), y=(0, 1)):
    """A grid of rectangles, each cut into four triangles."""
    grid = skfem.MeshQuad.init_tensor(np.linspace(*x, nx + 1), np.linspace(*y, (ny or nx) + 1))
    return grid.to_meshtri(style="x").with_defaults()


def linear_basis(n, components=None):
    return skfem.Basis(
        crossed(n), ElementVector(ElementTriP1(), components) if components else ElementTriP1()
    )


def disc(x):
    return 1.0 * (np.hypot(x[0] - 0.5, x[1] - 0.5) < 0.3)


# Flow and limit analysis


def cavity(bingham, pressure=None, n=12):
    """Bingham flow under a moving lid. Without an element for the `pressure`, div v = 0 holds pointwise."""
    basis = skfem.Basis(crossed(n), ElementVector(ElementTriP2()), intorder=2)
    lid, start = basis.get_dofs("top").all("u^1"), basis.zeros()
    start[lid] = np.abs(basis.doflocs[0, lid] - 0.5) < 0.5 - 1e-9
    rate, expansion = strain(basis), divergence(basis)
    if pressure:
        expansion = expansion.tested(skfem.Basis(basis.mesh, pressure))
    energy = square(rate) + equal(expansion)
    return Posed(
        energy + absolute(rate, np.sqrt(2) * bingham) if bingham else energy, start, basis.get_dofs()
    )


def dissipation(basis, degrees):
    """Of a Mohr–Coulomb soil with the cohesion 1, which for no friction is Tresca's."""
    rate, expansion = strain(basis), divergence(basis)
    shear = stack([rate[0, 0] - rate[1, 1], 2 * rate[0, 1]])
    if not degrees:
        return absolute(shear) + equal(expansion)
    angle = np.radians(degrees)
    return linear(expansion, 1 / np.tan(angle)) + bound(np.sin(angle) * shear, upper=expansion)


def footing(degrees=0, nx=25, ny=10):
    mesh = crossed(nx, ny, (0, 2.5), (-1, 0))
    basis = skfem.Basis(mesh, ElementVector(ElementTriP2()), quadrature=VERTEX_RULE)
    top, start = basis.get_dofs("top").all("u^2"), basis.zeros()
    punch = top[basis.doflocs[0, top] <= 0.5 + 1e-9]
    start[punch] = -1
    fixed = np.r_[punch, basis.get_dofs(["bottom", "right"]).all(), basis.get_dofs("left").all("u^1")]
    return Posed(2 * dissipation(basis, degrees), start, fixed)


def vertical_cut(degrees, n, as_quotient=False):
    basis = skfem.Basis(crossed(n, x=(0, 1.2)), ElementVector(ElementTriP2()), quadrature=VERTEX_RULE)
    work = -integral(value(skfem.Basis(basis.mesh, basis.elem))[1])
    energy = dissipation(basis, degrees)
    energy = energy / linear(work) if as_quotient else energy + equal(work, 1)
    return Posed(energy, fixed=basis.get_dofs(["bottom", "right"]))


def slope():
    """Drucker–Prager, in 3D."""
    mesh = skfem.MeshTet.init_tensor(np.linspace(0, 1.2, 7), np.linspace(0, 2, 2), np.linspace(0, 1, 7))
    basis = skfem.Basis(mesh, ElementVector(skfem.ElementTetP2()), intorder=2)
    expansion = divergence(basis)
    deviator = strain(basis) - expansion * np.eye(3) / 3
    energy = (
        2 * linear(expansion) + bound(deviator / 2, upper=expansion) + equal(integral(value(basis)[2]), -1)
    )
    return Posed(energy, fixed=basis.get_dofs(lambda x: np.isclose(x[0], 1.2) | np.isclose(x[2], 0)))


def von_mises_plate(is_clamped, n=12):
    basis = skfem.Basis(crossed(n), ElementTriP2())
    edges = skfem.InteriorFacetBasis(basis.mesh, basis.elem, quadrature=TRAPEZOIDAL_RULE)
    root = np.array([[1, 0, 0, 1 / 2], [0, 0, 0, np.sqrt(3) / 2], [0, 1, 0, 0]])  # of the yield form
    energy = absolute(root @ hessian(basis)) + absolute(jump(edges, of="gradient"))
    if is_clamped:
        energy += absolute(gradient(basis.boundary(quadrature=TRAPEZOIDAL_RULE)))
    return Posed(2 / np.sqrt(3) * energy + equal(integral(value(basis)), 1), fixed=basis.get_dofs())


def johansen_plate(n=8):
    """The second field bounds the sum of the moduli of the principal curvatures."""
    basis = skfem.Basis(crossed(n), ElementTriP2() * ElementTriP0())
    edges = skfem.InteriorFacetBasis(basis.mesh, basis.elem, quadrature=TRAPEZOIDAL_RULE)
    curvature, slack = hessian(basis, field=0), value(basis, field=1)
    energy = linear(slack) + absolute(jump(edges, of="gradient", field=0))
    energy += bound(curvature[0, 0] + curvature[1, 1], -slack, slack)
    energy += bound([curvature[0, 0] - curvature[1, 1], 2 * curvature[0, 1]], upper=slack)
    return Posed(energy + equal(integral(value(basis, field=0)), 1), fixed=basis.get_dofs())


# Total variation


def cheeger(element):
    basis = skfem.Basis(crossed(20), element, intorder=2)
    edges = skfem.InteriorFacetBasis(basis.mesh, element, intorder=2)
    variation = (
        absolute(gradient(basis)) + absolute(jump(edges)) + absolute(value(basis.boundary(intorder=2)))
    )
    return Posed(variation / linear(value(basis)))


def anisotropic_cheeger(kind):
    basis = linear_basis(25)
    (a, b), volume = gradient(basis), linear(value(basis))
    if kind == "sum":
        return Posed((absolute(a) + absolute(b) + absolute(value(basis, "boundary"))) / volume)
    variation = {
        "greatest": (absolute(a + b) + absolute(a - b)) / 2,
        "weighted": absolute([a, b], lambda x: 1 + 4 * x[0] ** 2),
        "stretched": absolute([a, 10 * b]),
    }[kind]
    return Posed(variation / volume, fixed=basis.get_dofs())


def inpainting():
    basis = linear_basis(24, components=3)
    x = basis.mesh.p
    is_known = np.repeat(np.random.default_rng(0).random(x.shape[1]) > 2 / 3, 3)
    image = np.ravel([disc(x), x[0] > 0.4, x[1]], order="F")
    return Posed(absolute(gradient(basis)), image * is_known, is_known)


def salt_and_pepper(fidelity):
    basis, random = linear_basis(40), np.random.default_rng(0)
    random.random(25**2 + 24**2)  # the draws of `inpainting`
    image = np.abs(disc(basis.doflocs) - (random.random(basis.N) < 0.1))
    return Posed(absolute(gradient(basis)) + absolute(value(basis, nodal=True) - image, fidelity))


def cartoon_and_texture():
    mesh = skfem.MeshTri.init_tensor(*[np.linspace(0, 1, 33)] * 2)
    basis = skfem.Basis(mesh, skfem.ElementTriCR() * skfem.ElementTriRT0(), intorder=2)
    x = mesh.p[:, mesh.t].mean(axis=1)
    image = disc(x) + 0.2 * np.sin(16 * np.pi * x[0]) * (x[1] > 0.5)
    misfit = value(basis, field=0) + divergence(basis, field=1) - image
    energy = absolute(gradient(basis, field=0)) + bound(value(basis, field=1), upper=0.005)
    return Posed(energy + equal(misfit.tested(skfem.Basis(mesh, skfem.ElementTriCR()))))


# Obstacles and bounds on the gradient


def minimal_surface(height):
    basis = linear_basis(32)
    slope = gradient(basis)
    cap = bound(value(basis, nodal=True), lambda x: height * (1 - 16 * ((x - 0.5) ** 2).sum(axis=0)))
    return Posed(absolute([0 * slope[0] + 1, slope]) + cap, fixed=basis.get_dofs())


def hemisphere(x):
    """Of radius 1/2, and continued by its tangent beyond r = 0.45."""
    r = np.hypot(*x)
    near = np.minimum(r, 0.45)
    return (0.25 - near * r) / np.sqrt(0.25 - near**2)


def disc_obstacle(basis):
    energy = square(gradient(basis), 0.5) + bound(value(basis, nodal=True), hemisphere)
    return Posed(energy, fixed=basis.get_dofs())


def gradient_constraint():
    basis = skfem.Basis(crossed(20), ElementTriP2(), intorder=2)
    slope = gradient(basis)
    energy = square(slope, 0.5) - linear(value(basis), lambda x: 15 * np.sin(np.pi * x[0]) ** 2)
    return Posed(energy + bound(slope, upper=lambda x: 0.1 + 0.2 * x[0] + 0.4 * x[1]), fixed=basis.get_dofs())


def eikonal(mesh):
    basis = skfem.Basis(mesh, ElementTriP1())
    return Posed(bound(gradient(basis), upper=1) - linear(value(basis)), fixed=basis.get_dofs())


def intersecting_constraints(outer_slope):
    basis = skfem.Basis(skfem.MeshLine(np.linspace(0, 1, 1001)), skfem.ElementLineP1())
    slope = gradient(basis)

    def room(x):
        return np.maximum((x[0] - 0.2) * (0.8 - x[0]), 1e-12)

    steepest = np.where(room(slope.points) > 1e-12, 100, outer_slope)
    bump = bound(value(basis, nodal=True), lambda x: np.exp(1 / 0.9 - 0.1 / room(x)))
    return Posed(square(slope, 0.5) + bump + bound(slope, -steepest, steepest), fixed=basis.get_dofs())


def two_membranes():
    basis = skfem.Basis(crossed(24), ElementTriP1() * ElementTriP1())
    (a, b), start = (value(basis, nodal=True, field=k) for k in (0, 1)), basis.zeros()
    start[basis.split_indices()[0]] = 0.2
    energy = square(gradient(basis, field=0), 0.5) + square(gradient(basis, field=1)) + linear(a - b, 10)
    return Posed(energy + bound(a, lower=b), start, basis.get_dofs())


def kirchhoff_plate(n):
    basis = skfem.Basis(crossed(n), skfem.ElementTriMorley())
    cap = bound(value(basis, nodal=True), lambda x: 1 - 10 * ((x - 0.5) ** 2).sum(axis=0))
    return Posed(square(hessian(basis), 0.5) + cap, fixed=basis.get_dofs())


# Integral and simplex constraints


def volume(n=24):
    basis = linear_basis(n)
    u = value(basis, nodal=True)
    return Posed(
        square(gradient(basis), 0.5) + bound(u, upper=1.4) + equal(integral(u), 1), fixed=basis.get_dofs()
    )


def zero_mean(n=24):
    basis = linear_basis(n)
    u = value(basis)
    load = linear(u, lambda x: 1 + np.cos(np.pi * x[0]))
    return Posed(square(gradient(basis), 0.5) - load + equal(integral(u)))


def droplet(n=24, width=0.04):
    basis = linear_basis(n)
    u = value(basis, nodal=True)
    energy = square(gradient(basis), width / 2) + (1 - square(u)) / (2 * width)
    start = np.where((basis.doflocs <= 0.39).all(axis=0), 1.0, -1.0)
    return Posed(energy + bound(u, -1, 1) + equal(integral(u), -0.7), start)


def four_phases(is_steady):
    basis = linear_basis(20, components=4)
    u, (x, y) = value(basis, nodal=True), basis.mesh.p
    pure = np.eye(4)[:, (x > 0.4) + 2 * (y > 0.3 + 0.4 * x)]
    energy = square(gradient(basis), 0.05**2 / 2) + sum(bound(share, 0) for share in u) + equal(sum(u), 1)
    energy += -square(u, 0.5) if is_steady else square(u - pure, 1 / 20) - linear(u, pure)
    return Posed(energy, pure.ravel(order="F"))


# Plasticity


def hencky_cylinder(share):
    """At this share of the limit pressure. The plastic strain has three values in each cell, as the rule has."""
    polar = crossed(6, 24, (1, 1.3), (0, np.pi / 2))
    radius, angle = polar.p
    mesh = skfem.MeshTri(radius * np.array([np.cos(angle), np.sin(angle)]), polar.t)
    plastic_element = ElementVector(skfem.ElementDG(ElementTriP1()), 3)
    basis = skfem.Basis(mesh, ElementVector(ElementTriP2()) * plastic_element, intorder=2)
    bulk, shear, yield_stress = 70_000 / (3 * 0.4), 70_000 / 2.6, 250
    deviatoric = np.array([[1, 0, 0, -1], [0, 1, 1, 0], [1, 0, 0, 1]]) / np.sqrt(
        [[2], [2], [6]]
    )  # orthonormal
    plastic = value(basis, field=1)
    energy = square(divergence(basis, field=0), bulk / 2) + square(
        deviatoric @ strain(basis, field=0) - plastic, shear
    )
    energy += absolute(plastic, np.sqrt(2 / 3) * yield_stress)
    bore = value(basis.boundary(polar.boundaries["left"]), field=0)
    energy += linear(bore.dot(bore.normals), share * 2 / np.sqrt(3) * yield_stress * np.log(1.3))
    sides = [
        basis.get_dofs(polar.boundaries[side]).all(name)
        for side, name in (("bottom", "u^2^1"), ("top", "u^1^1"))
    ]
    return Posed(energy, fixed=np.concatenate(sides))


def plastic_beam(hardening, load):
    basis = skfem.Basis(
        crossed(40, 10, (0, 4)), ElementVector(ElementTriP1()) * ElementVector(ElementTriP0())
    )
    deviatoric = np.array([[1, 0, 0, -1], [0, 1, 1, 0]]) / np.sqrt(2)
    plastic = value(basis, field=1)
    energy = square(deviatoric @ strain(basis, field=0) - plastic) + square(divergence(basis, field=0))
    energy += square(plastic, hardening / 2) + absolute(plastic) + linear(value(basis, field=0)[1], load)
    return Posed(energy, fixed=basis.get_dofs(["left", "right"]))


# Nonconvex energies


def neo_hooke(f):
    volume_ratio = f[0] * f[3] - f[1] * f[2]
    logarithm = np.log(np.where(volume_ratio > 0, volume_ratio, 1))
    return np.where(volume_ratio > 0, (f * f).sum(axis=0) / 2 - 1 - logarithm + logarithm**2, np.inf)


def neo_hooke_stress(f):
    volume_ratio = f[0] * f[3] - f[1] * f[2]
    return f + (2 * np.log(volume_ratio) - 1) / volume_ratio * np.array([f[3], -f[2], -f[1], f[0]])


def rubber(mesh):
    basis = skfem.Basis(mesh, ElementVector(ElementTriP1()))
    return basis, smooth(gradient(basis) + np.eye(2), neo_hooke, neo_hooke_stress)


def squeeze(depth, as_bound):
    basis, energy = rubber(crossed(12))
    fixed = np.r_[basis.get_dofs("left").all("u^1"), basis.get_dofs("bottom").all("u^2")]
    if as_bound:
        return Posed(energy + bound(value(basis, "top", nodal=True)[1], upper=-depth), fixed=fixed)
    top, start = basis.get_dofs("top").all("u^2"), basis.zeros()
    start[top] = -depth
    return Posed(energy, start, np.r_[fixed, top])


def cantilever(has_floor):
    basis, energy = rubber(crossed(40, 4, (0, 10)))
    lift = value(basis, nodal=True)[1]
    energy += linear(lift, 0.02) + (bound(lift + lift.points[1], lower=-2) if has_floor else 0)
    return Posed(energy, fixed=basis.get_dofs("left"))


def strut():
    basis, energy = rubber(crossed(40, 4, (0, 10)))
    start = basis.zeros()
    start[basis.get_dofs("right").all("u^1")] = -1
    return Posed(energy, start, basis.get_dofs(["left", "right"]))


def indentation(u=None):
    """Against the tangents of a disc that lie nearest to the top's nodes, as displaced by u; and those nodes."""
    basis, energy = rubber(crossed(16))
    top = value(basis, "top", nodal=True)
    from_centre = top + top.points - [0.5, 1.1]
    arms = from_centre(basis.zeros() if u is None else u)
    outside = bound(from_centre.dot(arms / np.hypot(*arms)), lower=0.3)
    return Posed(energy + outside, u, basis.get_dofs("bottom")), from_centre


def fracture(pull, u=None, n=32, length=0.05):
    """One load step of the AT1 model in antiplane shear, after the one that ended at u."""
    basis = skfem.Basis(crossed(n), ElementTriP1() * ElementTriP1(), intorder=2)
    (x, y), (of_shift, of_damage) = basis.mesh.p, basis.split_indices()
    if u is None:
        u = basis.zeros()
        u[of_damage] = np.isclose(y, 0.5) & (x < 0.3)
    start = u.copy()
    start[of_shift[y == 1]] = pull

    def stiffness(damage):
        return (1 - damage) ** 2 + 1e-6

    damage = value(basis, field=1)
    energy = smooth(
        [damage, gradient(basis, field=0)],
        lambda v: stiffness(v[0]) * (v[1:] ** 2).sum(axis=0) / 2,
        lambda v: np.array([(v[0] - 1) * (v[1:] ** 2).sum(axis=0), *(stiffness(v[0]) * v[1:])]),
    )
    energy += 3 / 8 * (linear(damage, 1 / length) + square(gradient(basis, field=1), length))
    energy += bound(value(basis, nodal=True, field=1), u[of_damage], 1)
    return Posed(energy, start, basis.get_dofs(["bottom", "top"]))


def q_tensor():
    basis = linear_basis(20, components=2)
    q, angle = value(basis, nodal=True), np.arctan2(*(basis.mesh.p[::-1] - 0.5))
    start = np.ravel([np.cos(2 * angle), np.sin(2 * angle)], order="F") / 2
    return Posed(square(gradient(basis)) - square(q, 200) + bound(q, upper=0.5), start, basis.get_dofs())


def interface(n, variation=0.0, is_double_obstacle=False, width=0.05):
    basis = linear_basis(n)
    u, slope = value(basis, nodal=True), gradient(basis)
    if is_double_obstacle:
        well = (1 - square(u)) / (2 * width) + bound(u, -1, 1)
    else:
        well = smooth(u, lambda s: (1 - s * s) ** 2 / 4, lambda s: s**3 - s, weight=1 / width)
    energy = square(slope, width / 2) + well + (absolute(slope, variation) if variation else 0)
    return Posed(energy, 2 * basis.doflocs[0] - 1, basis.get_dofs(["left", "right"]))
