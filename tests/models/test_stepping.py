"""A load step that stalls is taken in two halves."""

import pytest

from harness import DISGUISES, PLAIN
from solids import box, solve, warned


def slide_over_waves(disguise, **keys):
    """In one step, the gaps are first linearised two wavelengths from where the block ends."""
    waves = {"shape": "formula", "distance": "y + 0.2 - 0.2*cos(10*x)"}
    return solve(
        disguise.mesh(box([1, 0.5], [12, 4])),
        fixed={"on": "y > 0.499", "value": [1.3, -0.2]},
        contact={"on": "y < 1e-9", "obstacle": waves, "sliding": "large"},
        **keys,
    )


@pytest.mark.parametrize("disguise", [PLAIN, DISGUISES["renumbered"]], ids=["plain", "renumbered"])
def test_a_step_that_stalls_ends_as_two_steps_would(disguise):
    cut, stepped = slide_over_waves(disguise), slide_over_waves(disguise, steps=2)
    assert (cut.status, cut.energy) == ("converged", pytest.approx(stepped.energy, rel=1e-6))
    assert warned(cut, "two halves")
    assert not warned(stepped, "two halves")
    assert "steps" not in cut.summary


def test_a_limit_that_is_met_in_a_half_is_reported():
    whole = slide_over_waves(PLAIN).summary["iterations"]
    assert slide_over_waves(PLAIN, solver={"max_iterations": whole - 2}).status == "iteration_limit"
