"""What moves the body, as forces against displacements."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from fevar.arrays import Array
from fevar.models.solid.equilibrium import Equilibrium, LoadStep
from fevar.models.solid.parameters import GEOMETRY, LOAD_STEPS

Curves = dict[str, tuple[float, float]]  # a label, and this load step's displacement and force
Patterns = tuple[Array | None, Array | None]  # of the loads, and of the fixed values


class Drive:
    """The force and displacement of whatever moves the body: loads, else supports, else an obstacle.

    They are measured along the pattern by which the drive changes first in each stage, so that their product is work.
    `stages` has the load factors of each stage's steps.
    """

    def __init__(
        self,
        loads: Callable[[float], Array],
        prescribed: Callable[[float], Array],
        stages: list[list[float]],
        axis_names: list[str],
    ) -> None:
        self._stages, self._names = stages, axis_names
        self._sources = {"loads": loads, "supports": prescribed}
        self._patterns: list[Patterns] = []
        for number, factors in enumerate(stages):
            # A load that is constant from the first step on drives nothing.
            of_loads = factors if number == 0 and len(factors) > 1 else [float(number), *factors]
            changes = (
                self._first_change("loads", of_loads),
                self._first_change("supports", [float(number), *factors]),
            )
            patterns = self._pattern(changes[0], np.sum, 0), self._pattern(changes[1], np.max, 1)
            is_still = number > 0 and patterns[0] is None and patterns[1] is None
            self._patterns.append(self._patterns[-1] if is_still else patterns)

    def results(self, step: LoadStep, found: Equilibrium, contact_force: float) -> dict[str, float]:
        x, load, reaction = (values.ravel() for values in _of_body(step, found))
        of_loads, of_supports = self._patterns[math.ceil(step.t) - 1]
        if (pattern := of_loads) is not None:
            force, travel = load @ pattern / (pattern @ pattern), pattern @ x
        elif (pattern := of_supports) is not None:
            force, travel = reaction @ pattern, pattern @ x / (pattern @ pattern)
        else:
            moves = [
                float(np.linalg.norm(contact.obstacle_displacement(found.x))) for contact in found.contacts
            ]
            if not any(moves):
                return {"force": contact_force, "displacement": float(np.abs(x).max())}
            farthest = int(np.argmax(moves))
            own = float(found.contacts[farthest].frame.weights @ found.tractions[farthest].pressure)
            return {"force": own, "displacement": moves[farthest]}
        return {"force": float(force), "displacement": float(travel)}

    def curves(self, step: LoadStep, found: Equilibrium) -> Curves:
        """By axis, for each drive that a single force and displacement would not describe."""
        x, load, reaction = _of_body(step, found)
        curves: Curves = {}
        for contact, tractions in zip(found.contacts, found.tractions):
            if contact.surface.moves:
                pairs = zip(contact.obstacle_displacement(found.x), tractions.resultant)
                curves |= {
                    f"{contact.surface.key}.obstacle, along {n}": pair for n, pair in zip(self._names, pairs)
                }
        if curves or not self._is_proportional:
            for (source, weights), forces in zip(self._changes.items(), (load, reaction)):
                for axis in np.flatnonzero(weights.any(axis=0)):
                    travel = np.average(x[:, axis], weights=weights[:, axis])
                    curves[f"{source}, along {self._names[axis]}"] = (
                        travel,
                        forces[weights[:, axis] > 0, axis].sum(),
                    )
        return curves

    @cached_property
    def _samples(self) -> dict[str, Array]:
        """The loads and the fixed values in some of the load steps."""
        chosen = [
            factors[number]
            for factors in self._stages
            for number in np.unique(np.linspace(0, len(factors) - 1, LOAD_STEPS.sampled).round().astype(int))
        ]
        return {name: np.array([at(t) for t in chosen]) for name, at in self._sources.items()}

    @cached_property
    def _changes(self) -> dict[str, Array]:
        return {
            name: np.ptp(rows, axis=0).reshape(-1, len(self._names)) for name, rows in self._samples.items()
        }

    @cached_property
    def _is_proportional(self) -> bool:
        scaled = np.hstack([rows / (np.abs(rows).max() or 1.0) for rows in self._samples.values()])
        sizes = np.linalg.eigvalsh(scaled @ scaled.T)
        return bool((sizes[:-1] <= LOAD_STEPS.proportional * sizes[-1]).all())

    def _first_change(self, source: str, factors: list[float]) -> Array:
        """From the first of these load factors to the first at which the loads or the fixed values differ at all."""
        at = self._sources[source]
        before = at(factors[0]) if factors[0] else 0.0
        for number, t in enumerate(factors[1:]):
            change = at(t) - before
            if np.abs(change).max() > GEOMETRY.rounding * np.abs(self._samples[source]).max():
                return change
            if number > LOAD_STEPS.sampled and not self._changes[source].any():
                break
        return 0 * change

    def _pattern(self, change: Array, size: Callable[[Array], Any], kind: int) -> Array | None:
        """It points as that of an earlier stage does, so that unloading runs back along the same curve."""
        if not change.any():
            return None
        earlier = (float(change @ pattern) for both in self._patterns if (pattern := both[kind]) is not None)
        lengths = np.linalg.norm(change.reshape(-1, len(self._names)), axis=1)
        return math.copysign(1, next(filter(None, earlier), 1.0)) * change / size(lengths)


def _of_body(step: LoadStep, found: Equilibrium) -> list[Array]:
    """The displacement, the loads and the reactions."""
    return [
        step.unknowns.of_body(values) for values in (found.x, step.load, found.solved.multipliers.reaction)
    ]
