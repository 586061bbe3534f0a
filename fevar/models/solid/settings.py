"""The keys of a contact problem."""

from collections import Counter
from dataclasses import dataclass, fields
from itertools import chain, pairwise
from typing import Any, Literal, TypeVar

from fevar.errors import InputError, suggestion
from fevar.fem.formula import Formula
from fevar.fem.mesh import Mesh
from fevar.fem.selection import Selection
from fevar.models.schema import NOT_NEGATIVE, key, leaves
from fevar.models.settings import CommonSettings

Vector = tuple[Formula, ...]
Component = TypeVar("Component")
MAX_STEPS = 10_000
MAX_ENTRIES = 1000  # of the lists whose entries are compared with each other. The others take linear time
RUBBER_BULK = 2000  # times the shear modulus, as in natural rubber. Poisson's ratio is then 0.49975
_A_LENGTH = (lambda length: length >= 0, "is a length, and must not be negative")
_STEPS = (
    lambda steps: steps == "auto" or 1 <= steps <= MAX_STEPS,
    f'must lie between 1 and {MAX_STEPS}, or be "auto"',
)
_FEW = (lambda entries: len(entries) <= MAX_ENTRIES, f"may have at most {MAX_ENTRIES} entries")
_FACTOR = "its factor at the end of each stage; left out, it grows in the first stage and then stays"
_STAGES = "the stages in which it acts; left out, all"


@dataclass(frozen=True)
class Stage:
    name: str | None = key(None, "its name in the results; left out, the entry's number")
    steps: int | Literal["auto"] | None = key(
        None, "its number of load steps; left out, they are automatic", _STEPS
    )


@dataclass(frozen=True)
class Plasticity:
    strain: tuple[float, ...] | None = key(None, "the table's plastic strains, which rise from 0")
    stress: float | tuple[float, ...] = key(
        ..., "the yield stress; or the table's, which is constant beyond its end"
    )
    kinematic: float = key(
        0.0, "the slope of the back stress against the plastic strain, in a tensile test", NOT_NEGATIVE
    )

    @staticmethod
    def example(given: object) -> str:
        return f"{{ stress = {given if type(given) in (int, float) else 240} }}"

    @property
    def table(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The strains and the stresses."""
        return self.strain or (0.0,), self.stress if isinstance(self.stress, tuple) else (self.stress,)

    def __post_init__(self) -> None:
        strains, stresses = self.table
        if len(strains) != len(stresses):
            raise InputError(
                f"`stress` has {len(stresses)} entries and `strain` {len(self.strain or ())}. Give a plastic strain "
                "for each stress, or one stress alone."
            )
        if stresses[0] <= 0:
            raise InputError(
                f"the yield stress is {stresses[0]:g}, and must be positive. Begin the table where it yields."
            )
        if strains[0] != 0:
            raise InputError(
                f"`strain` begins at {strains[0]:g}, and must begin at 0: it is the plastic strain. From a total "
                "strain, take off stress/young at each entry."
            )
        if any(b <= a for a, b in pairwise(strains)):
            raise InputError(
                "`strain` must rise from each entry to the next. Sort the table, and keep one of each strain."
            )
        if falls := [b for a, b in pairwise(stresses) if b < a]:
            raise InputError(
                f"`stress` falls to {falls[0]:g}. A material that softens has no answer that is independent of the "
                "mesh. Give true stresses, or end the table at its greatest stress."
            )


@dataclass(frozen=True)
class Hyperelastic:
    c10: Formula = key(..., "the factor of Ī₁ − 3; alone, it is half the shear modulus of neo-Hooke's law")
    c01: Formula = key(0, "the factor of Ī₂ − 3, for Mooney and Rivlin's law")
    c20: Formula = key(0, "the factor of (Ī₁ − 3)², for Yeoh's law")
    c30: Formula = key(0, "the factor of (Ī₁ − 3)³")
    bulk: Formula | None = key(None, f"the bulk modulus; left out, {RUBBER_BULK} times the shear modulus")

    @staticmethod
    def example(given: object) -> str:
        return f"{{ c10 = {given if type(given) in (int, float) else 0.5} }}"


@dataclass(frozen=True)
class Material:
    on: Selection = key(None, "the regions of this material; a later entry overrides an earlier one")
    young: Formula | None = key(None, "Young's modulus")
    poisson: Formula | None = key(None, "Poisson's ratio, above −1 and below 0.5")
    hyperelastic: Hyperelastic | None = key(None, "a rubber's law, in the place of those two")
    expansion: Formula | None = key(None, "the thermal strain for each unit of temperature")
    plasticity: Plasticity | None = key(None, "von Mises' law; left out, the material is elastic")

    def __post_init__(self) -> None:
        for name in "young", "poisson":
            if (getattr(self, name) is None) == (self.hyperelastic is None):
                fault = "does not go with `hyperelastic`" if self.hyperelastic else "is missing"
                raise InputError(
                    f"`{name}` {fault}. Give `young` and `poisson`, or for a rubber `hyperelastic`."
                )

    @property
    def constants(self) -> list[Formula]:
        """Of its elastic law."""
        given = leaves(self.hyperelastic) if self.hyperelastic else (self.young, self.poisson)
        return [formula for formula in given if isinstance(formula, Formula)]


@dataclass(frozen=True)
class Fixed:
    on: Selection = key(None, "where the displacement is prescribed; left out, on the whole boundary")
    at: tuple[float, ...] | None = key(
        None, "a point; only the nearest node is then held, of `on` if that is given"
    )
    value: Vector | None = key(None, "the whole displacement")
    x: Formula | None = key(None, "its x component alone")
    y: Formula | None = key(None, "its y component alone")
    z: Formula | None = key(None, "its z component alone")
    normal: Formula | None = key(
        None, "its component along the outward normal alone; it slides along the surface"
    )
    factor: tuple[float, ...] | None = key(None, _FACTOR)
    stages: tuple[str, ...] | None = key(None, _STAGES)

    def __post_init__(self) -> None:
        if [self.value, self.x or self.y or self.z, self.normal].count(None) != 2:
            raise InputError("give either `value`, or one or more of `x`, `y` and `z`, or `normal`.")
        if self.normal is not None and self.at is not None:
            raise InputError("a point has no normal. Give `normal` with `on` alone, or `at` with components.")

    @property
    def label(self) -> str:
        """Its name among the reactions."""
        if self.at is None:
            return self.on.label
        return (
            f"{self.on.label} " * (self.on.source is not None)
            + f"at ({', '.join(f'{x:g}' for x in self.at)})"
        )


@dataclass(frozen=True)
class Hub:
    name: str | None = key(None, "its name in the results; left out, the entry's number")
    on: Selection = key(..., "what moves as one rigid body")
    at: tuple[float, ...] | None = key(
        None, "the point at which it is moved and loaded; left out, the centroid of `on`"
    )
    displacement: Vector | None = key(None, "the whole displacement of that point")
    x: Formula | None = key(None, "its x component alone")
    y: Formula | None = key(None, "its y component alone")
    z: Formula | None = key(None, "its z component alone")
    force: Vector | None = key(None, "the force at that point")
    rotation: Formula | Vector | None = key(None, "in radians: a number in a plane, and a vector in 3D")
    rotation_x: Formula | None = key(None, "in 3D, the rotation about x alone")
    rotation_y: Formula | None = key(None, "the rotation about y alone")
    rotation_z: Formula | None = key(None, "the rotation about z alone")
    moment: Formula | Vector | None = key(None, "about that point: a number in a plane, and a vector in 3D")
    factor: tuple[float, ...] | None = key(None, _FACTOR)

    def __post_init__(self) -> None:
        if self.displacement and (self.x or self.y or self.z):
            raise InputError("give either `displacement`, or one or more of `x`, `y` and `z`.")
        if self.rotation and (self.rotation_x or self.rotation_y or self.rotation_z):
            raise InputError(
                "give either `rotation`, or one or more of `rotation_x`, `rotation_y` and `rotation_z`."
            )
        formulas = tuple(leaf for leaf in leaves(self) if isinstance(leaf, Formula))
        _require_uniform(formulas, "A hub is rigid, and has one value of each.")


@dataclass(frozen=True)
class Bolt:
    name: str | None = key(None, "its name in the results; left out, the entry's number")
    on: Selection = key(..., "the region of its shank; each separate part of that is a bolt")
    axis: tuple[float, ...] = key(..., "the direction of the shank")
    force: Formula = key(..., "the tension to which it is tightened")
    stage: str | None = key(
        None, "the stage in which it is tightened, and after which it is locked; left out, the first"
    )

    def __post_init__(self) -> None:
        if self.force.names & set("xyzrt"):
            raise InputError("`force` is one number, which the bolt reaches at the end of its stage.")


@dataclass(frozen=True)
class Force:
    on: Selection = key(None, "where the force acts")
    value: Vector = key(..., "the force per unit measure")
    factor: tuple[float, ...] | None = key(None, _FACTOR)


@dataclass(frozen=True)
class TotalForce:
    on: Selection = key(None, "the boundary or region over which it is spread evenly")
    at: tuple[float, ...] | None = key(None, "a point; the force then acts at the nearest node")
    value: Vector = key(..., "the total force")
    factor: tuple[float, ...] | None = key(None, _FACTOR)

    def __post_init__(self) -> None:
        if (self.on.source is None) == (self.at is None):
            raise InputError("give either `on`, to spread the force, or `at`, for a point.")
        _require_uniform(self.value, "For a force that varies in space, use [[traction]] or [[body_force]].")


@dataclass(frozen=True)
class Probe:
    name: str = key(..., "its name in the results")
    at: tuple[float, ...] = key(..., "the point")
    on: Selection = key(None, "the region to read, where two meet")


@dataclass(frozen=True)
class Pressure:
    on: Selection = key(None, "the boundary on which it acts")
    value: Formula = key(..., "the pressure, positive when it pushes into the body")
    factor: tuple[float, ...] | None = key(None, _FACTOR)


@dataclass(frozen=True)
class Obstacle:
    shape: Literal["plane", "sphere", "formula"] = key(..., "plane, sphere (a circle in 2D) or formula")
    point: Vector | None = key(None, "a point of the plane")
    normal: Vector | None = key(None, "the plane's normal, which points at the body")
    center: Vector | None = key(None, "the sphere's centre")
    radius: Formula | None = key(None, "the sphere's radius")
    distance: Formula | None = key(None, "the signed distance, positive outside the obstacle")
    force: Vector | None = key(None, "the obstacle moves along this force until it presses with it")
    factor: tuple[float, ...] | None = key(None, "that force's factor at the end of each stage")

    def __post_init__(self) -> None:
        _takes(self, {"plane": ["point", "normal"], "sphere": ["center", "radius"], "formula": ["distance"]})
        placing = (*(self.point or ()), *(self.normal or ()), *(self.center or ()), self.radius)
        _require_uniform(placing, 'For other shapes use shape = "formula".')
        _require_uniform(self.force or (), "It is the total force.")
        if self.factor is not None and self.force is None:
            raise InputError(
                "`factor` scales the obstacle's `force`. To move the obstacle, use t in its place."
            )


@dataclass(frozen=True)
class Friction:
    law: Literal["tresca", "coulomb", "table"] = key(..., "tresca, coulomb or table")
    bound: Formula | None = key(None, "Tresca's greatest friction traction")
    coefficient: Formula | None = key(None, "Coulomb's ratio of that traction to the pressure")
    slip: tuple[float, ...] | None = key(None, "the table's lengths of slip, accumulated over the load steps")
    traction: tuple[float, ...] | None = key(None, "the table's friction tractions")

    @staticmethod
    def example(given: object) -> str:
        return f'{{ law = "coulomb", coefficient = {given if type(given) in (int, float) else 0.3} }}'

    def __post_init__(self) -> None:
        _takes(self, {"tresca": ["bound"], "coulomb": ["coefficient"], "table": ["slip", "traction"]})
        if self.slip is not None and self.traction is not None:
            _check_table("slip", self.slip, self.traction)


@dataclass(frozen=True)
class Adhesion:
    opening: tuple[float, ...] = key(..., "the table's gaps; a repeated one is a jump")
    traction: tuple[float, ...] = key(..., "the tractions that pull the gap shut, constant beyond the table")

    def __post_init__(self) -> None:
        _check_table("opening", self.opening, self.traction)


@dataclass(frozen=True)
class Contact:
    name: str | None = key(None, "its name in the results; left out, the entry's number")
    on: Selection = key(None, "the boundary that may touch")
    obstacle: Obstacle | None = key(None, "the rigid obstacle that it may touch")
    against: Selection = key(None, "or else, the boundary of the mesh that it may touch")
    interference: Formula | None = key(None, "what is taken off the gap; negative for a clearance")
    adjust: float | None = key(
        None, "gaps and overlaps up to this length count as touching, free of stress", _A_LENGTH
    )
    tied: bool = key(False, "whether the two sides neither open nor slip")
    tolerance: float | None = key(
        None, "how far a tie reaches; left out, it follows from the parts", _A_LENGTH
    )
    sliding: Literal["small", "large"] = key("small", "large lets the gaps follow the deformed position")
    friction: Friction | None = key(None, "the law of friction; left out, there is none")
    adhesion: Adhesion | None = key(None, "a table of traction against opening")
    stages: tuple[str, ...] | None = key(None, _STAGES)

    def __post_init__(self) -> None:
        if (self.obstacle is None) == (self.against.source is None):
            raise InputError(
                "give either `obstacle`, for a rigid one, or `against`, for a boundary of the mesh."
            )
        if self.tied and (self.obstacle or self.friction or self.adhesion or self.sliding == "large"):
            raise InputError(
                "`tied` joins `on` to `against`, and takes no obstacle, friction, adhesion or large sliding."
            )
        if self.tolerance is not None and not self.tied:
            raise InputError(
                "`tolerance` is how far a tie reaches, and needs tied = true. To let a small gap or overlap count "
                "as touching, use `adjust`."
            )


@dataclass(frozen=True)
class Settings(CommonSettings):
    order: int | None = key(
        None,
        "of the elements, 1 or 2; left out, that of the mesh file, and 2 with rubber",
        (lambda order: order in (1, 2), "must be 1 or 2"),
    )
    plane: Literal["strain", "stress", "axisymmetric"] | None = key(
        None, "in 2D, strain (the default), stress, or axisymmetric round the y axis"
    )
    deformation: Literal["small", "large"] | None = key(
        None, "large lets the body turn and stretch by any amount; left out, small unless there is rubber"
    )
    steps: int | Literal["auto"] | None = key(
        None,
        'the number of load steps, in which t runs to 1; or "auto". Left out, "auto" with plasticity or large '
        "deformation, and else 1",
        _STEPS,
    )
    stage: tuple[Stage, ...] = key(
        [], "the stages; t runs from 0 to 1 in the first, to 2 in the second, and so on", _FEW
    )
    collapse: bool = key(
        False, "whether to find the factor on the last loads at which a plastic body collapses"
    )
    material: tuple[Material, ...] = key(..., "the materials, each with young and poisson, or hyperelastic")
    temperature: Formula | None = key(None, "its rise, which grows with t as a load does")
    fixed: tuple[Fixed, ...] = key([], "prescribed displacements")
    traction: tuple[Force, ...] = key([], "forces on boundaries")
    pressure: tuple[Pressure, ...] = key([], "pressures on boundaries")
    body_force: tuple[Force, ...] = key([], "forces on regions")
    force: tuple[TotalForce, ...] = key([], "total forces, spread or at a point")
    hub: tuple[Hub, ...] = key(
        [], "parts that move as rigid bodies; what is neither prescribed nor loaded is free", _FEW
    )
    bolt: tuple[Bolt, ...] = key([], "shanks that are shortened until they carry a force", _FEW)
    contact: tuple[Contact, ...] = key([], "what may touch what, and the laws between them", _FEW)
    probe: tuple[Probe, ...] = key([], "points at which to report the displacement and the stress")

    def __post_init__(self) -> None:
        if self.temperature and not any(material.expansion for material in self.material):
            raise InputError("`temperature` is given, but no material has an `expansion`.")
        if self.collapse and not self.is_plastic:
            raise InputError("`collapse` needs a material that yields. Give one plasticity = { stress = … }.")
        if self.is_large:
            self._require_large_deformation()
        named = {
            "probes": [p.name for p in self.probe],
            "contacts": self.contact_names,
            "stages": self.stage_names,
            "hubs": _names(self.hub),
            "bolts": [name for name, _ in {(n, b.on.label): b for n, b in zip(_names(self.bolt), self.bolt)}],
        }
        for kind, names in named.items():
            if twice := [name for name, count in Counter(names).items() if count > 1]:
                raise InputError(f"Two {kind} have the name {twice[0]!r}. Give each its own.")
        for kind in "fixed", "traction", "pressure", "body_force", "force", "hub", "contact":
            for number, entry in enumerate(getattr(self, kind), 1):
                self._check_staging(entry, f"{kind}.{number}")
                self._check_staging(getattr(entry, "obstacle", None), f"{kind}.{number}.obstacle")
        for number, bolt in enumerate(self.bolt, 1):
            if bolt.stage is not None:
                self._require_stage(bolt.stage, f"bolt.{number}.stage")

    def _require_large_deformation(self) -> None:
        """Refuse what holds at small strain only."""
        cause = 'deformation = "large"' if self.deformation == "large" else "a `hyperelastic` material"
        if self.deformation == "small":
            raise InputError(
                'deformation = "small" does not go with a `hyperelastic` material. Leave that key out, or give the '
                "material `young` and `poisson`."
            )
        unsupported = ['plane = "stress"'] * (self.plane == "stress")
        for number, material in enumerate(self.material, 1):
            unsupported += [f"material.{number}.plasticity"] * bool(material.plasticity)
        for number, contact in enumerate(self.contact, 1):
            unsupported += [f"contact.{number}.adhesion"] * bool(contact.adhesion)
            is_table = contact.friction is not None and contact.friction.law == "table"
            unsupported += [f'contact.{number}.friction with law = "table"'] * is_table
        if unsupported:
            raise InputError(
                f"{unsupported[0]} is supported at small deformation only, and {cause} makes the deformation large. "
                "Leave one of the two out."
            )

    def _check_staging(self, entry: object, key: str) -> None:
        factor, stages = getattr(entry, "factor", None), getattr(entry, "stages", None)
        if factor is not None and len(factor) != max(len(self.stage), 1):
            raise InputError(
                f"{key}.factor has {len(factor)} number(s), and the problem has {len(self.stage)} [[stage]] entries. "
                "Give the factor at the end of each stage."
            )
        if stages == ():
            raise InputError(f"{key}.stages is empty. Leave it out for all stages, or remove the entry.")
        for name in stages or ():
            self._require_stage(name, f"{key}.stages")

    def _require_stage(self, name: str, key: str) -> None:
        if name not in (known := self.stage_names):
            choices = (
                f"The stages: {', '.join(map(repr, known))}." if known else "There is no [[stage]] entry."
            )
            raise InputError(f"{key} names {name!r}, which is no stage.{suggestion(name, known)} {choices}")

    @property
    def stage_names(self) -> list[str]:
        return _names(self.stage)

    def stage_number(self, name: str | None) -> int:
        """Counted from 0. None stands for the first."""
        return 0 if name is None else self.stage_names.index(name)

    @property
    def has_steps(self) -> bool:
        """Whether each load step has its results."""
        return bool(self.steps or self.stage) or self.is_plastic or self.is_large

    @property
    def has_rubber(self) -> bool:
        return any(material.hyperelastic for material in self.material)

    @property
    def is_large(self) -> bool:
        return self.deformation == "large" or self.has_rubber

    @property
    def is_plastic(self) -> bool:
        return any(material.plasticity for material in self.material)

    @property
    def contact_names(self) -> list[str]:
        return _names(self.contact)


def _names(entries: tuple[Stage | Hub | Bolt | Contact, ...]) -> list[str]:
    return [entry.name or str(number) for number, entry in enumerate(entries, 1)]


def components_of(whole: Vector | None, entry: Fixed | Hub, mesh: Mesh, key: str) -> dict[int, Formula]:
    """By the mesh's axes: those of the `whole` vector at the `key`, or else the entry's `x`, `y` and `z`."""
    if whole is not None:
        return dict(enumerate(checked(whole, mesh, key)))
    names = mesh.axis_names
    given = {name: getattr(entry, name) for name in "xyz" if getattr(entry, name) is not None}
    if foreign := [formula for name, formula in given.items() if name not in names]:
        raise InputError(f"{foreign[0].key} is no component on this mesh, which has {' and '.join(names)}.")
    return {names.index(name): formula for name, formula in given.items()}


def checked(vector: tuple[Component, ...], mesh: Mesh, key: str) -> tuple[Component, ...]:
    """The vector, which must have a component for each of the mesh's axes."""
    if len(vector) != mesh.dimension:
        comma = " Decimals take a point, not a comma." if len(vector) > mesh.dimension else ""
        raise InputError(f"{key} has {len(vector)} component(s), and the mesh is {mesh.dimension}D.{comma}")
    return vector


def _require_uniform(formulas: tuple[Formula | None, ...], way_out: str) -> None:
    for formula in formulas:
        if formula and formula.varies_in_space:
            raise InputError(f"{formula.key} may depend on t only. {way_out}")


def _takes(table: Any, needs: dict[str, list[str]]) -> None:
    """Check that of the keys in `needs`, a table holds just those that its first key, the kind, calls for."""
    kind = fields(table)[0].name
    needed = needs[getattr(table, kind)]
    for name in chain(*needs.values()):
        if (getattr(table, name) is None) == (name in needed):
            fault = "is missing" if name in needed else "does not belong to it"
            raise InputError(
                f'{kind} = "{getattr(table, kind)}" takes {" and ".join(needed)}; `{name}` {fault}.'
            )


def _check_table(name: str, points: tuple[float, ...], tractions: tuple[float, ...]) -> None:
    if not points or len(points) != len(tractions):
        raise InputError(
            f"`{name}` has {len(points)} entries and `traction` {len(tractions)}; they go in pairs."
        )
    if any(b < a for a, b in pairwise(points)) or any(a == b for a, b in zip(points, points[2:])):
        raise InputError(f"`{name}` must not decrease, and may hold a value twice at most, for a jump.")
    if min(points) < 0 or min(tractions) < 0:
        raise InputError(f"`{name}` and `traction` must not be negative.")
