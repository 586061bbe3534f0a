"""The one loop over a model's load steps. Its cut of a step that has stalled is the ladder's last rung."""

from collections.abc import Iterator

from fevar.descent.result import Status
from fevar.errors import InputError
from fevar.models.interface import Found, History, Model, NoEquilibriumError, Posed
from fevar.models.step import Initial, Step

CUT = "A load step stalled, and was taken in two halves. With friction or adhesion, the result depends on the steps."


def load_steps(model: Model[History, Posed, Found], initial: Initial | None) -> Iterator[Step]:
    """Each load step's report. If a later step cannot be posed, the one before comes again, as the last."""
    factors, history = model.load_factors(), model.at_rest()
    step: Step | None = None
    for number, t in enumerate(factors, 1):
        try:
            posed = model.pose(t, history)
            found = model.minimise(posed, initial if len(factors) == 1 else None)
        except InputError as error:
            if step is None:
                raise
            status = Status.UNBOUNDED if isinstance(error, NoEquilibriumError) else Status.STALLED
            yield step.as_last(status, f"Load step {number} of {len(factors)} failed. {error}")
            return
        before, step = step.t if step else 0.0, model.report(posed, found)
        if step.status is Status.STALLED and model.has_load_path:
            cut = _in_halves(model, history, before, t)
            if isinstance(cut, tuple):
                model.solver.warn(CUT)
                step, posed, found = cut
            elif cut not in (Status.STALLED, Status.UNBOUNDED):  # a limit of the user's
                step = step.as_last(cut, "")
        yield step
        if step.status is not Status.CONVERGED:
            return
        history = model.commit(posed, found)


def _in_halves(
    model: Model[History, Posed, Found], history: History, before: float, t: float
) -> tuple[Step, Posed, Found] | Status:
    """The end of the step from the load factor `before` to t, by way of its middle; or how a half has failed."""
    try:
        posed = model.pose((before + t) / 2, history)
        found = model.minimise(posed, None)
        if (status := model.report(posed, found).status) is not Status.CONVERGED:
            return status
        posed = model.pose(t, model.commit(posed, found))
        found = model.minimise(posed, None)
    except InputError:
        return Status.STALLED
    step = model.report(posed, found)
    return (step, posed, found) if step.status is Status.CONVERGED else step.status
