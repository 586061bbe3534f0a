"""The error of a load step that was taken in two halves, from its difference to the step taken whole."""

from collections.abc import Sequence

import numpy as np

from fevar.arrays import TINY, Array
from fevar.energy.pointwise import modulus
from fevar.models.solid.equilibrium import Equilibrium
from fevar.models.solid.large.parameters import PATH
from fevar.models.solid.materials.plastic_zone import PlasticZone
from fevar.models.solid.parameters import PLASTICITY


def path_errors(whole: Equilibrium, halves: Equilibrium, zones: Sequence[PlasticZone]) -> tuple[Array, Array]:
    """The errors and the sizes of the displacement, of friction and adhesion, and of the plastic stress and strain."""
    moved, other = (found.unknowns.of_body(found.x) for found in (halves, whole))
    pairs = [
        (np.abs(moved - other).max(), np.abs(moved).max()),
        _in_contacts(whole, halves),
        *_in_flow(whole, halves, zones),
    ]
    errors, sizes = np.array(pairs).T
    if halves.unknowns.space.field.is_large:
        errors[1] *= PATH.tractions
        sizes /= np.clip(halves.t, PATH.foresight, 1)
    first, second = _flows_of_halves(whole, halves, zones)
    if first + second > 0:
        # The error of a step goes with the square of its flow. If one half has nearly all of that, the two ways are
        # nearly the same, and their difference hides most of the error.
        errors *= min((first**2 + second**2) / max(2 * first * second, TINY), PLASTICITY.most_hidden)
        errors[-1] += PLASTICITY.sudden * (first - second) ** 4 / (first + second) ** 3
    return errors, sizes


def _in_contacts(whole: Equilibrium, halves: Equilibrium) -> tuple[float, float]:
    """The forces count beside the most that friction could be."""
    apart = size = 0.0
    for contact, one, other in zip(halves.contacts, halves.tractions, whole.tractions):
        if not contact.surface.is_tied:
            weights, friction = contact.frame.weights, np.linalg.norm(one.friction, axis=1)
            apart += weights @ (
                np.linalg.norm(one.friction - other.friction, axis=1) + np.abs(one.pull - other.pull)
            )
            size += weights @ (np.maximum(contact.limit * (one.pressure > 0), friction) + one.pull)
    return apart, size


def _in_flow(whole: Equilibrium, halves: Equilibrium, zones: Sequence[PlasticZone]) -> Array:
    """Over the points that have yielded, which may be few in a large body.

    Errors of the stress add up where the flow is slow. Where it is fast, the next steps wash them out.
    """
    totals, length = np.zeros((2, 2)), whole.t - whole.before.t
    for number, zone in enumerate(zones):
        one, other = halves.material.flows[number], whole.material.flows[number]
        weights, elastic = zone.weights * (one.length > 0), modulus(one.stress / zone.moduli)
        rates = (one.length - _length(whole, number)) / length
        kept = elastic / np.maximum(elastic + PLASTICITY.memory * rates, TINY)
        apart = PLASTICITY.adding_up * weights @ (kept * modulus(one.stress - other.stress))
        totals[0] += apart, weights @ modulus(one.stress)
        totals[1] += zone.weights @ np.abs(one.length - other.length), weights @ (one.length + elastic)
    return totals


def _flows_of_halves(whole: Equilibrium, halves: Equilibrium, zones: Sequence[PlasticZone]) -> Array:
    totals = np.zeros(2)
    for number, zone in enumerate(zones):
        start, middle, end = (
            _length(whole, number),
            _length(halves, number),
            halves.material.flows[number].length,
        )
        totals += (zone.weights * (middle - start)).sum(), zone.weights @ (end - middle)
    return totals


def _length(found: Equilibrium, number: int) -> Array | float:
    """Of a zone's flow before the step."""
    return found.before.material.flows[number].length if found.before.material.flows else 0.0
