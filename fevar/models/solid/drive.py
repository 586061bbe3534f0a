"""What moves the body, as forces against displacements."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from fevar.arrays import Array
from fevar.models.solid.equilibrium import Equilibrium, LoadStep
from fevar.models.solid.loads import Loads
from fevar.models.solid.parameters import GEOMETRY, LOAD_STEPS
from fevar.models.solid.supports import Supports

Curves = dict[str, tuple[float, float]]  # a label, and this load step's displacement and force


class Drive:
    """The force and displacement of whatever moves the body: loads, else supports, else an obstacle.

    They are measured along the pattern by which the drive changes first, so that their product is work.
    """

    def __init__(self, loads: Loads, supports: Supports, count: int, axis_names: list[str]) -> None:
        self._count, self._names = count, axis_names
        self._sources = {"loads": loads.at, "supports": supports.prescribed}
        self._loads = self._pattern(self._first_change("loads", start=1 if count > 1 else 0), np.sum)
        self._moves = self._pattern(self._first_change("supports", start=0), np.max)

    def results(self, step: LoadStep, found: Equilibrium, contact_force: float) -> dict[str, float]:
        x, load, reaction = (values.ravel() for values in _of_body(step, found))
        if (pattern := self._loads) is not None:
            force, travel = load @ pattern / (pattern @ pattern), pattern @ x
        elif (pattern := self._moves) is not None:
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
        numbers = np.unique(np.linspace(1, self._count, LOAD_STEPS.sampled).round())
        return {name: np.array([at(n / self._count) for n in numbers]) for name, at in self._sources.items()}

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

    def _first_change(self, source: str, start: int) -> Array:
        """In the first load step after number `start` in which the loads or the fixed values change at all."""
        at = self._sources[source]
        before = at(start / self._count) if start else 0.0
        for number in range(start + 1, self._count + 1):
            change = at(number / self._count) - before
            if np.abs(change).max() > GEOMETRY.rounding * np.abs(self._samples[source]).max():
                return change
            if number > LOAD_STEPS.sampled and not self._changes[source].any():
                break
        return 0 * change

    def _pattern(self, change: Array, size: Callable[[Array], Any]) -> Array | None:
        lengths = np.linalg.norm(change.reshape(-1, len(self._names)), axis=1)
        return change / size(lengths) if change.any() else None


def _of_body(step: LoadStep, found: Equilibrium) -> list[Array]:
    """The displacement, the loads and the reactions."""
    return [
        step.unknowns.of_body(values) for values in (found.x, step.load, found.solved.multipliers.reaction)
    ]
