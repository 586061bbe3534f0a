"""Earlier incumbents of a quotient, which show a crawl along a valley, and the long step that cuts it short."""

from collections.abc import Callable

from fevar.descent.parameters import SEARCH
from fevar.energy.evaluation import Evaluation
from fevar.splitting.parameters import SCHEDULE


class Landmarks:
    """One is set at regular counts. `older` is the last but one."""

    def __init__(self, start: Evaluation) -> None:
        self.older = self._newer = start
        self._due = SCHEDULE.landmark

    def long_step(self, count: int, here: Evaluation, value: Callable[[Evaluation], float]) -> Evaluation:
        """If a landmark is due: on along the way from the last one, twice as far while the value falls. Else `here`."""
        if count < self._due:
            return here
        best, way = here, here.x - self._newer.x
        for doubling in range(SEARCH.doublings):
            there = Evaluation(here.energy, here.x + 2**doubling * way)
            if not value(there) < value(best):
                break
            best = there
        self.older, self._newer, self._due = self._newer, best, count + SCHEDULE.landmark
        return best
