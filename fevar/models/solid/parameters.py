"""The heuristic numbers of the contact model, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Validity:
    """When a run warns that the model may not hold."""

    locking: float = 0.45
    """Above this Poisson's ratio, linear elements are markedly too stiff."""
    large_strain: float = 0.3
    """A mean displacement gradient above this is rather a mistake in the units than a small strain."""


@dataclass(frozen=True)
class LoadSteps:
    zero: float = 1e-14
    """Loads or fixed values below this share of their peak are the rounding of 0, as sin(pi) is."""
    convex_gap: float = 1e-1
    nonconvex_gap: float = 1e-3
    """The relative error in the energy that a step is taken to start with. A small one keeps it near the last."""


@dataclass(frozen=True)
class Geometry:
    movable: float = 1e-8
    """A node whose free components have less of the normal than this cannot move toward the obstacle."""
    closed: float = 1e-9
    """Of the displacement: a smaller gap or penetration is none."""
    coordinates: float = 1e-12
    """Of the diameter: the rounding of a distance."""
    difference_step: float = 1e-2
    """Of a node's spacing, for a formula's normal: fourth-order differences then keep eight digits."""
    noticeable: float = 1e-3
    """Of a rigid motion: it opens or slips where it moves a contact node by more."""
    translation: float = 0.5
    """A motion that differs from its mean by less than this share is called a translation."""


@dataclass(frozen=True)
class Coulomb:
    """The fixed point limit = coefficient·pressure. `change` is its relative residual."""

    rounds: int = 100
    patience: int = 15
    """Rounds without a new least change, after which the iteration has stalled."""
    goal: float = 0.01
    """Of √tol: the energy's error is quadratic in the change."""
    holding: float = 2.0
    """A body that only friction holds begins with this many times the friction that its loads could give."""
    loosest: float = 1e-4
    forcing: float = 1e-3
    tightest: float = 1e-2
    """Each Tresca problem is solved to `forcing`·change², between `tightest`·tol and `loosest`."""
    grazing: float = 1e-5
    """Of the force that the greatest displacement, now or in the last step, would cause at one node."""
    unloaded: float = 1e-2
    """Once the friction has fallen to this share of the last load step's, the iteration begins again from rest."""
    depth: int = 5
    near: float = 0.3
    """Anderson's extrapolation uses this many rounds, once the change is below `near` and the map is linear."""
    setback: float = 2.0
    """It starts afresh if the change grows by this factor, and moves no limit by more than this factor."""
    rank: float = 1e-8
    """Residuals that are independent by less than this are noise of the solves."""


VALIDITY, LOAD_STEPS, GEOMETRY, COULOMB = Validity(), LoadSteps(), Geometry(), Coulomb()
