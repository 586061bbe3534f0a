"""The count of the iterations: when the norm is renewed, when the proof is tried, and when the descent has stalled."""

import math

from fevar.splitting.parameters import SCHEDULE


class Progress:
    def __init__(self) -> None:
        self.count = 0
        self._renewal, self._check = SCHEDULE.first_renewal, SCHEDULE.check
        self._gained, self._least_error, self._least_value = 0, math.inf, math.inf  # at the latest gain

    @property
    def is_renewal_due(self) -> bool:
        return self.count >= self._renewal

    def renewed(self) -> None:
        """The renewals grow rare, so that the factorisations are few."""
        self._renewal = self.count + min(max(self.count, SCHEDULE.first_renewal), SCHEDULE.longest)

    def renew_now(self) -> None:
        self._renewal = self.count

    @property
    def is_check_due(self) -> bool:
        return self.count >= self._check

    def checked(self, spent: int = 0) -> None:
        """A proof that has failed after so many steps is not tried again before the descent has had as many."""
        self._check = self.count + max(SCHEDULE.check, spent)

    @property
    def proof_steps(self) -> int:
        """What each half of a proof may take."""
        return SCHEDULE.proof_steps + int(SCHEDULE.proof_share * self.count)

    def note_error(self, error: float) -> None:
        if error < self._least_error / SCHEDULE.gain:
            self._gained, self._least_error = self.count, error

    def note_value(self, value: float, worth: float) -> None:
        """A fall of this `worth` is a gain too. Without convexity, the error may grow on the way to a lower valley."""
        if value < self._least_value - worth:
            self._gained, self._least_value, self._least_error = self.count, value, math.inf

    @property
    def has_stalled(self) -> bool:
        return self.count >= min(2 * self._gained + SCHEDULE.patience, SCHEDULE.most)
