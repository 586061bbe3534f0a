"""The same job in another guise: for a problem file's table with its mesh, and for an energy of one's own."""

import re
from dataclasses import dataclass, replace

import meshio
import numpy as np
from scipy import sparse

import fevar
from fevar import solve
from fevar.energy.forms import Squares
from fevar.study.unknowns import free_unknowns, start_vector
from fevar.validation.meshes import assembly


@dataclass(frozen=True)
class Disguise:
    """Lengths are multiplied by `length`, and stresses, or a scalar unknown, by `unit`.

    A mesh is turned by `angle` in its first two axes, then in 3D by `tilt` in its last two, and is moved by `shift`
    lengths. `is_swapped` exchanges `on` and `against`, and `is_widened` adds to `against` the faces named "far", which
    nothing reaches.
    """

    is_renumbered: bool = False
    angle: float = 0.0
    shift: float = 0.0
    length: float = 1.0
    unit: float = 1.0
    is_swapped: bool = False
    is_widened: bool = False
    tilt: float = 0.0

    def order(self, count):
        """The old number of each new one."""
        return np.random.default_rng(count).permutation(count) if self.is_renumbered else np.arange(count)

    def rotation(self, dimension):
        matrix, (cos, sin) = np.eye(dimension), np.round([np.cos(self.angle), np.sin(self.angle)], 15)
        matrix[:2, :2] = [[cos, -sin], [sin, cos]]
        if dimension == 3 and self.tilt:
            matrix[1:] = replace(self, angle=self.tilt).rotation(2) @ matrix[1:]
        return matrix

    def mesh(self, mesh):
        """A linear scikit-fem mesh with its groups."""
        nodes, cells = self.order(mesh.nvertices), self.order(mesh.nelements)
        new_node = np.argsort(nodes)
        points = self.length * (self.rotation(mesh.dim()) @ mesh.p[:, nodes] + self.shift)
        new = type(mesh)(np.ascontiguousarray(points), np.ascontiguousarray(new_node[mesh.t[:, cells]]))
        numbers = {tuple(sorted(facet)): number for number, facet in enumerate(new.facets.T)}
        boundaries = {
            name: np.array([numbers[tuple(sorted(facet))] for facet in new_node[mesh.facets[:, facets]].T])
            for name, facets in (mesh.boundaries or {}).items()
        }
        return new.with_boundaries(boundaries) if boundaries else new

    def cells(self, mesh):
        """A meshio mesh of any cells. Its groups stay."""
        nodes = self.order(len(mesh.points))
        points = self.length * (mesh.points[nodes] @ self.rotation(mesh.points.shape[1]).T + self.shift)
        blocks = [(block.type, np.argsort(nodes)[block.data]) for block in mesh.cells]
        return meshio.Mesh(points, blocks, cell_sets=mesh.cell_sets)

    def allowed_for(self, table):
        """An axis of revolution must stay, and so must a plane of symmetry."""
        if table.get("plane") == "axisymmetric":
            return replace(self, angle=0.0, shift=0.0)
        if any(set(entry) & set("xyz") for entry in table.get("fixed", [])):
            return replace(self, angle=np.pi / 2 * round(self.angle / (np.pi / 2)), tilt=0.0)
        return self


PLAIN = Disguise()
DISGUISES = {
    "renumbered": Disguise(is_renumbered=True),
    "turned": Disguise(angle=2.0, shift=30.0),
    "other units": Disguise(length=1e-3, unit=3e7),
    "swapped": Disguise(is_swapped=True),
    "widened": Disguise(is_widened=True),
}

# The powers of the length and of the unit in each key of a problem file.
SCALAR_KEYS = {
    "load": (-2, 1),
    "lower": (0, 1),
    "upper": (0, 1),
    "yield_stress": (-1, 1),
    "volume_weight": (0, 1),
    "perimeter_weight": (0, 1),
}
SOLID_SCALARS = {
    "young": (0, 1),
    "bound": (0, 1),
    "radius": (1, 0),
    "interference": (1, 0),
    "adjust": (1, 0),
    "tolerance": (1, 0),
    "opening": (1, 0),
    "traction": (0, 1),
    "stress": (0, 1),
    "kinematic": (0, 1),
    **dict.fromkeys(("c10", "c01", "c20", "c30", "bulk"), (0, 1)),
}
SOLID_VECTORS = {
    "fixed.value": (1, 0),
    "traction.value": (0, 1),
    "obstacle.normal": (0, 0),
    "obstacle.force": (None, 1),
    "hub.displacement": (1, 0),
    "hub.force": (None, 1),
    "bolt.axis": (0, 0),
}
POINTS = {"point", "center", "at"}


def run_disguised(table, parts, disguise):
    """The solution of a problem on a mesh in these `parts`, or on a meshio mesh, and its energy in the plain units."""
    disguise = disguise.allowed_for(table)
    mesh = disguise.cells(parts) if isinstance(parts, meshio.Mesh) else assembly(*map(disguise.mesh, parts))
    dimension = mesh.points.shape[1]
    measures = dimension + (table.get("plane") == "axisymmetric")
    solution = fevar.run(_Translation(disguise, dimension, measures).table(table), mesh)
    length, unit = disguise.length, disguise.unit
    scale = {
        "contact": unit * length**measures,
        "obstacle": unit**2 * length ** (dimension - 2),
        "bingham": unit**2 * length ** (dimension - 2),
    }.get(table["model"], length ** -table.get("p", 1))
    return solution, solution.energy / scale


class _Translation:
    """Of a problem file's table. Numbers become formulas, in which the coordinates are the plain ones."""

    def __init__(self, disguise, dimension, measures):
        self._disguise, self._measures, self._rotation = disguise, measures, disguise.rotation(dimension)
        moved = [f"({name}/{disguise.length!r} - {disguise.shift!r})" for name in "xyz"[:dimension]]
        self._plain = dict(zip("xyz", (_combination(row, moved) for row in self._rotation.T)))
        self._plain["r"] = f"sqrt({' + '.join(f'{formula}**2' for formula in self._plain.values())})"

    def table(self, table, parent=""):
        entries = dict(self._entry(key, value, parent) for key, value in table.items())
        if "against" in entries and self._disguise.is_swapped:
            entries["on"], entries["against"] = entries["against"], entries["on"]
        if "against" in entries and self._disguise.is_widened:
            entries["against"] = [entries["against"], "far"]
        return entries

    def _entry(self, key, value, parent):
        if isinstance(value, dict):
            return key, self.table(value, key)
        if isinstance(value, list) and isinstance(value[0], dict):
            return key, [self.table(entry, key) for entry in value]
        if key == "on" and parent == "boundary" and re.search("[<>]", value):
            return key, re.sub(r"\b[xyzr]\b", lambda name: self._plain[name[0]], value)
        if key in POINTS:
            turned = self._vector(value, 1.0)
            return key, [
                self._scaled(f"{part} + {self._disguise.shift!r}", self._disguise.length) for part in turned
            ]
        if powers := SOLID_VECTORS.get(f"{parent}.{key}"):
            return key, self._vector(value, self._factor(powers))
        if factor := self._other_factors().get(f"{parent}.{key}"):
            return key, self._vector(value, factor) if isinstance(value, list) else self._scaled(
                value, factor
            )
        if parent == "fixed" and key in "xyz":
            image = self._rotation[:, "xyz".index(key)]
            return "xyz"[np.abs(image).argmax()], self._scaled(
                value, float(image.sum()) * self._disguise.length
            )
        if powers := (SOLID_SCALARS if parent else SCALAR_KEYS).get(key):
            factor = self._factor(powers)
            return key, [factor * v for v in value] if isinstance(value, list) else self._scaled(
                value, factor
            )
        return key, value

    def _other_factors(self):
        """Of numbers whose names other entries use too. In 3D, a moment and a rotation are vectors."""
        length, force = self._disguise.length, self._factor((None, 1))
        return {
            "pressure.value": self._disguise.unit,
            "fixed.normal": length,
            "bolt.force": force,
            "hub.moment": force * length,
            "hub.rotation": 1.0,
        }

    def _factor(self, powers):
        """A total force has as many lengths as a surface."""
        lengths = self._measures - 1 if powers[0] is None else powers[0]
        return self._disguise.length**lengths * self._disguise.unit ** powers[1]

    def _vector(self, parts, factor):
        formulas = [self._scaled(part, 1.0) for part in parts]
        return [_number_if_it_is(_combination(factor * row, formulas)) for row in self._rotation]

    def _scaled(self, value, factor):
        formula = re.sub(r"\b[xyzr]\b", lambda name: self._plain[name[0]], str(value))
        return _number_if_it_is(f"{factor!r}*({formula})")


def _combination(factors, formulas):
    return (
        "(" + " + ".join(f"{float(factor)!r}*({formula})" for factor, formula in zip(factors, formulas)) + ")"
    )


def _number_if_it_is(formula):
    try:
        return float(eval(formula.replace("^", "**"), {"__builtins__": {}}))
    except NameError:
        return formula


def solve_disguised(disguise, energy, start=None, fixed=None, **options):
    """`fevar.solve` with the unknowns and the rows renumbered, and in other units of the unknowns and of the energy.

    The result's `u` and `energy` are the plain ones again.
    """
    if disguise == PLAIN:
        return solve(energy, start, fixed, **options)
    order, free = disguise.order(energy.size), free_unknowns(fixed, energy.size, energy.basis)
    if start is not None:
        start = disguise.length * start_vector(start, energy.size, energy.basis)[order]
    result = solve(disguise.unit * _changed(energy, disguise), start, ~free[order], **options)
    return replace(
        result, u=result.u[np.argsort(order)] / disguise.length, energy=result.energy / disguise.unit
    )


def _changed(energy, disguise):
    order, length = disguise.order(energy.size), disguise.length
    new_number, operators = np.argsort(order), {}

    def sample(old):
        rows = disguise.order(len(old.weights))
        operator = replace(old.operator, dofs=new_number[old.operator.dofs[:, rows]])
        operator = operators.setdefault(
            old.operator, replace(operator, entries=old.operator.entries[..., rows] / length)
        )
        return fevar.Sample(
            operator, at_rows(old.offset, old), old.weights[rows], lambda: old.points[:, rows]
        )

    def at_rows(values, old):
        varies = np.ndim(values) and np.shape(values)[-1] > 1
        return values[..., disguise.order(len(old.weights))] if varies else values

    def form(old):
        if isinstance(old, Squares):
            return Squares(sample(old.sample), at_rows(old.coefficient, old.sample))
        return replace(old, entries=sparse.csr_array(old.entries)[order][:, order] / length**2)

    def integral(old):
        return replace(old, sample=sample(old.sample), coefficient=at_rows(old.coefficient, old.sample))

    assert not energy.boxes, "a black box cannot be looked into"
    return replace(
        energy,
        forms=tuple(map(form, energy.forms)),
        load=None if energy.load is None else energy.load[order] / length,
        integrals=tuple(map(integral, energy.integrals)),
        denominator=energy.denominator and _changed(energy.denominator, disguise),
        basis=None,
    )
