"""What a model starts from, and what it reports."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from fevar.arrays import Array
from fevar.descent.result import Status
from fevar.energy.duality import Certificate
from fevar.fem.mesh import Mesh
from fevar.newton.interface import Start
from fevar.newton.nodal_duals import NodalDuals

if TYPE_CHECKING:  # only the Cheeger problems need to load the bounds
    from fevar.bounds.bracket import Bracket
    from fevar.bounds.proofs import Proof


@dataclass(frozen=True)
class Initial:
    """Values at the vertices or at all nodes to start from, and roughly their relative error in the energy.

    A coarser level gives its dual values too, and the mesh before an adaptive refinement its `bracket`.
    """

    values: Array
    gap: float
    duals: NodalDuals | None = None
    bracket: "Bracket | None" = None


def start_at(x: Array, initial: Initial | None) -> Start:
    """The start at the unknowns x, which is warm if they were made from `initial`."""
    return Start(x, True, initial.gap, nodal_duals=initial.duals) if initial else Start(x)


@dataclass(frozen=True)
class ObstacleView:
    """For the pictures: the obstacle's normal at the nodes that face it, and their gap.

    A sphere that can be drawn to scale has its centre and radius in `ball`.
    """

    nodes: Array
    normals: Array
    gaps: Array
    ball: tuple[Array, float] | None = None


@dataclass(frozen=True)
class ContactView:
    """For the pictures: the tractions at one contact's sites, which lie at `nodes`. `facets` has the sites of each."""

    label: str
    is_tied: bool
    nodes: Array
    facets: Array
    pressure: Array
    friction: Array
    pull: Array | None
    state: Array


class Curve(NamedTuple):
    """The labels of a panel in the picture of the load steps."""

    title: str
    across: str = "displacement"
    up: str = "force"


@dataclass
class Step:
    """A model's answer on one mesh at one load factor. Vectors and tensors are along the mesh's axes.

    `indicator` estimates each cell's share of the discretisation error, where refinement is wanted.
    A model that aims at an accuracy gives the `finer` mesh itself, and says whether this one `falls_short` of it.
    `proofs` are further meshes to be written, by name, and `guarantee` says for what they prove the bounds.
    `outline` is the boundary of the set in the picture, as points and simplices, if another mesh shows it better.
    `curves` are this step's points in the picture of the load steps.
    `warnings` hold for this mesh alone, and only those of the load step with the greatest `intensity` are given.
    `findings` are warnings by their kind. Each kind that any load step has is given once.
    Beyond the `greatest_magnification` of the displacement, parts would overlap or part in a picture.
    """

    mesh: Mesh
    status: Status
    certificate: Certificate
    energy: float
    unknown: Array
    results: dict[str, Any]
    point_data: dict[str, Array]
    cell_data: dict[str, Array] = field(default_factory=dict)
    t: float = 1.0
    reason: str = ""
    indicator: Array | None = None
    finer: Mesh | None = None
    falls_short: bool = False
    bracket: "Bracket | None" = None
    proofs: dict[str, "Proof"] = field(default_factory=dict)
    guarantee: str = ""
    outline: tuple[Array, Array] | None = None
    ending: Status | None = None
    warnings: list[str] = field(default_factory=list)
    findings: dict[str, str] = field(default_factory=dict)
    intensity: float = 0.0
    greatest_magnification: float = float("inf")
    obstacles: list[ObstacleView] = field(default_factory=list)
    contacts: list[ContactView] = field(default_factory=list)
    curves: dict[Curve, tuple[float, float]] = field(default_factory=dict)
    stage: str | None = None

    def as_last(self, ending: Status, reason: str) -> "Step":
        """This finished step as the last of a run that something later cut short."""
        return replace(self, ending=ending, reason=reason)

    @property
    def goes_on(self) -> bool:
        """Whether the model asks for a finer mesh."""
        return self.falls_short or self.finer is not None or self.indicator is not None

    @property
    def outcome(self) -> Status:
        return self.ending or self.status


@dataclass(frozen=True)
class FieldPicture:
    """The scalar unknown, with the outline of the set where the nodal values `inside` are positive.

    In 2D, a given `outline` of points and segments takes the place of that.
    """

    title: str
    inside: Array | None = None
    label: str = ""
    outline: tuple[Array, Array] | None = None


@dataclass(frozen=True)
class BodyPicture:
    """The deformed body, and the tractions on its contact surfaces."""

    title: str
