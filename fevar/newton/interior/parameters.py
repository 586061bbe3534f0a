"""The heuristic numbers of the interior-point method, each with its reason.

`tests/benchmarks/heuristics.py` changes each in turn, and counts what it is worth.
τ is the barrier parameter, η = τ·rows the complementarity gap, and σ the factor by which a step reduces τ.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Barrier:
    """How τ falls."""

    centrality: float = 2.0
    """κ: a null step is taken while ‖a‖ₖ² < κση. Then the step to that point of the path is nearly linear."""
    reduction: float = 0.35
    """A null step multiplies σ by this. It is the paper's T₂."""
    deepest: float = 0.01
    """The least σ with one factorisation. The tangent of the path does not predict further."""
    full_step: float = 0.5
    """After a step shorter than this the iterate is off the path, and τ is reduced only once."""
    jammed_step: float = 0.1
    jammed_decrement: float = 10.0
    growth: float = 3.0
    """A step this short, with ‖a‖ₖ² above this many η, shows that τ fell too soon: it grows by this factor."""
    cautious_centrality: float = 0.05
    """κ after a stall. On a curved constraint, a point that is off the path can only take tiny steps."""


@dataclass(frozen=True)
class Boundary:
    """How near slack and dual variables come to the boundaries of their cones."""

    fraction: float = 0.99
    """One row may go this share of the way to the boundary in one step. It is the usual value."""
    common_fraction: float = 0.9
    """The same where all rows take one step length. They must stay better centred, or they block the next."""
    clipped_rows: float = 0.02
    """The share of a bound's rows that are stopped one by one, so that a few do not shorten the step for all."""
    least_centrality: float = 0.3
    """A bound's multiplier is at least this share of τ/slack, or a motion that nothing drives would run away."""
    corrector_gain: float = 0.8
    """Mehrotra's corrector is dropped if it shortens the step below this share."""
    correctors: int = 4
    """It is repeated at most so often. Together the rounds cost less than half a factorisation."""


@dataclass(frozen=True)
class Equality:
    """The springs that stand for equalities in H, and the solves that correct them."""

    ratio: float = 1e4
    """A spring is this many times stiffer than all around its row. Each solve then gains up to four digits, and H
    keeps twelve."""
    quick: int = 2
    growth: float = 100.0
    """After more solves than `quick`, the ratio grows: a soft field can hide a stiff one in the same rows."""
    most_solves: int = 20
    """One step takes at most so many solves. They cost about as much as two factorisations."""
    patience: int = 4
    progress: float = 0.5
    """They end once so many have not cut the springs' energy to this share."""


@dataclass(frozen=True)
class MeritSearch:
    """The backtracking of the Newton iterate on the smoothed energy."""

    backtrack: float = 0.7
    """Gentler than halving, since a value costs far less than the iteration that a short step wastes."""
    shortest: float = 1e-4
    """A shorter step is as good as none."""
    allowed_rise: float = 0.01
    """The merit may rise by this share of η. The tangent is only a first-order guess at the new path, so a rise well
    within the gap says nothing."""
    rounding: float = 1e-14
    """The relative error of the smoothed integrals."""


@dataclass(frozen=True)
class ArmijoSearch:
    """The backtracking of the incumbent on the true energy."""

    armijo: float = 1e-4
    """δ. Any real descent passes, as is usual for Newton steps."""
    armijo_with_cuts: float = 0.1
    """With black boxes, a poor step should rather fetch another cut."""
    trials: int = 5
    """So many lengths are tried for smoothed terms. If a sixteenth of the step does not descend, the kinks are in the
    way."""
    taylor_trials: int = 40
    """A Taylor model can be off by any factor, and then only a short step helps."""
    halvings: int = 8
    deep_cut: float = 0.1
    """After these halvings the model is far off, as where a Hessian vanishes, and steps are cut by this factor."""
    concave_reach: float = 4.0
    """Where H leaves out negative curvature, a step is at most this many times the slope over that curvature. A
    longer one can jump over many wells."""
    doublings: int = 10
    nearly_full: float = 0.9
    """A nearly full step on a Taylor model is doubled while f falls: the model left out negative curvature."""


@dataclass(frozen=True)
class Curvature:
    """The negative curvature of smooth terms, and curvature that no Hessian reveals."""

    shares: tuple[float, ...] = (1.0, 0.999, 0.99, 0.9, 0.5)
    """These shares of the negative curvature are tried in H. The nearer one is to 1, the faster a saddle is left."""
    tries: int = 2
    """So many shares are tried in one iteration, before H goes without. Each try costs a factorisation."""
    most_infeasibility: float = 0.1
    """Negative curvature enters H only while the slack variables are within this share of η of their samples. Farther
    off, the barriers alone make H definite, whatever the curvature."""
    short_step: float = 0.2
    """A Taylor model may have misled if the incumbent took less than this share of the Newton step."""
    model_error: float = 0.4
    """It has misled if it is off by this share of the decrement too. A step that gains nothing is off by half of
    it."""
    relaxation: float = 0.1
    """The regularisation shrinks to this share in each iteration in which the model did not mislead, as in
    Levenberg's method."""
    probe: float = 1e-3
    """A black box's curvature is measured this far from x, relatively, so that a kink at x does not count."""
    least_support: float = 1e-4
    """With black boxes, H holds at least this share of the energy's size, or of their work if that is more. Other
    terms may leave a motion free that only a kink of a black box holds, and a step then finds that kink to the
    rounding of the forces over this share."""


@dataclass(frozen=True)
class Cuts:
    most_new: int = 30
    """At most so many cuts join one Newton system. Each costs a solve, and 30 cost about a factorisation."""
    most_kept: int = 150
    kept_floats: int = 1_000_000
    """Cuts kept for the next system, beyond `most_new`, take at most 8 MB; more than 150 slow the hull."""
    least_gain: float = 0.1
    """A new cut is worth a solve if it lies above the old ones by this share of ‖a‖ₖ²."""


@dataclass(frozen=True)
class Quotient:
    centrality: float = 1.0
    """A quotient's gap is trusted only if ‖a‖ₖ² is within this many η. Farther off the path, it is too hopeful."""
    opening: float = 10.0
    """The gain of the rows that are about to open counts so many times, since their neighbours follow."""
    least_stiffness: float = 1e-6
    """Without those rows, H keeps at least this share of its stiffness along the step. A smaller difference is
    rounding."""


@dataclass(frozen=True)
class Valley:
    """The long step between close eigenvalues."""

    reduction: float = 1e-2
    """Of the residual. A close eigenvalue's share in it is small, since the plain step hardly moves along its mode."""
    most_solves: int = 20
    """Enough for about ten close eigenvalues. With more, the next step goes on."""
    first_reach: float = 0.1
    """Of the point's size: the first try along negative curvature, which has no length of its own."""
    most_changes: int = 10
    """Doublings or halvings of a length."""


@dataclass(frozen=True)
class FirstState:
    gap: float = 0.3
    """The first η, over the energy that the data imply; and the first slack, over its sample's size."""
    motion: float = 0.1
    reach: float = 0.01
    """A constraint's size is at least these shares of its sample's motion, and of the unknowns' size."""
    trial_cut: float = 0.1
    scaled_trials: int = 4
    """So many powers of ten are tried for the first step, where a Hessian gives its length."""
    farthest: float = 1e150
    bisections: int = 16
    """Where none does, its length lies within this factor of 1, so that its square is a float. It is found to 1%."""


@dataclass(frozen=True)
class Stopping:
    patience: int = 25
    progress: float = 0.1
    penalty_progress: float = 0.01
    """At a point that breaks constraints, the fall must be this share of the penalties too. Against constraints that
    contradict each other, tiny steps would else lower them without end."""
    gap_progress: float = 0.5
    """A stall: so many iterations in which f falls by less than this share of the error allowed, nor η halves."""
    sharp: float = 100.0
    """Multipliers whose error is below this many times `tol` need no polishing."""
    rough: float = 2e-3
    polishing: int = 4
    rough_polishing: int = 10
    """So many iterations may follow the verdict to sharpen the multipliers, and the greater number while their error
    is above `rough`."""
    energy_share: float = 0.1
    """The multipliers' estimate counts this share of the error that the gap allows them at worst."""
    stress_share: float = 0.1
    """This share of the moduli of a stress's nodal forces counts as acting. Their sum vanishes with the cells' size,
    so without this a finer mesh would hold the same stress to more digits."""
    quadratic_gap: float = 10.0
    """If the quadratic terms alone have this many times the gap allowed, no recovery of the duals is tried."""
    vanished: float = 1e-4
    """Once the incumbent has shrunk to this share of its greatest size, 0 is tried, which it would never reach.
    Forces at 0 that balance to this share are worth the solves that balance them fully."""
    long_step: float = 0.5
    """Only a step that is longer than this share of the iterate is tested for a ray. Along a ray the iterates grow
    faster than that."""


@dataclass(frozen=True)
class Recovery:
    rounds: int = 16
    """Each costs a solve. Sixteen cost about as much as the two iterations that they may save."""
    reflection: float = 1.0
    """A dual value is moved inside its set by this many times its excess. That saves a sixth of the rounds."""
    depth: int = 8
    """Anderson's mixture takes so many earlier rounds."""
    contraction: float = 0.5
    patience: int = 4
    """The rounds end once more than this many in a row have failed to cut the residual to this share."""


@dataclass(frozen=True)
class Precision:
    """How H is kept solvable in double precision."""

    reduction: float = 1e-6
    steps: int = 20
    """Conjugate gradients on a poor factor end at this reduction, or after so many steps. The factor is poor for a
    few rigid or bending motions, and each takes a step."""
    most_stretch: float = 1e6
    """They may lengthen a step by this factor. More than that is a motion which nothing resists, such as that of a
    field without divergence, and it would swamp the dual values."""


@dataclass(frozen=True)
class ActiveSet:
    kept: float = 0.5
    """As τ → 0, a row keeps either its multiplier or its slack variable, and loses the other. The divide is halfway."""
    widest: float = 0.1
    """A row is on its kink if |z| < 1 − √(η/f), and at least if |z| is this far below 1."""


@dataclass(frozen=True)
class Penalties:
    """The weights of the constraints' exact penalties, which must exceed the multipliers."""

    margin: float = 1e5
    """A weight begins at this many times the multiplier that the data imply. A large one costs the method nothing."""
    growth: float = 100.0
    """A weight that its multiplier has outgrown becomes this many times that multiplier."""
    most_growth: float = 1e24
    """Multipliers that make the weights grow by more than this in all grow without end, as where constraints
    contradict each other. One step can overshoot by a factor of a million."""


@dataclass(frozen=True)
class Handover:
    """When the path offers its active set to the semismooth method."""

    gap: float = 1e-3
    blurred_rows: float = 10.0
    """It does so once η is this share of the terms' sizes, and the share of so many rows at most. The barrier then
    blurs the rim of the set over a row or two."""


BARRIER, BOUNDARY, MERIT, ARMIJO = Barrier(), Boundary(), MeritSearch(), ArmijoSearch()
CURVATURE, CUTS, QUOTIENT = Curvature(), Cuts(), Quotient()
START, STOPPING, ACTIVE_SET = FirstState(), Stopping(), ActiveSet()
RECOVERY, PRECISION, EQUALITY = Recovery(), Precision(), Equality()
PENALTIES, HANDOVER = Penalties(), Handover()
VALLEY = Valley()
