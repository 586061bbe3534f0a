"""Run a published case, and set our figures beside the published ones."""

import time
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from fevar.descent.function import Function
from fevar.descent.loop import descend
from fevar.descent.minimize.interface import minimize
from fevar.descent.norms import euclidean, hessian_norm
from fevar.descent.paper import PaperMethod
from fevar.descent.result import Limits, Point, Status, Work
from fevar.validation.published import Case


@dataclass
class Outcome:
    """`rows` has, for each published figure, ours when it was first reached, or else at the end.

    `verdict` is "reached", "explained" for a miss that is no worse than documented, or "missed".
    """

    name: str
    verdict: str
    rows: list[dict[str, Any]]
    seconds: float
    cause: str = ""
    curve: list[tuple[int, float]] = field(default_factory=list, repr=False)  # gradients and value


def run_case(case: Case) -> Outcome:
    started, benchmark, work = time.perf_counter(), case.function(), Work()
    function = Function(benchmark.value, benchmark.subgradient, work)
    rows: list[dict[str, Any]] = []
    last = Point(case.start, benchmark.value(case.start))
    curve = [(0, last.value)]

    def row(reached: bool) -> dict[str, Any]:
        published = {f"published_{name}": entry for name, entry in asdict(case.figures[len(rows)]).items()}
        ours = {"iterations": work.iterations, "gradients": work.gradients, "values": work.values}
        return {"reached": reached, "value": last.value} | ours | published

    def observe(point: Point) -> Status | None:
        nonlocal last
        last = point
        if work.gradients > 1.01 * curve[-1][0]:
            curve.append((work.gradients, point.value))
        while len(rows) < len(case.figures) and point.value <= case.figures[len(rows)].target:
            rows.append(row(True))
        at_known_least = case.miss and case.miss.is_least and point.value <= case.miss.value
        return Status.INTERRUPTED if len(rows) == len(case.figures) or at_known_least else None

    def callback(intermediate_result: Any) -> None:
        work.iterations += 1
        if observe(Point(intermediate_result.x, intermediate_result.fun)) or work.gradients >= case.budget:
            raise StopIteration

    with np.errstate(all="ignore"):
        if case.controls is None:
            minimize(function.value, case.start, jac=function.subgradient, callback=callback)
        else:
            hessian = benchmark.hessian if case.method == "B" else None
            norm = (lambda x: hessian_norm(hessian(x))) if hessian else lambda _: euclidean
            method = PaperMethod(function, norm, case.controls, stop=lambda point, found: False)
            descend(method, last, work, Limits(gradients=case.budget), observe)
    curve.append((work.gradients, last.value))
    reached = len(rows) == len(case.figures) and (
        case.ends_at is None or np.allclose(last.x, case.ends_at, atol=5e-3)
    )
    while len(rows) < len(case.figures):
        rows.append(row(False))
    explained = case.miss is not None and last.value <= case.miss.value
    verdict = "reached" if reached else "explained" if explained else "missed"
    cause = case.miss.cause if case.miss and verdict == "explained" else ""
    return Outcome(case.name, verdict, rows, time.perf_counter() - started, cause, curve)


def gradient_ratios(outcomes: list[Outcome]) -> dict[str, float]:
    """For `minimize`: the geometric mean of our gradients over the published ones, where both are known."""
    means = {}
    for name, is_large in (("variant A", False), ("NonOpt", True)):
        rows = [
            o.rows[-1]
            for o in outcomes
            if o.name.endswith("/default") and o.name.startswith("large_") == is_large
        ]
        ratios = [
            r["gradients"] / r["published_gradients"]
            for r in rows
            if r["reached"] and r["published_gradients"]
        ]
        if ratios:
            means[name] = float(np.exp(np.mean(np.log(ratios))))
    return means
