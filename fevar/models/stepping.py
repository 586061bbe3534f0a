"""The one loop over a model's load steps, and what it does when one of them fails."""

from collections.abc import Iterator

from fevar.descent.result import Status
from fevar.errors import InputError
from fevar.models.interface import Found, History, Model, NoEquilibriumError, Posed
from fevar.models.step import Initial, Step


def load_steps(model: Model[History, Posed, Found], initial: Initial | None) -> Iterator[Step]:
    """Each load step's report. If a later step cannot be posed, the one before comes again, as the last."""
    factors, history, step = model.load_factors(), model.at_rest(), None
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
        yield (step := model.report(posed, found))
        if step.status is not Status.CONVERGED:
            return
        history = model.commit(posed, found)
