"""Minimise an energy: choose the method's parts, find the penalties' weights, and run the descent."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from fevar.arrays import Array, Sparse
from fevar.descent.loop import descend
from fevar.descent.result import Limits, Point, Result, Status, Work
from fevar.energy.adaptive import AdaptiveMethod
from fevar.energy.condensed import Condensation
from fevar.energy.energy import Energy
from fevar.energy.iterate import Iterate
from fevar.energy.local_model import State
from fevar.energy.multipliers import Multipliers, estimated, fitted
from fevar.energy.plain import PlainMethod
from fevar.energy.start import first_state, probe
from fevar.energy.stopping import ZERO, Accuracy, is_feasible
from fevar.energy.weighted_matrix import WeightedMatrix
from fevar.errors import InputError
from fevar.linalg import Layout
from fevar.linalg.threads import blas_threads_for

# Penalty weights over the estimated multipliers. A large one costs the adaptive norm nothing, and the
# plain algorithm much.
ADAPTIVE_MARGIN, PLAIN_MARGIN = 1e5, 10.0
RAISES = 6  # of a weight, each by a factor of 100


@dataclass(frozen=True)
class Options:
    """`gram` is the matrix of a fixed norm, or None for the adaptive one.

    `observe` sees the energy and the estimate of its relative error at each new iterate.
    `points` and `modes` are those of a `Layout`.
    """

    tol: float = 1e-8
    gram: Sparse | None = None
    limits: Limits = field(default_factory=Limits)
    work: Work = field(default_factory=Work)
    observe: Callable[[float, float], None] = lambda energy, error: None
    points: Array | None = None
    modes: Array | None = None


@dataclass(frozen=True)
class Memory:
    """What a later solve with the same operators can use again."""

    matrix: WeightedMatrix
    penalties: list[float]
    size: float
    trail: list[State]
    condensation: Condensation | None = None

    @property
    def solver_name(self) -> str:
        factor = self.condensation.schur.factor if self.condensation else self.matrix.factor
        return factor.name if factor else "none"


@dataclass(frozen=True)
class Minimum:
    x: Array
    energy: float
    status: Status
    error: float
    multipliers: Multipliers
    memory: Memory


def minimise(
    energy: Energy,
    x: Array,
    free: Array,
    options: Options,
    memory: Memory | None = None,
    distance: float | None = None,
    keep_trail: bool = False,
) -> Minimum:
    """Minimise over the `free` unknowns, from x, which also holds the values of the fixed ones.

    `distance` says that x is a good start: its energy is about this far above the least, relatively.
    """
    with np.errstate(all="ignore"):  # trial points may overflow; the descent never steps to one that does
        if not math.isfinite(value := energy(x)):
            raise InputError(f"The energy is {value} at the starting point; start where it is finite.")
        energy = energy.without_fixed_rows(x, free)
        whole, layout, earlier = (
            energy,
            Layout(free, options.points, options.modes),
            memory.condensation if memory else None,
        )
        operators = [integral.sample.operator for integral in energy.integrals]
        is_known = memory is not None and memory.matrix.serves(energy.matrix, operators, free)
        condensation = (
            None if is_known or options.gram is not None else Condensation.of(energy, layout, earlier)
        )
        if condensation:
            options.work.factorizations += condensation is not earlier
            (energy, x), layout = condensation.reduce(energy, x), Layout(condensation.free)
            operators = [integral.sample.operator for integral in energy.integrals]
        if memory is None or not memory.matrix.serves(energy.matrix, operators, layout.free):
            memory = Memory(WeightedMatrix(energy.matrix, operators, layout), [], 0.0, [])
        run = _adaptive if options.gram is None else _plain
        with blas_threads_for(len(x) if condensation else 0):
            minimum = run(energy, x, options, memory, distance, keep_trail)
            for _ in range(3):  # a wild start inflates the data's energy, and then anything passes for 0
                size = minimum.memory.size
                if (
                    minimum.status is not Status.CONVERGED
                    or abs(minimum.energy) >= ZERO * size
                    or not (minimum.x != x).any()
                ):
                    break
                minimum = run(energy, minimum.x, options, memory, None, keep_trail)
                if minimum.memory.size > 1e-3 * size:
                    break
        if not condensation:
            return minimum
        x, multipliers = (
            condensation.expand(minimum.x),
            minimum.multipliers.of_whole(whole, condensation.expand),
        )
        memory = replace(minimum.memory, condensation=condensation)
        return replace(minimum, x=x, energy=whole(x), multipliers=multipliers, memory=memory)


def _adaptive(
    energy: Energy, x: Array, options: Options, memory: Memory, distance: float | None, keep_trail: bool
) -> Minimum:
    matrix, work = memory.matrix, options.work
    if memory.trail and distance is not None:
        penalties, size = memory.penalties, memory.size
        here = Iterate(energy.with_penalties(penalties), x)
        wide_enough = [state for state in memory.trail if state.width >= distance * size]
        state = (wide_enough[-1] if wide_enough else memory.trail[0]).rebound(here.energy)
        trail, typical = wide_enough[:-1], x
    else:
        start = probe(energy, x, matrix, work)
        penalties, size = [ADAPTIVE_MARGIN * m for m in start.multipliers(energy)], start.energy
        here = Iterate(energy.with_penalties(penalties), x)
        state, trail, typical = first_state(here, start, distance), [], start.anchor
    accuracy = Accuracy(options.tol, size)
    for attempt in range(RAISES):
        method = AdaptiveMethod(state, here, matrix, work, accuracy, typical)
        method.trail, method.always_careful = trail if keep_trail else None, attempt > 0
        result = _descend(method, here, options)
        state = method.state
        if result.status is not Status.STALLED or not state.saturated():
            break
        factors = [100.0 if estimate.saturated() else 1.0 for estimate in state.estimates]
        penalties, trail = [old * factor for old, factor in zip(penalties, factors)], []
        here = Iterate(energy.with_penalties(penalties), result.point.x)
        # Estimates that went astray saturate too, so they begin afresh, and with steps that all rows share.
        state = first_state(here, probe(energy, here.x, matrix, work), None)
    else:
        if not is_feasible(here, 1e-6):
            raise InputError(
                "The constraints cannot all hold: they contradict each other or the fixed values."
            )
    multipliers = estimated(method) if method.model else fitted(here.energy, result.point.x, matrix.is_free)
    return _minimum(result, method, here.energy, multipliers, Memory(matrix, penalties, size, trail))


def _plain(
    energy: Energy, x: Array, options: Options, memory: Memory, distance: float | None, keep_trail: bool
) -> Minimum:
    free, work = memory.matrix.is_free, options.work
    start = probe(energy, x, memory.matrix, work)
    accuracy = Accuracy(options.tol, start.energy)
    penalties = [PLAIN_MARGIN * multiplier for multiplier in start.multipliers(energy)]
    for _ in range(RAISES):
        here = Iterate(energy.with_penalties(penalties), x)
        method = PlainMethod(here.energy, x, start.anchor, free, options.gram, work, accuracy)
        result = _descend(method, here, options)
        x = result.point.x
        if options.limits.reached(work) or is_feasible(Iterate(energy, x), 1e-8):
            break
        penalties = [10 * penalty for penalty in penalties]
    return _minimum(result, method, here.energy, fitted(here.energy, x, free), memory)


def _descend(method: AdaptiveMethod | PlainMethod, here: Iterate, options: Options) -> Result:
    start = Point(here.x, here.value)
    if not (here.energy.subgradient(here.x) * method.free).any() and is_feasible(here):
        method.error = 0.0
        return Result(start, Status.CONVERGED, options.work)  # 0 is a subgradient
    options.observe(start.value, method.error)
    try:
        return descend(
            method,
            start,
            options.work,
            options.limits,
            lambda point: options.observe(point.value, method.error),
        )
    except FloatingPointError:  # the norm overflowed
        last = method.here if isinstance(method, AdaptiveMethod) else here
        return Result(Point(last.x, last.value), Status.STALLED, options.work)


def _minimum(
    result: Result,
    method: AdaptiveMethod | PlainMethod,
    energy: Energy,
    multipliers: Multipliers,
    memory: Memory,
) -> Minimum:
    x = result.point.x
    return Minimum(x, energy(x), result.status, method.error, multipliers, memory)
