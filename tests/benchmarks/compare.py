"""fevar beside its peers, on the same discrete problems at a measured error of 1e-6 in the energy.

    python tests/benchmarks/compare.py [PROBLEM ...]

Each solver, fevar too, runs at the loosest power of ten for its tolerance that meets the error. A peer's
formulation is the fastest on a coarse copy of the problem, and its linear algebra the fastest at full size.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
from isolated import isolated
from peers import applicable

import fevar
from fevar.io.pictures.style import ACCENT, SECOND, new_figure, save, tidy
from problems import PROBLEMS, discrete, levels_of

ERROR, POWERS = 1e-6, range(1, 12)
GENERAL, WITHOUT_LEVELS = ("Clarabel", "PIQP", "OSQP"), "fevar, without levels"


def ours(problem, mesh, tol, coarse=None, with_levels=True, norm="adaptive"):
    if coarse is not None:
        fevar.run(problem, coarse, norm=norm)  # so that no import is timed
    levels = levels_of(mesh)[0 if with_levels else -1 :]
    solution = fevar.run(problem, levels[0], refine=len(levels) - 1, tol=tol, norm=norm)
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


class Contest:
    def __init__(self, problem, mesh, goal=ERROR):
        self.form, self.goal = discrete(problem, mesh), goal
        self.least = self.form.energy(ours(problem, mesh, 1e-4 * goal)["u"][self.form.free])

    def loosest(self, attempt, power):
        return loosest(attempt, self._error, power, self.goal)

    def _error(self, run):
        u = run.pop("u")
        return self.form.energy(u if len(u) == len(self.form.load) else u[self.form.free]) / self.least - 1


def loosest(attempt, error_of, power, goal=ERROR):
    """From a first guess of the power, the run at the loosest tolerance that meets the error; or None."""
    best, direction = None, 0
    while power in POWERS and (run := attempt(10.0**-power)):
        error = abs(error_of(run))
        if met := error <= goal:
            best = run | {"error": error, "power": power}
        if direction == (1 if met else -1) or (met and error > goal / 10):
            break
        direction = -1 if met else 1
        power += direction
    return best


def own_run(contest, problem, mesh, coarse_mesh, with_levels):
    """The quicker of two. It also says what fevar takes to prove the error, which is to run at that `tol`."""

    def attempt(tol):
        return isolated(ours, problem, mesh, tol, coarse_mesh, with_levels)

    run = contest.loosest(attempt, 6)
    run["seconds"] = min(run["seconds"], attempt(10.0 ** -run["power"])["seconds"])
    proved = attempt(ERROR)
    return run | {"proved": [proved["seconds"], proved["factorizations"]]}


def compare(name):
    problem, make_mesh = PROBLEMS[name]
    coarse_mesh, mesh = make_mesh(1), make_mesh(0)
    coarse, full = Contest(problem, coarse_mesh), Contest(problem, mesh)
    runs = {"fevar": own_run(full, problem, mesh, coarse_mesh, with_levels=True)}
    if mesh.parent:
        runs[WITHOUT_LEVELS] = own_run(full, problem, mesh, coarse_mesh, with_levels=False)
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
        rivals = [run["seconds"] for other, run in runs.items() if run and other in GENERAL]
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
    return {"problem": name, "unknowns": len(full.form.free), "runs": runs}


def fastest_peer(row):
    peers = {peer: run for peer, run in row["runs"].items() if run and peer in GENERAL}
    return min(peers, key=lambda peer: peers[peer]["seconds"])


def table(rows):
    yield "| problem | unknowns | solver | seconds | MB | factorisations | error | against fevar |"
    yield "| --- | --- | --- | --- | --- | --- | --- | --- |"
    for row in rows:
        owns = [run["seconds"] for solver, run in row["runs"].items() if solver.startswith("fevar")]
        for solver, run in row["runs"].items():
            start = f"| {row['problem']} | {row['unknowns']:,} " if solver == "fevar" else "| | "
            if run is None:
                yield f"{start}| {solver} | over 3 times the fastest peer's | | | | |"
                continue
            ratios = [f"{run['seconds'] / own:.1f}×" for own in owns]
            remark = (
                "proved in {:.2f} s and {}".format(*run["proved"]) if "proved" in run else "; ".join(ratios)
            )
            figures = f"{run['seconds']:.2f} | {run['megabytes']:.0f} | {run['factorizations']} | {run['error']:.0e}"
            yield f"{start}| {solver} | {figures} | {remark} |"


def figure(rows):
    drawn = new_figure(7.5, 4.2)
    axes, places = drawn.add_subplot(xscale="log"), -np.arange(len(rows))
    for shift, colour, label, pick in (
        (0.2, SECOND, "fevar", lambda _: "fevar"),
        (-0.2, ACCENT, "fastest general solver", fastest_peer),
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
