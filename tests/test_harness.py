"""The harness fails a job that deserves it."""

import pytest

from harness import DISGUISES, Outcome, check_disguise, check_drawn, check_ladder

FAULTS = {
    "a stall": lambda rung: Outcome("stalled" if rung.is_graded else "converged", 1 + 1 / rung.factor, 10),
    "a growing error": lambda rung: Outcome("converged", 1 + rung.factor / 100, 10),
    "a count that follows the cells": lambda rung: Outcome(
        "converged", 1 + 1 / rung.factor, 10 * rung.factor
    ),
    "thin cells": lambda rung: Outcome("converged", 4 if rung.is_one_sided else 1 + 1 / rung.factor, 10),
}


def test_a_sound_job_passes():
    check_ladder(lambda rung, _: Outcome("converged", 1 + 1 / rung.factor, 10), exact=1)


@pytest.mark.parametrize("fault", FAULTS)
def test_the_ladder_finds(fault):
    with pytest.raises(AssertionError):
        check_ladder(lambda rung, _: FAULTS[fault](rung), exact=1)


def test_a_disguise_finds_an_answer_that_hangs_on_the_units():
    with pytest.raises(AssertionError):
        check_disguise(
            lambda _, guise: Outcome("converged", 1 + 1e-3 * guise.length, 10), DISGUISES["other units"]
        )


def test_one_wrong_seed_is_found():
    with pytest.raises(AssertionError):
        check_drawn(lambda seed: "wrong" if seed == 7 else "right", range(10), ["right"])
