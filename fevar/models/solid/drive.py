"""What moves the body, as forces against displacements."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from fevar.arrays import Array, unit
from fevar.models.solid.constraints.bolts import Bolt
from fevar.models.solid.constraints.hubs import Hub
from fevar.models.solid.equilibrium import Equilibrium, LoadStep
from fevar.models.solid.parameters import GEOMETRY, LOAD_STEPS
from fevar.models.step import Curve

LOAD_FACTOR = "load factor t"  # a bolt's force is drawn against that, since its shortening is locked
Curves = dict[Curve, tuple[float, float]]  # this load step's displacement and force
Patterns = tuple[Array | None, Array | None]  # of the loads, and of the fixed values


class Actuator(NamedTuple):
    """A motion of a hub, or a bolt's shortening: the nodal displacement `dof` over the `scale`.

    `demand` gives the force or the value that drives it, at a load factor.
    """

    label: Curve
    dof: int
    scale: float
    demand: Callable[[float], Array | float]


def actuators_of(hubs: Sequence[Hub], bolts: Sequence[Bolt]) -> list[Actuator]:
    """Of an entry with several bolts, the first stands for all."""
    actuators = [
        Actuator(
            hub.curve(place),
            hub.dofs[place],
            hub.scales[place],
            partial(formula.ramped, np.zeros(3)),
        )
        for hub in hubs
        for place, formula in (hub.prescribed | hub.loads).items()
        if formula
    ]
    firsts = {bolt.key: bolt for bolt in reversed(bolts)}
    return actuators + [
        Actuator(Curve(f"bolt {bolt.name}", LOAD_FACTOR), bolt.dof, 1.0, bolt.target)
        for bolt in reversed(firsts.values())
    ]


class Drive:
    """The force and displacement of whatever moves the body: loads, supports, hubs, bolts or an obstacle.

    They are measured along the pattern by which the drive changes first in each stage, so that their product is work.
    `stages` has the load factors of each stage's steps.
    """

    def __init__(
        self,
        loads: Callable[[float], Array],
        prescribed: Callable[[float], Array],
        actuators: list[Actuator],
        stages: list[list[float]],
        axis_names: list[str],
    ) -> None:
        self._stages, self._names = stages, axis_names
        self._sources = {"loads": loads, "supports": prescribed}
        self._patterns: list[Patterns] = []
        self._leaders: list[Actuator | None] = []
        moving = list[Actuator]()
        for number, factors in enumerate(stages):
            # A load that is constant from the first step on drives nothing.
            of_loads = factors if number == 0 and len(factors) > 1 else [float(number), *factors]
            changes = (
                self._first_change("loads", of_loads),
                self._first_change("supports", [float(number), *factors]),
            )
            patterns = self._pattern(changes[0], np.sum, 0), self._pattern(changes[1], np.max, 1)
            changing = [one for one in actuators if _changes(one, number, factors)]
            is_still = number > 0 and patterns[0] is None and patterns[1] is None and not changing
            self._patterns.append(self._patterns[-1] if is_still else patterns)
            self._leaders.append(self._leaders[-1] if is_still else next(iter(changing), None))
            moving += changing
        self._actuators = [one for one in actuators if one in moving]

    def results(self, step: LoadStep, found: Equilibrium, contact_force: float) -> dict[str, float]:
        x, load, reaction = (values.ravel() for values in _of_body(step, found))
        of_loads, of_supports = self._patterns[math.ceil(step.t) - 1]
        if (pattern := of_loads) is not None:
            force, travel = load @ pattern / (pattern @ pattern), pattern @ x
        elif (pattern := of_supports) is not None:
            force, travel = reaction @ pattern, pattern @ x / (pattern @ pattern)
        elif leader := self._leaders[math.ceil(step.t) - 1]:
            moved, acting = _readings([leader], step, found)[leader.label]
            return {"force": float(acting), "displacement": float(moved)}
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
        curves = {
            label: (step.t if label.across == LOAD_FACTOR else travel, force)
            for label, (travel, force) in _readings(self._actuators, step, found).items()
        }
        for contact, tractions in zip(found.contacts, found.tractions):
            if contact.surface.moves:
                pairs = zip(contact.obstacle_displacement(found.x), tractions.resultant)
                curves |= {
                    Curve(f"{contact.surface.key}.obstacle, along {n}"): pair
                    for n, pair in zip(self._names, pairs)
                }
        if curves or not self._is_proportional:
            for (source, weights), forces in zip(self._changes.items(), (load, reaction)):
                for axis in np.flatnonzero(weights.any(axis=0)):
                    travel = np.average(x[:, axis], weights=weights[:, axis])
                    curves[Curve(f"{source}, along {self._names[axis]}")] = (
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
        way = unit(scaled[np.linalg.norm(scaled, axis=1).argmax()])
        along = scaled @ way
        return bool(((scaled - np.outer(along, way)) ** 2).sum() <= LOAD_STEPS.proportional * (along @ along))

    @cached_property
    def _sizes(self) -> dict[str, float]:
        return {name: float(np.abs(rows).max()) for name, rows in self._samples.items()}

    def _first_change(self, source: str, factors: list[float]) -> Array:
        """From the first of these load factors to the first at which the loads or the fixed values differ at all."""
        at = self._sources[source]
        before = at(factors[0]) if factors[0] else 0.0
        for number, t in enumerate(factors[1:]):
            change = at(t) - before
            if np.abs(change).max() > GEOMETRY.rounding * self._sizes[source]:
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


def _changes(actuator: Actuator, stage: int, factors: list[float]) -> bool:
    start = actuator.demand(stage) if stage else 0.0
    return any(actuator.demand(t) != start for t in factors)


def _readings(actuators: Sequence[Actuator], step: LoadStep, found: Equilibrium) -> Curves:
    x, load, reaction = _nodal(step, found) if actuators else [np.zeros(0)] * 3
    return {a.label: (x[a.dof] / a.scale, (load[a.dof] + reaction[a.dof]) * a.scale) for a in actuators}


def _nodal(step: LoadStep, found: Equilibrium) -> list[Array]:
    """The displacements, the loads and the reactions."""
    unknowns = step.unknowns
    reactions = unknowns.constraints.nodal_reactions(found.solved.multipliers.reaction)
    return [unknowns.nodal(found.x), unknowns.nodal_forces(step.load), reactions]


def _of_body(step: LoadStep, found: Equilibrium) -> list[Array]:
    return list(map(step.unknowns.by_node, _nodal(step, found)))
