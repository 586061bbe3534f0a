"""The families of the bundled models, which are solved by `fevar.run`."""

from dataclasses import replace

import numpy as np
import skfem
from scipy import sparse
from scipy.optimize import brentq
from scipy.spatial import ConvexHull, Delaunay

from random_problems.conic import reference
from random_problems.features import log_uniform, random_basis, scaled
from random_problems.problem import Problem, Rows, Term, rows

INTERFACE = 0.61803  # between a block's two materials; no cell has its centre there


def obstacle(random, features):
    basis = random_basis(random, features.mesh, "TetP1" if features.element == "TetP1" else "TriP1", False)
    (unit, _, length), nodal, sides = features.units, rows(basis, "nodal"), np.ptp(basis.mesh.p, axis=1)
    (a, b), depth = random.uniform(2, 12, 2).tolist(), log_uniform(random, 1e-3, 1)
    bump, force = float(random.choice([0, 1, 3])), -log_uniform(random, 1, 1e3) / float(sides[-1]) ** 2
    has_roof, (x, y), slope = random.random() < 0.4, basis.doflocs[:2], features.dirichlet
    bubble = np.sin(np.pi * basis.doflocs / sides[:, None]).prod(axis=0)
    lower = depth * (bump * bubble * np.sin(a * x + b * y) - 1) + slope * x
    box = Term("box", nodal, lower=lower, upper=lower + 1.01 * depth if has_roof else None)
    terms = [Term("square", rows(basis, "gradient"), 0.5), Term("linear", nodal, -force), box]

    x, y = f"(x/{length})", f"(y/{length})"
    bubble = "*".join(f"sin(pi*{name}/{length * side})" for name, side in zip("xyz", sides))
    floor = f"{unit}*({features.shift} + {depth}*({bump}*{bubble}*sin({a}*{x}+{b}*{y}) - 1) + {slope}*{x})"
    run = {"model": "obstacle", "load": force * unit / length**2, "lower": floor}
    run["fixed"] = {"value": f"{unit}*({features.shift} + {slope}*{x})"}
    if has_roof:
        run["upper"] = f"{floor} + {unit * 1.01 * depth}"
    features = replace(features, constant=-force * features.shift * nodal.weights.sum())
    fixed = basis.get_dofs().flatten()
    return Problem(features, basis, terms, fixed, lower + depth, run=(run, scaled(basis.mesh, length)))


def cheeger_terms(basis):
    """The discrete Cheeger problem: u ≥ 0 and a mean of at least 1, with the least variation."""
    nodal = rows(basis, "nodal")
    area = nodal.weights.sum()
    mean = Rows(sparse.csr_array(nodal.weights[None] / area), np.ones(1), np.zeros((2, 1)))
    return [
        Term("absolute", rows(basis, "gradient"), 1 / area),
        Term("box", mean, lower=1.0),
        Term("box", nodal, lower=0.0),
    ]


def bingham(random, features):
    """At a `ratio` of the mesh's own critical yield stress, with a viscosity that makes u of order 1."""
    basis, features = (
        random_basis(random, features.mesh, "TriP1", False),
        replace(features, constant=0.0, shift=0.0),
    )
    fixed, gradient, inside = basis.get_dofs().flatten(), rows(basis, "gradient"), np.full(basis.N, 5.0)
    inside[fixed] = 0
    cheeger = Problem(features, basis, cheeger_terms(basis), fixed, inside)
    critical = 1 / float(cheeger.energy(reference(cheeger).u))
    ratio = float(random.choice([0.1, 0.5, 0.9, 0.99, 0.999, 0.9999, 1, 1.0001, 1.01, 2]))
    viscosity, lines = critical**2 * max(1 - ratio, 1e-4), np.unique(basis.mesh.p[0])
    jump = float(lines[np.abs(lines - 0.6).argmin()])  # on a line of the mesh, so that no cell has two values
    terms = [
        Term("square", gradient, viscosity * np.where(gradient.points[0] > jump, features.contrast, 1) / 2),
        Term("absolute", gradient, ratio * critical),
        Term("linear", rows(basis, "nodal"), -1.0),
    ]
    unit, energy, length = features.units
    run = {
        "model": "bingham",
        "viscosity": f"{viscosity * energy / unit**2}*where(x > {jump * length}, {features.contrast}, 1)",
        "yield_stress": ratio * critical * energy / unit / length,
        "load": energy / unit / length**2,
    }
    arguments = run, scaled(basis.mesh, length)
    return Problem(features, basis, terms, fixed, np.zeros(basis.N), run=arguments, notes={"ratio": ratio})


def contact(random, features):
    """A block on a plane or a sphere. Its top is moved, or on a plane it is loaded and held by friction alone."""
    basis = random_basis(
        random, features.mesh, "TetP1" if features.element in ("TetP1", "Hex1") else "TriP1", True
    )
    units = features.units._replace(u=1e-3 * features.units.length)
    features, (unit, young, length) = replace(features, units=units, constant=0.0, shift=0.0), units
    dimension, height = basis.mesh.dim(), float(np.ptp(basis.mesh.p[-1]))
    up, last, poisson = (
        np.eye(dimension)[-1],
        "xyz"[dimension - 1],
        float(random.choice([0, 0.3, 0.45, 0.499])),
    )
    is_loaded, tresca = random.random() < 0.4, log_uniform(random, 1e-3, 10)
    shape, gap, slip = _obstacle(random, basis, units, on_plane=is_loaded or random.random() < 0.4)

    materials = [{"young": young, "poisson": poisson}]
    if features.contrast != 1:
        materials.append(
            {"on": f"x > {INTERFACE * length}", "young": young * features.contrast, "poisson": poisson}
        )
    run, notes, loads = {"model": "contact", "material": materials}, {"nu": poisson}, []
    inside, fixed = np.tile(up, basis.mesh.nvertices), np.zeros(0, dtype=int)
    if is_loaded:
        notes["ratio"] = float(random.choice([0, 0.5, 0.99, 0.9999, 1.01]))
        tresca = min(tresca, 0.5)  # so that the block does not tip
        force = (notes["ratio"] * tresca * np.eye(dimension)[0] - up) / height
        loads.append(Term("linear", rows(basis, "nodal"), -force[:, None]))
        run["body_force"] = {"value": (force * young * unit / length**2).tolist()}
    else:
        move = np.r_[random.normal(size=dimension - 1), -random.uniform(0.1, 1)]
        top = np.flatnonzero(basis.mesh.p[-1] > height * (1 - 1e-9))
        fixed = (dimension * top[:, None] + np.arange(dimension)).ravel()
        inside[fixed] = np.tile(move, len(top))
        run["fixed"] = {"on": f"{last} > {length * height * (1 - 1e-9)}", "value": (unit * move).tolist()}
    friction = {"law": "tresca", "bound": tresca * young * unit / length}
    run["contact"] = {"on": f"{last} < {1e-9 * length * height}", "obstacle": shape, "friction": friction}
    terms = [*_strain_energy(basis, features.contrast, poisson), gap, Term("absolute", slip, tresca), *loads]
    expected = "unbounded" if notes.get("ratio", 0) > 1 else "minimum"
    return Problem(features, basis, terms, fixed, inside, expected, (run, scaled(basis.mesh, length)), notes)


def _strain_energy(basis, contrast, poisson):
    gradient, axes = rows(basis, "gradient"), np.eye(basis.mesh.dim())
    young = np.where(gradient.points[0] > INTERFACE, contrast, 1)
    strain = gradient.mapped([(np.outer(a, b) + np.outer(b, a)).ravel() / 2 for a in axes for b in axes])
    lame = young * poisson / (1 + poisson) / (1 - 2 * poisson)
    return [
        Term("square", strain, young / (2 + 2 * poisson)),
        Term("square", gradient.mapped(axes.ravel()), lame / 2),
    ]


def _obstacle(random, basis, units, on_plane):
    """Its table for fevar, the bound on the gap, and the rows of the slip."""
    dimension, corners = basis.mesh.dim(), basis.mesh.p
    facets = basis.mesh.facets_satisfying(lambda x: x[-1] < 1e-14, boundaries_only=True)
    areas, nodes = (
        skfem.LinearForm(lambda v, _: v[0]).assemble(basis.boundary(facets)),
        np.flatnonzero(corners[-1] == 0),
    )
    chosen = sparse.eye_array(basis.N, format="csr")[
        (dimension * nodes + np.arange(dimension)[:, None]).ravel()
    ]
    base, axes = Rows(chosen, areas[::dimension][nodes], corners[:, nodes]), np.eye(dimension)
    if on_plane:
        gap = float(random.choice([0, 0.3]))
        shape = {"shape": "plane", "point": (-gap * units.u * axes[-1]).tolist(), "normal": axes[-1].tolist()}
        return shape, Term("box", base.mapped(axes[-1]), lower=-gap), base.mapped(axes[:-1])
    radius = log_uniform(random, 10, 1e3)
    centre = np.r_[random.uniform(0.2, 0.8, dimension - 1), -radius]
    shape = {"shape": "sphere", "center": (centre * units.length).tolist(), "radius": radius * units.length}
    arms = base.points - centre[:, None]
    distances = np.linalg.norm(arms, axis=0)
    along = sparse.hstack([sparse.diags_array(component) for component in arms / distances])
    normal = replace(base, matrix=sparse.csr_array(along @ chosen))
    slip = replace(base, matrix=sparse.csr_array(chosen - along.T @ along @ chosen))
    return shape, Term("box", normal, lower=(radius - distances) * 1e3), slip


def one_laplacian(random, features):
    shape = str(random.choice(["convex", "sliver", "pieces", "neck", "star"]))
    mesh, notes = (_two_rooms(random), {}) if shape == "neck" else _polygons(random, shape)
    basis, features = skfem.Basis(mesh, skfem.ElementTriP1()), replace(features, constant=0.0, shift=0.0)
    terms = cheeger_terms(basis)
    terms.append(Term("absolute", rows(basis, "nodal", boundary=True), terms[0].weight))
    run, notes = ({"model": "one_laplacian"}, scaled(mesh, features.units.length)), notes | {"shape": shape}
    return Problem(
        features, basis, terms, np.zeros(0, dtype=int), np.full(basis.N, 2.0), run=run, notes=notes
    )


def _two_rooms(random):
    """They are nearly equal, and a corridor joins them."""
    width, other = log_uniform(random, 1e-4, 0.3), 1 + float(random.choice([0, 1e-6, 1e-3, 0.05]))
    along = np.r_[np.linspace(0, 1, 7), 1.2, 1.4 + other * np.linspace(0, 1, 7)]
    across = np.r_[np.linspace(0, 0.5 - width / 2, 4), np.linspace(0.5 + width / 2, 1, 4)]
    mesh = skfem.MeshTri.init_tensor(along, across)
    walls = mesh.elements_satisfying(lambda x: (abs(x[0] - 1.2) < 0.2) & (abs(x[1] - 0.5) > width / 2))
    return mesh.remove_elements(walls)


def _polygons(random, shape):
    """A polygon, or a few nearly equal copies of one; and for convex ones the exact Cheeger constant."""
    count = random.integers(3, 9)
    angles = 2 * np.pi * (np.arange(count) + random.uniform(-0.2, 0.2, count)) / count
    corners = np.c_[np.cos(angles), np.sin(angles)] * (
        random.uniform(0.2, 1, (count, 1)) if shape == "star" else 1
    )
    inner = 0.3 * random.uniform(-1, 1, (3, 2))
    points = np.r_[[[0, 0]], corners, inner[: 3 if count > 3 and shape == "convex" else 0]]
    fan = np.c_[np.zeros(count, dtype=int), 1 + np.arange(count), 1 + (np.arange(count) + 1) % count]
    cells = Delaunay(points).simplices if shape == "convex" else fan
    mesh = skfem.MeshTri(points.T.copy(), cells.T.copy()).refined(
        2 if shape == "pieces" or len(cells) > 6 else 3
    )
    squeeze = np.array([1, log_uniform(random, 1e-3, 0.1) if shape == "sliver" else random.uniform(0.4, 1)])
    spread = float(random.choice([0, 1e-7, 1e-5, 1e-3, 1e-2]))
    sizes = 1 + spread * random.permutation(random.integers(2, 5) if shape == "pieces" else 1)
    points = np.hstack([mesh.p * squeeze[:, None] * size + [[3 * k], [0]] for k, size in enumerate(sizes)])
    mesh = skfem.MeshTri(points, np.hstack([mesh.t + k * mesh.nvertices for k in range(len(sizes))]))
    return mesh, {} if shape == "star" else {"h": convex_cheeger(corners * squeeze * sizes.max())}


def convex_cheeger(corners):
    """h = 1/r, where the inner parallel set at the distance r has the area πr² (Kawohl and Lachand-Robert)."""
    hull = ConvexHull(corners)

    def inner_area(distance):
        polygon = corners[hull.vertices]
        for *normal, offset in hull.equations:
            heights, kept = polygon @ normal + offset + distance, []
            for a, b, at_a, at_b in zip(polygon, np.roll(polygon, -1, axis=0), heights, np.roll(heights, -1)):
                if at_a <= 0:
                    kept.append(a)
                if at_a * at_b < 0:
                    kept.append(a + (b - a) * at_a / (at_a - at_b))
            if len(polygon := np.array(kept)) < 3:
                return 0.0
        x, y = (polygon - polygon[0]).T
        return abs(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2

    return 1 / brentq(
        lambda r: inner_area(r) - np.pi * r * r, 0, np.sqrt(hull.volume), xtol=1e-18, rtol=1e-14
    )


FAMILIES = {family.__name__: family for family in (obstacle, bingham, contact, one_laplacian)}
