"""The heuristic numbers of `minimize`, each with its reason. n is the number of variables."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Sizes:
    few: int = 60
    """Up to this n, a bundle of 2n subgradients costs less than the steps that it saves."""
    full_secant: int = 1500
    """Up to this n, the BFGS norm is a dense matrix, of at most 18 MB."""
    pairs: int = 20
    """Kept by the norm with limited memory. More gain little on kinks."""
    small: int = 100
    """Up to this n, steps are cheap enough for the higher limit."""
    small_steps: int = 200_000
    """The default limit on steps. Nesterov's functions need 45,000 at n = 10."""
    large_steps: int = 20_000
    """The same beyond `small`; the published functions need 3,000 at n = 1000."""


@dataclass(frozen=True)
class Checks:
    """When stationarity is tested, and with what effort."""

    armijo: float = 0.1
    turn: float = 0.35
    """δ and δ′ of the inner algorithm. A low δ accepts any real descent."""
    attempts: tuple[int, int, int] = (20, 10, 500)
    """Subgradients for one test: a + b·n, at most c. A hull that holds 0 needs n + 1, and some are wasted."""
    memory: tuple[int, int, int] = (5, 2, 200)
    """Subgradients kept for the next test: a + b·n, at most c, beyond which the hull costs too much."""
    kept_floats: int = 1_000_000
    least_memory: int = 10
    """Those subgradients take 8 MB at most, but 10 are always kept; so memory is linear in n."""
    window: tuple[int, int, int] = (50, 2, 300)
    """Steps over which progress is judged: a + b·n, at most c, since BFGS needs about n to learn."""
    first_step: float = 0.3
    """Of 1 + max |x₀|: far enough to see the function, and near enough to stay where it is defined."""
    restart_step: float = 1e-2
    """Of the test's radius: the first step after a test that found no descent."""
    short_step: float = 1e-2
    settling_steps: int = 5
    """With a user's `tol`, a step below this share of the test's radius starts a test, after these steps."""
    least_gain: float = 1e-30
    """Of min(1, |f(x₀)|): where the minimum is 0, the descent would go on until underflow."""
    real_gain: float = 1e2
    """Rounding errors of f by which the value must fall between two tests, for the descent to go on."""
    crawling: float = 1e4
    """A fall of fewer rounding errors than this, over a window or between two tests, is idle."""
    idle_checks: int = 5
    """Idle tests in a row, after which the descent has stalled."""
    reach: float = 1.000001
    """A subgradient from the ball's rim still counts, whatever the rounding of its distance."""


@dataclass(frozen=True)
class FewVariables:
    armijo: float = 0.01
    turn: float = 0.5
    """δ and δ′, relative to the decrease that the bundle predicts; the usual values of bundle methods."""
    threshold: float = 0.05
    """T₁(ε)/ε. A low one keeps far subgradients for as long as they promise a gain."""
    shrink: float = 0.5
    """T₂(ε)/ε."""
    spare_planes: int = 4
    """Kept beyond 2n: n + 1 describe a vertex, and as many again the next one."""
    curvature: tuple[float, float] = (0.2, 5.0)
    """The range of a pair's curvature over the norm's, so that kinks do not enter it; 0.2 is Powell's."""
    halvings: int = 4
    """Before a new subgradient is taken, which costs more than a value and says more."""
    tame_rise: float = 1e-3
    """A trial value is wild only if it also exceeds |f|: this is the inverse of `Search.wild`."""
    failures: tuple[int, int] = (20, 3)
    """After a + b·n null steps the bundle is stale, and is dropped. After twice as many, the method gives up."""
    retreat: float = 0.5
    """Steps shrink by this factor squared when the bundle is dropped."""
    most_stretch: float = 4.0
    """Of a user's norm in one step, so that one lucky step does not ruin its scale."""


@dataclass(frozen=True)
class ManyVariables:
    armijo: float = 1e-4
    wolfe: float = 0.9
    """The usual constants of the weak Wolfe conditions."""
    nearly_linear: float = 0.7
    """A step that gains this share of the slope's promise is too short, which values alone can mend."""
    halvings: int = 10
    """Before the inner algorithm takes over. Across a kink, BFGS often needs short steps."""
    wolfe_gradients: int = 12
    wolfe_values: int = 30
    """Caps on the Wolfe search, which need not end on a nonsmooth function."""
    least_curvature: float = 1e-12
    """A pair with less, relative to the slope, is rounding."""
    threshold: float = 0.1
    shrink: float = 0.1
    null_steps: int = 3
    attempts: int = 20
    """T₁(ε)/ε, T₂(ε)/ε and the caps of the inner algorithm. It is a rescue, so it is kept short."""
    least_reach: float = 1e-15
    """Of |x|: a smaller ball holds no other point."""
    scale_fall: float = 0.5
    """A pair across a kink would shrink the limited-memory norm at a stroke; it falls by this at most."""


@dataclass(frozen=True)
class Valley:
    period: tuple[int, int] = (6, 2)
    """Trial steps between searches: a + b·n, about the time in which the bundle renews itself."""
    spacings: tuple[int, ...] = (1, 2, 4, 8)
    degrees: tuple[int, ...] = (2, 3)
    """The curves tried: near marks follow a tight bend, and far ones average out the zigzag."""
    reaches: tuple[int, int] = (-3, 30)
    """The powers of two, times the last arc, that are tried along a curve."""
    least_arc: float = 1e-6
    """Of the curve's length. Marks that are closer make the interpolation singular."""


@dataclass(frozen=True)
class Endings:
    falls: int = 3
    doublings: int = 60
    """No minimum: along the way that it came, f falls at the first few doublings, and rises at none."""
    edge: float = 1e-4
    """Of 1 + |x|: a stall this near a point where f is undefined is at the edge of the domain."""
    operator_reduction: float = 1e-10
    """Of the conjugate gradients on a large Hessian that is an operator: a norm must be linear to many digits."""


@dataclass(frozen=True)
class Differences:
    steps: tuple[float, ...] = (1e-8, 1e-5, 1e-3)
    """Of 1 + |x|, for a missing `jac`. The first straddles few kinks; the last suits single precision."""
    resolved: float = 1e-14
    """Of |f|. If no value differs by more, the differences are rounding, and the next step is taken."""
    kink: float = 1e-3
    aside: float = 3e-7
    """Where slopes jump by this share of the steepest, they are taken this far aside: within the test's ball."""
    check_steps: tuple[float, ...] = (1e-5, 1e-7, 1e-9)
    """Long ones suit a noisy function, and short ones a curved one; the best counts."""
    check_spreads: tuple[float, ...] = (1e-3, 1e-3, 1e-2, 1e-1)
    """Relative distances of the points of comparison, to meet several pieces."""
    check_entries: int = 100
    """Compared at each point, at six values each."""
    check_rounding: float = 1e-15
    """The relative error of a value."""
    check_tolerance: float = 1e-4
    """Well above the error of differences, and below that of any real mistake."""


SIZES, CHECKS, FEW, MANY = Sizes(), Checks(), FewVariables(), ManyVariables()
VALLEY, ENDINGS, DIFFERENCES = Valley(), Endings(), Differences()


def by_size(rule: tuple[int, ...], size: int) -> int:
    """a + b·n for the rule (a, b), or the lesser of that and c for (a, b, c)."""
    return min([rule[0] + rule[1] * size, *rule[2:]])
