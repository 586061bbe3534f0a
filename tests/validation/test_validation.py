from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np
import pytest

import fevar
from fevar.cli.validate import EXACT
from fevar.validation import functions, published
from fevar.validation.runner import gradient_ratios, run_case

CASES = {case.name: case for case in published.cases()}
# Variant A takes minutes on each of the others; `fevar validate --full` runs them.
AFFORDABLE = [
    n
    for n, case in CASES.items()
    if case.method != "A" or 0 < (case.figures[-1].gradients or case.ends_at is not None) < 130_000
]
# The last digits of its start decide which valley it follows, and some valleys end above the published value.
CHAOTIC = "exponential_14_scaled/default"


@cache
def outcome(name):
    return run_case(CASES[name])


def is_slow(name):
    return CASES[name].long or name.startswith(("nesterov", "q_max", "exponential_8"))


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * is_slow(n)) for n in AFFORDABLE if n != CHAOTIC]
)
def test_published_value(name):
    assert outcome(name).verdict in (("reached", "explained") if CASES[name].miss else ("reached",))


@pytest.mark.slow
def test_the_chaotic_case_reaches_its_value_from_starts_that_differ_by_rounding(monkeypatch):
    """Two of six must, with a third of the published gradients."""
    case = CASES[CHAOTIC]
    monkeypatch.setattr(published.Case, "budget", case.figures[-1].gradients // 3)
    outcomes = (run_case(replace(case, start=case.start + k * 1e-13)) for k in range(6))
    reached = (found for found in outcomes if found.verdict == "reached")
    assert len(list(islice(reached, 2))) == 2


@pytest.mark.slow
def test_minimize_needs_fewer_gradients_than_published():
    ratios = gradient_ratios(
        [outcome(name) for name in CASES if name.endswith("/default") and name != CHAOTIC]
    )
    assert ratios["variant A"] <= 0.8
    assert ratios["NonOpt"] <= 1


LONG_EXACT = (
    "cheeger",
    "p_laplacian_extremes",
    "p_laplacian_second",
    "hertz_3d_q",
    "spence",
    "cattaneo",
    "cyclic",
    "perforated",
    "brinell",
    "prandtl",
    "bolted",
    "twisted_shaft",
    "nafems_nl1",
    "burst_sphere",
    "o_ring",
    "squeezed_block",
    "flattened_hose",
)


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * n.startswith(LONG_EXACT)) for n in EXACT]
)
def test_exact_solution(name):
    assert [check for check in EXACT[name](fevar.run) if not check.passed] == []


@pytest.mark.parametrize("name", [name for name in CASES if name.endswith("/default") and name != CHAOTIC])
def test_the_benchmarks_subgradients_are_right(name):
    benchmark = CASES[name].function()
    assert fevar.check_subgradient(benchmark.value, CASES[name].start + 0.01, benchmark.subgradient)


def test_targets_add_half_a_digit():
    targets = [published.Figure(text).target for text in ("2.9e-12", "-1412.799", "0.0", "<1e-9")]
    assert targets == [2.95e-12, -1412.7985, 1e-15, 1e-9]


@pytest.mark.slow
def test_no_sum_of_five_exponentials_has_the_published_error():
    """An error that alternates 11 times bounds every other sum's from below (de la Vallée Poussin)."""
    case, t = CASES["exponential_10_start/default"], np.linspace(1, 10, 2001)
    benchmark = functions.exponential_sum(5, scaled=False)
    with np.errstate(over="ignore", invalid="ignore"):  # long trial steps overflow the exponentials
        x = fevar.minimize(benchmark.value, case.start, jac=benchmark.subgradient).x
    error = 1 / t - x[:5] @ np.exp(-np.outer(x[5:], t))
    peaks = [np.abs(part).max() for part in np.split(error, np.flatnonzero(np.diff(np.sign(error))) + 1)]
    assert len(peaks) == 11
    assert min(peaks) > 4.242495e-6


def test_the_command_saves_its_table_and_picture(cli, tmp_path):
    done = cli("validate", "wolfe", "hertz_2d", "--json")
    assert done.code == 0
    assert {row["case"] for row in done.json["benchmarks"]} == {"wolfe/A", "wolfe/default"}
    assert done.json["benchmarks"][0]["published_gradients"] == 28
    assert {path.name for path in (tmp_path / "outputs/validate").iterdir()} == {
        "summary.json",
        "benchmarks.csv",
        "exact.csv",
        "convergence.png",
    }
    assert cli("validate", "wolf_e_x").code == 2


def test_a_miss_gives_exit_code_1(cli, monkeypatch):
    impossible = replace(CASES["wolfe/default"], figures=(published.Figure("-1.0"),))
    monkeypatch.setattr(published, "cases", lambda: [impossible])
    done = cli("validate", "wolfe", "--no-plot")
    assert done.code == 1
    assert "MISSED" in done.out
