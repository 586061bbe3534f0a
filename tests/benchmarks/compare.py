"""fevar beside its peers, on the same discrete problems at a measured error of 1e-6 in the energy.

    python tests/benchmarks/compare.py [PROBLEM ...]

Each solver, fevar too, runs at the loosest power of ten for its tolerance that meets the error. A peer's
formulation is the fastest on a coarse copy of the problem, and its linear algebra the fastest at full size.
"""

import json
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from isolated import isolated
from peers import applicable

import fevar
from fevar.io.pictures.style import ACCENT, SECOND, new_figure, save, tidy
from fevar.linalg import Layout, analyse
from fevar.linalg.pattern import lower_triangle
from problems import PROBLEMS, discrete

ERROR, POWERS = 1e-6, range(3, 12)


def ours(problem, mesh, tol, coarse=None):
    if coarse is not None:
        fevar.run(problem, coarse)  # so that no import is timed
    solution = fevar.run(problem, replace(mesh), tol=tol)  # a copy, which has nothing cached
    u = (
        solution.fields["displacement"][:, : mesh.dimension]
        if "displacement" in solution.fields
        else solution.fields["u"]
    )
    return {"u": u.ravel(), "seconds": solution.seconds, "factorizations": solution.factorizations}


def theirs(solver, form, tol, options):
    solve = solver(form, tol, **options)
    started = time.perf_counter()
    u, factorizations = solve()
    return {"u": u, "seconds": time.perf_counter() - started, "factorizations": factorizations}


def one_factorization(form, mesh):
    """Seconds for fevar to factorise a matrix of this problem's pattern once more."""
    matrix = form.matrix + sum(rows.T @ rows for rows, *_ in form.norms)
    pattern, values = lower_triangle(matrix, np.ones(len(form.load), dtype=bool))
    factor, times = analyse(pattern, Layout(form.free, mesh.points)), []
    for _ in range(3):
        started = time.perf_counter()
        factor.update(values)
        times.append(time.perf_counter() - started)
    return min(times)


class Contest:
    def __init__(self, problem, mesh):
        self.form = discrete(problem, mesh)
        self.least = self.form.energy(ours(problem, mesh, 1e-10)["u"][self.form.free])

    def loosest(self, attempt, power):
        return loosest(attempt, self._error, power)

    def _error(self, run):
        u = run.pop("u")
        return self.form.energy(u if len(u) == len(self.form.load) else u[self.form.free]) / self.least - 1


def loosest(attempt, error_of, power):
    """From a first guess of the power, the run at the loosest tolerance that meets the error; or None."""
    best, direction = None, 0
    while power in POWERS and (run := attempt(10.0**-power)):
        error = abs(error_of(run))
        if met := error <= ERROR:
            best = run | {"error": error, "power": power}
        if direction == (1 if met else -1) or (met and error > ERROR / 10):
            break
        direction = -1 if met else 1
        power += direction
    return best


def compare(name):
    problem, make_mesh = PROBLEMS[name]
    coarse_mesh, mesh = make_mesh(1), make_mesh(0)
    coarse, full = Contest(problem, coarse_mesh), Contest(problem, mesh)
    runs = {"fevar": full.loosest(lambda tol: isolated(ours, problem, mesh, tol, coarse_mesh), 6)}
    again = isolated(ours, problem, mesh, 10.0 ** -runs["fevar"]["power"], coarse_mesh)
    runs["fevar"]["seconds"] = min(runs["fevar"]["seconds"], again["seconds"])
    for peer, (solver, formulations, methods) in applicable(problem).items():
        trials = [
            (trial["seconds"], trial["power"], formulation)
            for formulation in formulations
            if (
                trial := coarse.loosest(
                    lambda tol, s=solver, o=formulation | methods[0]: theirs(s, coarse.form, tol, o), 6
                )
            )
        ]
        _, power, formulation = min(trials, key=lambda trial: trial[0])
        rivals = [run["seconds"] for other, run in runs.items() if other != "fevar" and run]
        limit, best = 3 * min(rivals) + 5 if rivals else 600, None
        for method in methods:
            options = formulation | method

            def attempt(tol, solver=solver, options=options, limit=limit):
                return isolated(theirs, solver, full.form, tol, options, timeout=limit)

            run = attempt(10.0 ** -best["power"]) if best else full.loosest(attempt, power)
            if run and (
                not best or run["seconds"] < best["seconds"]
            ):  # the method does not change the iterates
                run.pop("u", None)
                best = (best or {}) | run | {"options": options}
                limit = best["seconds"] + 3
        runs[peer] = best
    unit = one_factorization(full.form, mesh)
    return {"problem": name, "unknowns": len(full.form.free), "unit": unit, "runs": runs}


def fastest_peer(row):
    peers = {peer: run for peer, run in row["runs"].items() if run and peer not in ("fevar", "active set")}
    return min(peers, key=lambda peer: peers[peer]["seconds"])


def table(rows):
    yield "| problem | unknowns | solver | seconds | MB | factorisations | error | against fevar |"
    yield "| --- | --- | --- | --- | --- | --- | --- | --- |"
    for row in rows:
        own = row["runs"]["fevar"]["seconds"]
        for solver, run in row["runs"].items():
            start = f"| {row['problem']} | {row['unknowns']:,} " if solver == "fevar" else "| | "
            if run is None:
                yield f"{start}| {solver} | over 3 times the fastest peer's | | | | |"
                continue
            remark = f"{own / row['unit']:.0f} units" if solver == "fevar" else f"{run['seconds'] / own:.1f}×"
            figures = f"{run['seconds']:.2f} | {run['megabytes']:.0f} | {run['factorizations']} | {run['error']:.0e}"
            yield f"{start}| {solver} | {figures} | {remark} |"


def figure(rows):
    drawn = new_figure(7.5, 4.2)
    axes, places = drawn.add_subplot(xscale="log"), -np.arange(len(rows))
    for shift, colour, label, pick in (
        (0.2, SECOND, "fevar", lambda _: "fevar"),
        (-0.2, ACCENT, "fastest peer", fastest_peer),
    ):
        bars = axes.barh(
            places + shift,
            [row["runs"][pick(row)]["seconds"] for row in rows],
            0.38,
            color=colour,
            label=label,
        )
    ratios = [row["runs"][fastest_peer(row)]["seconds"] / row["runs"]["fevar"]["seconds"] for row in rows]
    axes.bar_label(
        bars, [f" {fastest_peer(row)}, {ratio:.1f}×" for row, ratio in zip(rows, ratios)], fontsize="small"
    )
    axes.set_yticks(
        places, [f"{row['problem']}\n{row['unknowns']:,} unknowns" for row in rows], fontsize="small"
    )
    axes.margins(x=0.25)
    tidy(axes, "seconds to a relative error of 1e-6 in the energy", "")
    drawn.legend(loc="outside upper center", ncols=2, frameon=False)
    return drawn


if __name__ == "__main__":
    folder, rows = Path("outputs/benchmark"), []
    folder.mkdir(parents=True, exist_ok=True)
    for name in sys.argv[1:] or PROBLEMS:
        rows.append(compare(name))
        print(*list(table(rows[-1:]))[0 if len(rows) == 1 else 2 :], sep="\n", flush=True)
        (folder / "runs.json").write_text(json.dumps(rows, indent=1))
        save(figure(rows), folder / "speed.png")
