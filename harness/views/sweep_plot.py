"""The plot of a sweep."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lotproof.studies.sweep import Point

from .canvas import canvas, colour, label, marker, plain_numbers, save
from .words import number, objective_of


def plot_sweep(points: Sequence[Point], path: Path) -> None:
    """Cost and excess against the first parameter, in a column for each value of a second."""
    first, *second = points[0].values
    columns: dict[str, list[Point]] = {}
    for point in points:
        title = ", ".join(f"{key} = {number(point.values[key])}" for key in second)
        columns.setdefault(title, []).append(point)
    with canvas(max(7, 3 * len(columns)), 6) as figure:
        panels = figure.subplots(2, len(columns), sharex=True, sharey="row", squeeze=False)
        for (top, bottom), (title, group) in zip(panels.T, columns.items(), strict=True):
            xs = [point.values[first] for point in group]
            numeric = all(isinstance(x, (int, float)) and not isinstance(x, bool) for x in xs)
            group = sorted(group, key=lambda point: point.values[first]) if numeric else group
            xs = sorted(xs) if numeric else [label(x) for x in xs]
            for i, results in enumerate(zip(*(point.results for point in group), strict=True)):
                style = {"color": colour(i), "marker": marker(i), "fillstyle": "none", "lw": 1.2}
                style["linestyle"] = "-" if numeric else "none"
                costs = np.array([r.cost for r in results], dtype=float)
                top.plot(xs, costs, label=label(results[0].method), **style)
                excess = 100 * np.array([r.excess for r in results], dtype=float)
                bottom.plot(xs, excess.round(6), **style)
            for x, point in zip(xs, group, strict=True):
                if (best := point.results[0]).cost is None:
                    top.axvline(x, color="#777777", linestyle=":", linewidth=1)
                    place = {"xycoords": top.get_xaxis_transform(), "ha": "right", "va": "top"}
                    top.annotate(best.status, (x, 0.98), rotation=90, color="#777777", **place)
            top.set_title(label(title))
            bottom.set_xlabel(label(first))
            if numeric:
                bottom.set_xscale("log" if 0 < 50 * xs[0] < xs[-1] else "linear")
                plain_numbers(bottom.xaxis)
            else:
                bottom.set_xlim(-0.5, len(xs) - 0.5)
            plain_numbers(top.yaxis)
            plain_numbers(bottom.yaxis, "%")
        if not any(abs(r.excess or 0) > 1e-8 for point in points for r in point.results):
            panels[1, 0].set_ylim(-0.05, 1)
        panels[0, 0].set_ylabel(word := objective_of(points[0].results))
        panels[1, 0].set_ylabel("profit lost" if word == "profit" else "excess over the optimum")
        figure.legend(
            *panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=5
        )
        figure.suptitle(label(points[0].results[0].instance), x=0.01, ha="left", weight="bold")
        save(figure, path)
