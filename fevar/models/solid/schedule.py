"""From the settings to the stages of a contact problem."""

import numpy as np

from fevar.fem.formula import Formula
from fevar.fem.space import Space
from fevar.models.schema import leaves
from fevar.models.solid.parameters import GEOMETRY, LOAD_STEPS
from fevar.models.solid.settings import Settings
from fevar.models.stages import Stage


def stages_of(settings: Settings, space: Space) -> list[Stage]:
    named = zip(settings.stage_names, (stage.steps or settings.steps or "auto" for stage in settings.stage))
    stages = []
    unnamed = None, settings.steps or ("auto" if settings.is_plastic or settings.is_large else 1)
    for number, (name, steps) in enumerate(list(named) or [unnamed]):
        is_rough = any((c.friction or c.adhesion) and acts_in(c.stages, name) for c in settings.contact)
        count = steps if isinstance(steps, int) else None
        turns = (
            _turns(settings, space, number)
            if count is None or settings.is_plastic or settings.is_large
            else ()
        )
        is_linear = all(c.tied or not acts_in(c.stages, name) for c in settings.contact)
        has_memory, is_large = is_rough or settings.is_plastic, settings.is_large
        stages.append(Stage(number, name, count, turns, has_memory, is_linear and not is_large, is_large))
    return stages


def acts_in(names: tuple[str, ...] | None, stage: str | None) -> bool:
    """Whether an entry with these `stages` does."""
    return names is None or stage in names


def acting_in(settings: Settings, stage: Stage) -> tuple[bool, ...]:
    """Whether each entry that may come and go acts in a stage, and whether each bolt is tightened in it."""
    lists = [entry.stages for entry in settings.fixed] + [entry.stages for entry in settings.contact]
    tightened = [settings.stage_number(bolt.stage) == stage.number for bolt in settings.bolt]
    return *(acts_in(names, stage.name) for names in lists), *tightened


def samples_of(stage: Stage) -> list[float]:
    """The load factors of its steps, or some that stand for automatic ones."""
    return (
        stage.equal_steps(stage.count)
        if stage.count
        else sorted({*stage.equal_steps(LOAD_STEPS.sampled), *stage.turns})
    )


def _turns(settings: Settings, space: Space, start: int) -> tuple[float, ...]:
    """Where a formula in t stops rising or falling, or begins to. A step across such a peak would not feel it."""
    factors, turns = start + np.linspace(0, 1, LOAD_STEPS.scanned + 1), set[float]()
    places = space.places[np.linspace(0, len(space.places) - 1, LOAD_STEPS.scanned_places).astype(int)]
    for formula in leaves(settings):
        if isinstance(formula, Formula) and "t" in formula.names:
            sampled = formula.through_time(places, factors[1:])
            if not np.isfinite(sampled).all():  # it need be defined only where it acts
                continue
            values = np.abs(sampled).mean(axis=1) if formula.varies_in_space else sampled[:, 0]
            changes = np.diff(values)
            senses = np.sign(changes) * (np.abs(changes) > GEOMETRY.rounding * np.abs(values).max())
            turns.update(factors[2:-1][senses[1:] != senses[:-1]].tolist())
    ordered = np.array(sorted(turns))
    return tuple(ordered[np.diff(ordered, prepend=-1) > 1.5 / LOAD_STEPS.scanned].tolist())
