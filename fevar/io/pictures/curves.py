"""Plots of one quantity against another: convergence, bounds, force and displacement."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fevar.io.pictures.style import ACCENT, SECOND, new_figure, tidy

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
            curve += [*values, np.nan]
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
    tidy(axes, "descent step", "relative size", counted=True)
    figure.legend(loc="outside lower center", frameon=False, ncols=3, fontsize="small")
    figure.suptitle(title)
    return figure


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


def force_figure(steps: Rows, title: str) -> Figure:
    figure = new_figure(6.4, 4.2)
    axes = figure.add_subplot()
    axes.plot(
        *([0, *(row[key] for row in steps)] for key in ("displacement", "force")),
        "o-",
        color=SECOND,
        markersize=4,
    )
    tidy(axes, "displacement", "force")
    figure.suptitle(title)
    return figure
