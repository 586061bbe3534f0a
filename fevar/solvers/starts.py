"""A start at which the energy is finite, where the user's is none."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Work
from fevar.energy.energy import Energy
from fevar.energy.parameters import TOLERANCES
from fevar.energy.pointwise import identity, split_definite, times
from fevar.errors import InputError
from fevar.linalg import Layout
from fevar.newton.matrix import NewtonMatrix
from fevar.solvers.parameters import STARTS

Relax = Callable[[Energy, Array], Array]  # from an energy and a start to a rough minimiser


def finite_start(
    energy: Energy, x: Array, layout: Layout, work: Work, relax: Relax, rests: Iterator[Array]
) -> Array:
    """x itself if it will do, and else a point with the same fixed values.

    `rests` are states in which a body may be unloaded, and from which its fixed values can be moved to x's.
    """
    with np.errstate(all="ignore"):
        if _is_usable(energy, x):
            return x
        if energy.denominator is not None and math.isfinite(energy.numerator(x)):
            return _with_positive_denominator(energy, x, layout.free)
        for rest in rests:
            if (
                _is_usable(energy, rest)
                and (reached := _ramped(energy, rest, x, layout, work, relax)) is not None
            ):
                return reached
        raise InputError(
            f"The energy is {energy(x)} at the start, and no way was found from a finite one to the fixed values. "
            "Give a `start` at which it is finite."
        )


def _is_usable(energy: Energy, x: Array) -> bool:
    if not math.isfinite(energy(x)):
        return False
    if energy.denominator is None:
        return True
    # A denominator that is 0 but for rounding, as ∫|∇u| is for a constant, is no smaller for other signs.
    scrambled = x * np.random.default_rng(0).choice([-1, 1], len(x))
    return energy.denominator(x) > TOLERANCES.same_value * abs(energy.denominator(scrambled))


def _with_positive_denominator(energy: Energy, x: Array, free: Array) -> Array:
    """The best of a few simple shapes. Without a scale of its own, it gets the denominator 1."""
    denominator = energy.denominator
    assert denominator is not None
    usable = []
    for shape in _shapes(denominator, x, free):
        trials = (x + size * shape * free for size in _sizes(x))
        usable += [
            trial for trial in [next((t for t in trials if _is_usable(energy, t)), None)] if trial is not None
        ]
    if not usable:
        raise InputError(
            "No start was found at which the denominator is positive. Check its sign, or give `start`."
        )
    best = min(usable, key=energy)
    if not energy.is_scale_free(best, free):
        return best
    degree = math.log2(denominator(2 * best) / denominator(best))
    return best / denominator(best) ** (1 / degree) if degree >= 0.5 else best


def _shapes(denominator: Energy, x: Array, free: Array) -> Iterator[Array]:
    """Constants, the denominator's direction of ascent, and noise, which is blind to no term."""
    for shape in (
        np.ones_like(x),
        denominator.subgradient(x),
        np.random.default_rng(0).uniform(-1, 1, len(x)),
    ):
        if 0 < (size := np.abs(shape * free).max()) < math.inf:
            yield from (shape / size, -shape / size)


def _sizes(x: Array) -> Array:
    """A denominator with a negative constant turns positive only far out."""
    return (np.abs(x).max() or 1.0) * STARTS.growth ** np.arange(STARTS.sizes)


def _ramped(
    energy: Energy, rest: Array, end: Array, layout: Layout, work: Work, relax: Relax
) -> Array | None:
    """From rest to the fixed values of `end`, in load steps. The free unknowns follow by the tangent stiffness."""
    x, matrix = rest, NewtonMatrix(energy, layout)
    for _ in range(STARTS.load_steps):
        step, length = _tangent_step(energy, x, (end - x) * ~layout.free, matrix, work), 1.0
        while not _is_usable(energy, x + STARTS.overshoot * length * step):
            if (length := length / 2) < STARTS.shortest:
                return None
        if length == 1:
            return np.where(layout.free, x + step, end)
        x = relax(energy, x + length * step)
    return None


def _tangent_step(energy: Energy, x: Array, pushed: Array, matrix: NewtonMatrix, work: Work) -> Array:
    """The step that is `pushed` at the fixed unknowns, and costs least in the convex part of the Hessian."""
    blocks: list[Array | None] = []
    force = sum((form.product(pushed) for form in energy.forms), np.zeros_like(x))
    for integral in energy.integrals:
        blocks.append(None)
        if (hessian := getattr(integral.integrand, "hessian", None)) is not None:
            convex = split_definite(np.nan_to_num(hessian(integral.sample(x)), posinf=0, neginf=0))[0]
            # A law may not resist rotation or shear at rest.
            convex += STARTS.least_stiffness * (convex.max() or 1.0) * identity(integral.sample.components)
            blocks[-1] = convex * integral.weights
            force += integral.assemble(times(convex, integral.sample.operator.apply(pushed)))
    matrix.factorize(blocks, work)
    return pushed - matrix.solve(force)
