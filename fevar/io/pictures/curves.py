"""Plots of one quantity against another: convergence, bounds, force and displacement."""

from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter

from fevar.io.pictures.style import ACCENT, SECOND, as_text, new_figure, tidy
from fevar.models.step import Curve

Rows = Sequence[Mapping[str, Any]]


def convergence_figure(history: Rows, tol: float, title: str) -> Figure:
    """For each solve, the energy's distance from its last value, and the stopping test's estimate."""
    figure = new_figure(6.4, 4.2)
    axes = figure.add_subplot()
    curves: list[list[float]] = [[], [], []]
    for _, group in groupby(history, lambda row: row["solve"]):
        steps, energies, errors = np.array(
            [[r["iteration"], r["energy"], r["error_estimate"]] for r in group], float
        ).T
        above = (energies - energies[-1]) / (abs(energies[-1]) or np.abs(energies).max() or 1)
        for curve, values in zip(curves, (steps, above, errors)):
            curve += [*values, np.nan] if len(values) > 1 else [*values]  # single steps form one curve
    few = len(history) < 60
    for values, colour, marker, label in (
        (curves[1], SECOND, "o", "energy above its last value"),
        (curves[2], ACCENT, "s", "error estimate of the stopping test"),
    ):
        shown = np.where(np.isfinite(values) & (np.array(values) > 0), values, np.nan)
        axes.plot(curves[0], shown, color=colour, marker=marker if few else "", markersize=4, label=label)
    axes.axhline(tol, color="0.4", linestyle="--", linewidth=1, label="tolerance")
    axes.set_ylim(max(min(tol, *(e for e in curves[1] + curves[2] + [tol] if e > 0)) / 10, 1e-17), 10)
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter(_power_of_ten)
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.set_xlim(-0.5, max([row["iteration"] for row in history] + [1]) + 0.5)
    tidy(axes, "descent step", "relative size", counted=True)
    figure.legend(loc="outside lower center", frameon=False, ncols=3, fontsize="small")
    figure.suptitle(title)
    return figure


def _power_of_ten(value: float, _position: float) -> str:
    """As plain text. Matplotlib's own labels are formulas, whose parsing takes a third of the picture's time."""
    return "10" + str(round(np.log10(value))).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def bounds_figure(levels: Rows, title: str) -> Figure:
    figure = new_figure(9.6, 4)
    values, widths = figure.subplots(1, 2)
    dofs, lower, upper = (
        np.array([row[key] for row in levels]) for key in ("dofs", "lower_bound", "upper_bound")
    )
    values.fill_between(dofs, lower, upper, color="0.92")
    values.semilogx(dofs, upper, "o-", color=ACCENT, label="upper bound")
    values.semilogx(dofs, lower, "s-", color=SECOND, label="lower bound")
    values.ticklabel_format(axis="y", useOffset=False)
    values.legend(frameon=False)
    widths.loglog(dofs, (upper - lower) / upper, "o-", color="0.2")
    tidy(values, "unknowns", "Cheeger constant")
    tidy(widths, "unknowns", "relative width")
    figure.suptitle(title)
    return figure


def force_figure(
    curves: Mapping[Curve, Sequence[tuple[float, float]]], stages: Sequence[str | None], title: str
) -> Figure:
    """A panel for each labelled list of displacements and forces. Arrows show the way, so that a loop can be read.

    `stages` has the stage of each point. Each gets a colour.
    """
    columns = min(len(curves), 3)
    rows = -(-len(curves) // columns)
    figure = new_figure(max(6.4, 4.2 * columns), 0.6 + 3.6 * rows)
    for number, (label, points) in enumerate(curves.items(), 1):
        axes = figure.add_subplot(rows, columns, number)
        path = np.reshape(points, (-1, 2))
        for count, stage in enumerate(dict.fromkeys(stages)):
            rows_of_stage = np.flatnonzero([name == stage for name in stages])
            stretch = path[max(rows_of_stage[0] - 1, 0) : rows_of_stage[-1] + 1]
            colour, name = (f"C{count}", as_text(f"stage {stage}")) if stage else (SECOND, None)
            axes.plot(*stretch.T, "o-", color=colour, markersize=4, label=name, zorder=2 + 1 / (count + 1))
        if any(stages) and number == 1:
            axes.legend(frameon=False, fontsize="small")
        moves = [(start, end) for start, end in pairwise(path) if start[0] != end[0]]
        turns_back = len({start[0] < end[0] for start, end in moves}) > 1
        for start, end in moves[:: len(moves) // 12 + 1] if turns_back else ():
            style = {"arrowstyle": "->", "color": SECOND, "shrinkA": 0, "shrinkB": 0}
            axes.annotate("", tuple(0.4 * start + 0.6 * end), tuple(0.5 * (start + end)), arrowprops=style)
        axes.set_title(as_text(label.title), fontsize="medium")
        axes.locator_params(axis="x", nbins=5)
        tidy(axes, label.across, label.up)
    figure.suptitle(title)
    return figure


def benchmarks_figure(runs: Sequence[tuple[str, Sequence[tuple[int, float]], Rows]]) -> Figure:
    """A panel for each problem, from each run's name "problem/method", its curve and its published rows."""
    problems = list(dict.fromkeys(name.partition("/")[0] for name, *_ in runs))
    columns = min(len(problems), 5)
    rows = -(-len(problems) // columns)
    figure = Figure(figsize=(max(3 * columns, 6), 2.3 * rows + 1.2))
    figure.subplots_adjust(
        0.8 / figure.get_figwidth(),
        0.9 / figure.get_figheight(),
        0.98,
        1 - 0.4 / figure.get_figheight(),
        0.3,
        0.45,
    )
    colours = {"A": SECOND, "B": "#1a9850", "default": ACCENT}
    for number, problem in enumerate(problems, 1):
        axes = figure.add_subplot(rows, columns, number, xscale="log", yscale="log")
        chosen = [run for run in runs if run[0].partition("/")[0] == problem]
        least = min(value for _, curve, _ in chosen for _, value in curve)
        shift = 0.0 if 0 <= least < 1e-2 * chosen[0][1][0][1] or 0 <= least < 1 else least - 1e-7 * abs(least)
        for name, curve, published in chosen:
            colour = colours[name.partition("/")[2]]
            axes.plot([max(g, 1) for g, _ in curve], [max(v - shift, 1e-30) for _, v in curve], color=colour)
            marks = [
                (r["published_gradients"], float(r["published_value"].lstrip("<")) - shift) for r in published
            ]
            if len(chosen) == 1 or not name.endswith("default"):
                axes.plot(
                    *zip(*[(g or np.nan, max(v, 1e-30)) for g, v in marks]),
                    "o",
                    color=colour,
                    fillstyle="none",
                )
        axes.set_title(problem + ", less its least value" * bool(shift), fontsize="small")
        axes.minorticks_off()
        axes.tick_params(labelsize="x-small")
        tidy(axes, "", "")
    handles = [Line2D([], [], color=colour) for colour in colours.values()]
    handles.append(Line2D([], [], color="0.3", marker="o", fillstyle="none", linestyle=""))
    labels = ["variant A", "variant B", "minimize", "published"]
    figure.legend(
        handles, labels, loc="lower center", ncols=4, frameon=False, title="value against gradients"
    )
    return figure


def sweep_figure(rows: Rows, keys: Sequence[str], quantity: str) -> Figure:
    """`quantity` against the key with the most values, with a line for each combination of the others."""
    along = max(keys, key=lambda key: len({str(row[key]) for row in rows}))
    numeric = all(type(row[along]) in (int, float) for row in rows)
    lines: dict[str, list[tuple[Any, float]]] = {}
    for row in rows:
        label = ", ".join(f"{key} = {row[key]}" for key in keys if key != along)
        value = row.get(quantity) if row["status"] == "converged" else None
        position = row[along] if numeric else as_text(str(row[along]))
        lines.setdefault(as_text(label), []).append((position, np.nan if value is None else value))
    figure = new_figure(6.4, 4.2)
    axes = figure.add_subplot()
    for label, points in lines.items():
        axes.plot(*zip(*(sorted(points) if numeric else points)), "o-" if numeric else "o", label=label)
    if numeric and 0 < 100 * min(row[along] for row in rows) <= max(row[along] for row in rows):
        axes.set_xscale("log")
    tidy(
        axes,
        as_text(along),
        quantity.replace("_", " "),
        counted=numeric and axes.get_xscale() == "linear" and all(type(row[along]) is int for row in rows),
    )
    if 1 < len(lines) <= 12:
        axes.legend(frameon=False, fontsize="small")
    return figure
