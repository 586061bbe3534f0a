"""Curvature that no Hessian reveals, as a term ρ·∫|y|² in the norm.

For black boxes, ρ is fitted to differences of the subgradient. A smooth term gets a ρ once its Taylor
model has promised far too much, as in Levenberg's method.
"""

from dataclasses import replace

import numpy as np

from fevar.arrays import TINY, Array
from fevar.descent.result import Work
from fevar.energy.evaluation import Evaluation
from fevar.newton.interior.parameters import CURVATURE
from fevar.newton.interior.scalings import Scaling
from fevar.newton.interior.state import NewtonState
from fevar.newton.interior.system import NewtonSystem


def fitted(
    state: NewtonState,
    scalings: list[Scaling],
    incumbent: Evaluation,
    typical: Array,
    free: Array,
    size: float,
    work: Work,
) -> NewtonState:
    """The state with regularisers that match the black boxes' curvature, along a smooth shape and along noise.

    The shape is the incumbent, or while that is 0 a `typical` solution, whose energy is about `size`.
    """
    chosen = [k for k, scaling in enumerate(scalings) if scaling.is_fitted]
    if not chosen:
        return state
    from scipy.optimize import nnls

    energy, x = incumbent.energy, incumbent.x
    smooth = next((shape * free for shape in (x, typical) if (shape * free).any()), 1.0 * free)
    site = x if (x * free).any() else np.where(free, typical, x)  # a curvature may vanish at rest
    rough = np.abs(smooth).max() * np.random.default_rng(0).uniform(-1, 1, len(x)) * free
    forms, curvatures, works = np.zeros((2, len(chosen))), np.zeros(2), np.zeros(2)
    for row, direction in enumerate((smooth, rough)):
        near, far = (energy.box_subgradient(site + n * CURVATURE.probe * direction) for n in (1, 2))
        curvatures[row] = np.nan_to_num(float((far - near) @ direction) / CURVATURE.probe, posinf=0, neginf=0)
        works[row] = np.nan_to_num(np.abs(near) @ np.abs(direction), posinf=0)
        for column, k in enumerate(chosen):
            integral = energy.integrals[k]
            forms[row, column] = integral.weights @ (integral.sample.operator.apply(direction) ** 2).sum(
                axis=0
            )
        work.gradients += 2
    units = np.maximum(forms[1], TINY)
    rows = np.maximum(np.linalg.norm(forms / units, axis=1), TINY)
    stiffnesses = nnls(forms / units / rows[:, None], curvatures / rows)[0] / units

    least_energy = CURVATURE.least_support * max(size, works[0])
    variables = list(state.variables)
    for k, stiffness, form in zip(chosen, stiffnesses, forms[0]):
        least = least_energy / form if form else 0.0
        variables[k] = replace(variables[k], regularisation=max(stiffness, least))
    return replace(state, variables=tuple(variables))


def adjusted(
    system: NewtonSystem, target: Evaluation, decrement: float, length: float, taken: float
) -> tuple[list[float], bool]:
    """Each integral's next ρ, and whether a Taylor model misled the step to `target`.

    The model allowed the step `length`, and the true energy only `taken`.
    """
    fell_short = taken < CURVATURE.short_step * length
    values, misled = [], False
    for scaling, model, y, end in zip(
        system.scalings, system.models, system.incumbent.samples, target.samples
    ):
        old = model.variables.regularisation
        if (
            fell_short
            and scaling.model_error(model, y + length * (end - y))
            > CURVATURE.model_error * length * decrement
        ):
            square = float(scaling.weights @ ((end - y) ** 2).sum(axis=0))
            values.append(old + decrement / (square * (taken or length)))
            misled = True
        else:
            values.append(CURVATURE.relaxation * old)
    return values, misled
