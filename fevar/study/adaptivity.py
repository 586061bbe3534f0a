"""The one adaptive loop: solve, estimate, mark, refine, and start again from the last solution."""

import logging
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fevar.descent.result import Status
from fevar.fem.mesh import Mesh
from fevar.fem.refinement import bisected
from fevar.fem.transfer import interpolate
from fevar.models.solver import Solver
from fevar.models.step import Initial, Step

log = logging.getLogger("fevar")

BULK = 0.7  # the share of the estimated error in the cells that are marked
REFINED_GAP = 1e-2
NO_ROOM = "adapt = {:,} is a number of unknowns, and the mesh has {:,} already, so it was not refined."


def adapt(
    solve: Callable[[Mesh, Initial | None], Iterator[Step]],
    mesh: Mesh,
    initial: Initial | None,
    solver: Solver,
    budget: int | None,
    fits: Callable[[Mesh], bool],
) -> tuple[list[Step], list[dict[str, Any]]]:
    """The load steps on the last mesh, and a row for each mesh. The loop ends when the model asks for no finer one."""
    finished: list[Step] = []
    levels: list[dict[str, Any]] = []
    while True:
        steps = _collected(solve(mesh, initial))
        last = steps[-1]
        status = last.outcome
        if status is Status.CONVERGED and last.goes_on:
            status = solver.clock_limits().reached(solver.work) or status
        if status is not Status.CONVERGED and finished:
            reason = f"{last.reason} The results are those of the last mesh that was finished.".strip()
            return [*finished[:-1], finished[-1].as_last(status, reason)], levels
        levels.append({"dofs": last.unknown.size, "energy": last.energy} | last.results)
        if status is not Status.CONVERGED or not last.goes_on:
            return [*steps[:-1], last.as_last(status, last.reason)], levels
        log.info(
            "Mesh %d has %s unknowns.", len(levels), f"{last.unknown.size:,}", extra={"level": levels[-1]}
        )
        finer = _finer(mesh, steps, budget * mesh.node_count / last.unknown.size) if budget else last.finer
        if finer is None and budget:
            if last.unknown.size >= budget and not finished:
                solver.warn(NO_ROOM.format(budget, last.unknown.size))
            return steps, levels
        if finer is None or not fits(finer):
            reason = "The refinement stopped short: a finer mesh would not fit in memory, or would not help."
            return [*steps[:-1], last.as_last(Status.STALLED, reason)], levels
        values = interpolate(mesh.points, mesh.cells, last.unknown, finer.points)
        initial = Initial(values, REFINED_GAP, bracket=last.bracket)
        finished, mesh = steps, finer


def _collected(steps: Iterator[Step]) -> list[Step]:
    """A step that failed before it had a point repeats the one before, with its own ending."""
    return list({step.t: step for step in steps}.values())


def _finer(mesh: Mesh, steps: list[Step], most_nodes: float) -> Mesh | None:
    """Dörfler's marking, cut down to the budget; None if no refinement worth a solve fits."""
    indicators = [step.indicator for step in steps if step.indicator is not None and step.indicator.any()]
    if not indicators:
        return None
    shares = np.sum([indicator / indicator.sum() for indicator in indicators], axis=0)
    order = np.argsort(-shares)
    count = int(np.searchsorted(np.cumsum(shares[order]), BULK * shares.sum())) + 1
    finer = bisected(mesh, order[:count])
    while finer.node_count > most_nodes:
        count = int(0.9 * count * (most_nodes - mesh.node_count) / (finer.node_count - mesh.node_count))
        if count < 1 or most_nodes < 1.05 * mesh.node_count:
            return None
        finer = bisected(mesh, order[:count])
    return finer
