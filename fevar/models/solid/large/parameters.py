"""The heuristic numbers of large deformation, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Moves:
    """Of one Newton step."""

    least_volume: float = 0.2
    """Of each point's volume. A step that leaves less is halved, so that none ends near an inverted cell."""
    halvings: int = 6
    """If so many do not help, the linearisation is of no use."""
    spring: float = 1e4
    """A held row's spring, over the body's stiffness against a change of volume. Each solve gains four digits, which
    Newton's method cannot outrun, and a slender part's softest motion stays clear of the rounding."""
    rounding: float = 2e-15
    """Of the forces that the last digits of the nodes' places make: a few roundings of each."""
    runaway_stretch: float = 10.0
    runaway_distance: float = 100.0
    """A body whose mean displacement gradient has grown by this much, or that has gone so many diameters, bursts or
    flies off. No rubber stretches so far."""


@dataclass(frozen=True)
class Replacing:
    """The gaps are linearised anew once a site near a contact has moved by a share of its spacing."""

    share: float = 1e-4
    """The normals are then right to about that, and the gaps to less."""
    idle: float = 0.05
    """The same while no gap is narrower than its spacing. No site can then come near, not even in a crease."""
    contraction: float = 0.7
    patience: int = 3
    most: float = 1.0
    """Gaps jump a little where a site passes an edge, so the steps may go back and forth for ever. Once so many have
    not shrunk to that share of the one before, a placing stays for moves of twice their length, up to the last."""
    stale: float = 0.25
    """A load step that ends farther from its placing stands only if it is short, so that the next soon mends it."""


@dataclass(frozen=True)
class Events:
    """Energies are shares of the greatest that the body has stored, and lengths are shares of a stage."""

    coarse: float = 0.05
    coarse_length: float = 1 / 64
    """If the trapezoidal rule misses a step's work by more, a snap may hide in it, unless it is this short."""
    snap: float = 2e-3
    snap_length: float = 1 / 500
    """A step that releases more is cut to this length. If it still does, it has snapped."""
    buckle: float = 1e-5
    """A saddle from which less is released is a ripple of the mesh, as when a ring rolls by a part of a cell."""
    descent_length: float = 1 / 100
    """Above this length, half a load step is quicker than the descent."""
    lurch: float = 3.0
    """A step that has gone so many times farther than the one before foretold tells nothing of the next."""
    turned: float = 0.1
    """In radians. A support or a bolt that has turned farther acts half a per cent off its true direction."""
    crushed: float = 0.3
    """A run that stalls with a point at less of its volume does so for that."""


@dataclass(frozen=True)
class Path:
    """Of the error that a load step makes by friction."""

    tractions: float = 1 / 3
    """The weight of their errors. Most lie at the rim of a contact, which sweeps on, and the body forgets them."""
    foresight: float = 1 / 8
    """In the first stage, errors count against the sizes over t, as those will be at its end; but t counts as at
    least this. A contact that grows from a point looks the same at any size, and would cut its first steps for ever."""


@dataclass(frozen=True)
class Overlaps:
    """The search for a part that passes through itself, or through an obstacle."""

    neighbours: int = 8
    """Cells, nearest by their centres, with which a point of the boundary is compared."""
    depth: float = 0.05
    """Of a cell's height. Straight parts of curved cells that only touch reach less far into each other."""
    in_obstacle: float = 0.5
    """Of the spacing of the nodes. A corner that only begins to roll over reaches less far."""


MOVES, REPLACING, EVENTS, PATH, OVERLAPS = Moves(), Replacing(), Events(), Path(), Overlaps()
