"""`fevar.minimize` beside SciPy's BFGS and L-BFGS-B on the ten large functions, at n = 1000.

    python tests/benchmarks/black_box.py

A cell has the gradients to reach NonOpt's value, or else the least value and the gradients spent on it.
"""

import time
import warnings

from scipy.optimize import minimize

import fevar
from fevar.validation.published import cases

SECONDS = 20
METHODS = {
    "fevar": (fevar.minimize, {}),
    "BFGS": ("BFGS", {"gtol": 0, "maxiter": 10**6}),
    "L-BFGS-B": ("L-BFGS-B", {"gtol": 0, "ftol": 0, "maxiter": 10**6, "maxfun": 10**6}),
}


def cell(case, method, options):
    benchmark, target, started = case.function(), case.figures[-1].target, time.perf_counter()
    counts = {"gradients": 0, "values": 0}

    def counted(name, function):
        def call(x):
            counts[name] += 1
            return function(x)

        return call

    def stop(intermediate_result):
        if intermediate_result.fun <= target or time.perf_counter() - started > SECONDS:
            raise StopIteration

    value, gradient = counted("values", benchmark.value), counted("gradients", benchmark.subgradient)
    result = minimize(value, case.start, jac=gradient, method=method, callback=stop, options=options)
    if result.fun <= target:
        return "{gradients:,} ({values:,} values)".format(**counts)
    timed_out = ", out of time" * (time.perf_counter() - started > SECONDS)
    return f"not reached: {result.fun:.7g} after {counts['gradients']:,}{timed_out}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", RuntimeWarning)
    print("| function | NonOpt's value | its gradients |", " | ".join(METHODS), "|")
    print("| --- " * (3 + len(METHODS)) + "|")
    for case in cases():
        if case.problem.startswith("large_"):
            figure = case.figures[-1]
            cells = " | ".join(cell(case, *method) for method in METHODS.values())
            print(
                f"| {case.problem.removeprefix('large_')} | {figure.value} | {figure.gradients:,} | {cells} |",
                flush=True,
            )
