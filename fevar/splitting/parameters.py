"""The heuristic numbers of the splitting, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Steps:
    armijo: float = 0.3
    """δ, as in the paper."""
    shrinking: float = 0.5
    """The paper's T₂(ε) = ε/2: a residual below that is a null step."""
    penalty: float = 2.0
    """A penalty's weight over the greatest multiplier. Above 1 it is exact, and larger ones delay each descent."""
    near: float = 0.15
    """Of `tol`: the estimated error at which the proof is tried. Balancing the dual values uses up the rest."""
    least_stored: float = 1e-4
    """Where loads work along a rigid motion, the error is held to the energy that the terms store, down to this share
    of the whole. Forces would otherwise be off by much more than the root of `tol`."""
    setback: float = 2.0
    """An extrapolation has failed if the residual grows by this factor. Slight growth is usual at kinks."""
    settled: float = 10.0
    """Iterates that lie above the incumbent by this many times their own error are in another valley."""
    worth: float = 10.0
    """Without convexity, a fall by this many times the error allowed is progress. Less would be a crawl."""
    stale: float = 0.2
    """A step that a smooth law cuts below this shows that its Hessian in H is stale. H is then renewed at once."""
    turned: float = 2.0
    """Once a denominator has grown by this factor within its tangent plane, the plane is laid anew."""


@dataclass(frozen=True)
class Iteration:
    root_steps: int = 8
    """Of Newton's method for a power's proximal point. It starts within a factor of 2."""
    armijo: float = 0.1
    """Of the slope, by which the rounded energy must fall. An exact model gives half, so a fair one passes."""
    kept: float = 0.5
    """A step keeps this share of a denominator. One that loses more is far from its tangent."""
    most_halvings: int = 60
    """Of a step that a smooth law misleads. What is left then is below the rounding of the first."""


@dataclass(frozen=True)
class Springs:
    first: float = 3.0
    """Times the estimate from the quadratic terms. Rows that are held want more than free ones want less."""
    balancing: float = 0.75
    """The power of the imbalance by which an integral's springs change. The full one overshoots."""
    change: float = 30.0
    """The most by which one renewal changes a level, a contrast or the damping, and the greatest level that a warm
    start hands on. From 10 to 100, little changes."""
    blur: float = 100.0
    """A row is sure of its regime if it is so many times its share of the squared radius from the next. The error
    is well above the residual, and a row that is stiffened by mistake comes loose slowly."""
    turning: float = 0.2
    """A vector that slides is free along its direction and stiff across it. Its spring has this share of the latter."""
    most_level: float = 1e6
    most_contrast: float = 1e6
    """Levels and contrasts stay within these factors of 1, so that H keeps some digits of the quadratic terms."""
    most_iterated_contrast: float = 100.0
    """For conjugate gradients, which lose more by a greater one than the splitting gains."""
    equality: float = 1e8
    """An equality's spring over the stiffness around it. Rows that nearly depend on each other need that much."""
    iterated_equality: float = 30.0
    """The same for conjugate gradients, whose steps grow with its root."""
    concave_share: float = 0.1
    """Of a smooth law's negative curvature, which counts as positive in H, so that steps there stay finite."""
    first_damping: float = 1e-2
    least_damping: float = 1e-12
    """A smooth law has weak springs too, for where its Hessian vanishes: this share of those that hold the energy.
    They fade, except at rows that cut a step."""
    stiffening: float = 10.0
    """The factor on all springs once the iterates have gone astray. It shortens the steps by about as much."""


@dataclass(frozen=True)
class Solves:
    reduction: float = 0.1
    """Of the residual, by conjugate gradients. The next iteration takes up the rest; at 0.3, it needs twice as many."""
    most_steps_per_unknown: int = 2
    """One would do without rounding."""


@dataclass(frozen=True)
class Extrapolation:
    memory: int = 5
    """Iterations. Ten or twenty save nothing, and each holds two values for each row."""
    ridge: float = 1e-8
    """Of the squared residuals, in the least-squares problem. Differences below its root are taken for noise."""
    first_reach: float = 100.0
    """The most plain iterations that one extrapolation may skip at first. A drift would go on without end."""
    reach_change: float = 4.0
    """The reach grows by this factor when it is used up, and falls by it after a failure, but not below it."""


@dataclass(frozen=True)
class Schedule:
    first_renewal: int = 10
    longest: int = 200
    """The norm is renewed after so many iterations, and then whenever their count has doubled, or grown by the second
    number. A factorisation costs about as much as the first."""
    check: int = 2
    """Iterations between estimates of the error, each of which costs half of one."""
    landmark: int = 10
    """Iterations between a quotient's long steps. The way of fewer is mostly the rows' own noise."""
    proof_steps: int = 40
    proof_share: float = 0.25
    """Each half of a proof may take so many steps, plus this share of the iterations. It is slow where they are."""
    gain: float = 4.0
    patience: int = 300
    """A stall: the error has not fallen by the factor `gain` in so many iterations, plus those before the last gain.
    Douglas–Rachford steps are no slower than that unless something drifts."""
    most: int = 5000
    """Iterations. Newton's method would have ended many times over."""


@dataclass(frozen=True)
class Saddles:
    stiffness: float = 1e4
    """In the search for negative curvature, held rows are this many times stiffer than their springs, and free ones as
    much softer. A smooth power's curvature is then right to four digits."""
    difference: float = 1e-6
    """The relative step for the derivative of a proximal point, which leaves ten digits. A force that stretches its
    spring by less counts as none."""


@dataclass(frozen=True)
class Report:
    multiplier_error: float = 10.0
    """The multipliers' error over what the gap and their last change suggest. Their fine detail settles last."""


STEPS, ITERATION, SPRINGS, SOLVES = Steps(), Iteration(), Springs(), Solves()
EXTRAPOLATION, SCHEDULE, SADDLES, REPORT = Extrapolation(), Schedule(), Saddles(), Report()
