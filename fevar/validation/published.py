"""The benchmarks' starts and parameters, and the figures that were published for them."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial

import numpy as np

from fevar.arrays import Array
from fevar.descent.line_search import onto_plateau
from fevar.descent.paper import Controls, variant_a, variant_b
from fevar.validation import functions
from fevar.validation.large_functions import large_functions


@dataclass(frozen=True)
class Figure:
    """A published value, as it was printed, and the work that it took."""

    value: str
    iterations: int | None = None
    gradients: int | None = None

    @property
    def target(self) -> float:
        """The value plus half its last digit; 1e-15 for a printed 0. A "<" before it makes it a plain bound."""
        if self.value.startswith("<"):
            return float(self.value[1:])
        printed = Decimal(self.value)
        return float(printed + Decimal(5).scaleb(int(printed.as_tuple().exponent) - 1)) if printed else 1e-15


@dataclass(frozen=True)
class Miss:
    """Why a published value is not reached, and the `value` that is; `is_least` if none can be lower."""

    value: float
    cause: str
    is_least: bool = False


@dataclass(frozen=True)
class Case:
    """One method on one function. `method` is "A" or "B", with `controls`, or "default" for `minimize`.

    `figures` are in the order in which they are reached. `ends_at` is the critical point, if the run is
    to end at one that is no minimum.
    """

    problem: str
    method: str
    function: Callable[[], functions.Benchmark]
    start: Array
    figures: tuple[Figure, ...]
    controls: Controls | None = None
    long: bool = False
    miss: Miss | None = None
    ends_at: Array | None = None

    @property
    def name(self) -> str:
        return f"{self.problem}/{self.method}"

    @property
    def budget(self) -> int:
        """The gradients after which the run gives up."""
        return max(500_000, int(1.5 * (self.figures[-1].gradients or 0)))


def cases() -> list[Case]:
    """The paper's runs, `minimize` on each of its problems, and `minimize` on the large functions."""
    found = []
    for case in _paper_cases():
        found.append(case)
        if case.method == "A" and case.ends_at is None:
            found.append(replace(case, method="default", controls=None, figures=case.figures[-1:]))
            if case.problem.startswith("nesterov_smooth"):  # from (−1, 1, …) one lucky step can end the run
                found[-1] = replace(found[-1], start=np.r_[-1.05, case.start[1:]])
    found = [
        replace(case, long=bool(re.match(_LONG, case.name)), miss=_MISSES.get(case.name)) for case in found
    ]
    for name, (function, start) in large_functions(1000).items():
        figure = Figure(_NONOPT[name][0], None, _NONOPT[name][1])
        found.append(Case(f"large_{name}", "default", function, start, (figure,), long=True))
    return found


def _paper_cases() -> Iterator[Case]:
    def case(
        problem: str, method: str, function: Callable, start: object, controls: Controls, *figures: tuple
    ) -> Case:
        return Case(
            problem, method, function, np.array(start, float), tuple(Figure(*f) for f in figures), controls
        )

    yield case("wolfe", "A", functions.wolfe, [5, 4], variant_a(0.9), ("2.9e-12", 16, 28))

    q_max = {20: [(1.4, -10, 142, 246)], 50: [(9.6, -6, 126, 311), (1.9, -9, 175, 452), (2.0, -11, 200, 537)]}
    for n, rows in q_max.items():
        i = np.arange(1, n + 1)
        for name, start, shift in (
            ("plus", i, 0),
            ("mixed", np.where(i <= n / 2, i, -i), 0),
            ("tenth", i / 10, -2),
        ):
            figures = [(f"{digits}e{power + shift}", *counts) for digits, power, *counts in rows]
            yield case(
                f"q_max_{n}_{name}",
                "A",
                functions.q_max,
                start,
                replace(variant_a(0.5, slope=15), search=onto_plateau),
                *figures,
            )
            unit_steps = replace(variant_b(), search=lambda ray, radius, slope: radius)
            yield case(f"q_max_{n}_{name}", "B", functions.q_max, start, unit_steps, ("0.0", n, n))

    figures = [("1.74e-6", 14, 29), ("2.25e-9", 19, 37), ("1.26e-18", 29, 55)]
    yield case("rosenbrock", "A", functions.rosenbrock, [-1.9, 2], variant_a(1.5), *figures)
    yield case("rosenbrock", "B", functions.rosenbrock, [-1.9, 2], variant_b(), ("0.0", 12, 20))

    for n, (early, first, late, second) in {
        10: ("7.0e-10", 58, "4.6e-13", 123),
        40: ("2.2e-10", 69, "3.3e-14", 176),
        80: ("3.8e-10", 77, "3.0e-14", 194),
    }.items():
        function, start = partial(functions.hilbert, n), 4 / np.arange(1, n + 1)
        yield case(
            f"hilbert_{n}",
            "A",
            function,
            start,
            variant_a(math.sqrt(n)),
            (early, 40, first),
            (late, 100, second),
        )

    for n, (in_a, in_b) in {
        8: (("4e-26", 16_683, 124_040), ("0.0", 4109, 4779)),
        10: (("6.4e-16", 223_639, 1_773_929), ("9.9e-16", 31_600, 37_305)),
    }.items():
        name, ones = f"nesterov_smooth_{n}", [1] * (n - 1)
        yield case(name, "A", functions.nesterov_smooth, [-1, *ones], variant_a(0.5, slope=0.001), in_a)
        yield case(name, "B", functions.nesterov_smooth, [-1.05, *ones], variant_b(0.5), in_b)

    for n, figure in {
        3: ("2.6e-15", 4365, 13_691),
        4: ("3.8e-10", 25_766, 106_714),
        5: ("1.0e-8", 219_886, 1_124_623),
        6: ("<1e-9", 1_500_000),
    }.items():
        yield case(
            f"nesterov_nonsmooth_{n}",
            "A",
            functions.nesterov_nonsmooth,
            [-1] + [1] * (n - 1),
            variant_a(0.5),
            figure,
        )

    critical = case(
        "nesterov_critical", "A", functions.nesterov_piecewise_linear, [-1, 1], variant_a(0.5), ("0.25000",)
    )
    yield replace(critical, ends_at=np.array([0.0, -1.0]))

    for n, (from_start, from_scaling) in _EXPONENTIAL_SUMS.items():
        controls, squares = variant_a(5 * math.sqrt(n / 2), factor=0.1), 0.001 * np.arange(n) ** 2
        plain, scaled = (partial(functions.exponential_sum, n // 2, flag) for flag in (False, True))
        yield case(
            f"exponential_{n}_start", "A", plain, np.r_[-squares[::2], squares[1::2]], controls, from_start
        )
        yield case(f"exponential_{n}_scaled", "A", scaled, np.zeros(n), controls, from_scaling)
        if n == 4:  # from 0, all terms stay alike, and together make the best single exponential
            saddle = case("exponential_4_saddle", "A", plain, np.zeros(n), controls, ("8.55641e-2",))
            yield replace(saddle, ends_at=np.array([1.43 / 2, 1.43 / 2, 0.45, 0.45]))

    for name, entry, counts_a, counts_b in (
        ("zeros", 0, (56, 130), (70, 194)),
        ("ones", 1, (42, 102), (49, 137)),
    ):
        yield case(
            f"regression_{name}",
            "A",
            functions.regression,
            [entry] * 3,
            variant_a(0.5),
            ("0.0861942", *counts_a),
        )
        yield case(
            f"regression_{name}",
            "B",
            functions.regression,
            [entry] * 3,
            variant_b(0.5),
            ("0.0861942", *counts_b),
        )


_EXPONENTIAL_SUMS = {
    2: (("8.55641e-2", 10, 21), ("8.55641e-2", 14, 32)),
    4: (("8.75226e-3", 44, 124), ("8.75226e-3", 36, 118)),
    6: (("7.14509e-4", 95, 431), ("7.14509e-4", 90, 442)),
    8: (("5.57688e-5", 406, 2547), ("5.57688e-5", 381, 2512)),
    10: (("4.24248e-6", 2757, 22_075), ("4.24249e-6", 2766, 24_066)),
    12: (("3.17295e-7", 14_276, 140_700), ("3.17285e-7", 117_329, 2_529_382)),
    14: (("8.56e-7", 17_961, 180_065), ("3.17570e-7", 6114, 62_298)),
}
# NonOpt's published value and gradients at n = 1000: its cutting-plane method, with the accuracy settings.
_NONOPT = {
    "maxq": ("9.8e-3", 1996),
    "mxhilb": ("2.0e-6", 642),
    "chained_lq": ("-1412.799", 1182),
    "chained_cb3_1": ("1998.001", 2252),
    "chained_cb3_2": ("1998.000", 120),
    "active_faces": ("3.0e-9", 347),
    "brown_2": ("2.3e-8", 279),
    "chained_mifflin_2": ("-706.5434", 2190),
    "chained_crescent_1": ("3.3e-9", 53),
    "chained_crescent_2": ("9.5e-6", 631),
}
_LONG = r"q_max_50.*/[AB]|nesterov_smooth_(8/A|10)|nesterov_nonsmooth_(./A|6)|exponential_1\d"
_BELOW_THE_MINIMUM = Miss(
    4.242502e-6,
    "the published value lies below the least one on the stated grid, 4.2425003e-6.",
    is_least=True,
)
_ROUNDING = "the decrease that the Armijo test asks for falls below the rounding error of f."
_MISSES = {
    **{
        f"exponential_10_{kind}/{method}": _BELOW_THE_MINIMUM
        for kind in ("start", "scaled")
        for method in ("A", "default")
    },
    "nesterov_smooth_8/A": Miss(1e-20, _ROUNDING),
    "nesterov_nonsmooth_6/A": Miss(
        1e-3, "the paper took over 1,500,000 iterations, and this run ends at 500,000 gradients."
    ),
    "nesterov_nonsmooth_3/A": Miss(1e-9, _ROUNDING),
}
