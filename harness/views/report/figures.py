"""The figures of a report, for one model's rows."""

import base64
import io
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from scipy.stats import rankdata

from lotproof.solvers.heuristics import EXACT_METHODS
from lotproof.studies.bench.index import Row
from lotproof.studies.summary import HIT
from lotproof.views.canvas import canvas, colour, label, plain_numbers, render

_ZERO = 100 * HIT
"""Excess, in per cent, up to which an answer counts as optimal and is drawn at 0."""
_LINEAR_WITHIN = 30
"""An axis is logarithmic if its values span more than this factor."""
_ZERO_STRETCH = 0.1
"""The width that 0 gets on a logarithmic axis, as a share of the rest."""

Driver = tuple[str, np.ndarray, float]
"""A feature's name, its values, and their rank correlation with the excess."""


@dataclass
class ModelData:
    """One model's results, by method and then by instance."""

    excess: dict[str, dict[Any, float]] = field(default_factory=dict)
    seconds: dict[str, dict[Any, float]] = field(default_factory=dict)
    features: dict[Any, dict[str, float]] = field(default_factory=dict)
    controllable: bool = False

    def add(self, row: Row) -> None:
        case, method = row.get("origin", row["instance"]), row["method"]
        self.features.setdefault(case, row.get("features", {}))
        excess = row.get("controllable_excess")
        self.controllable |= excess is not None
        excess = row.get("excess") if excess is None else excess
        seconds = np.inf if excess is None else row.get("seconds") or 1e-9
        percent = np.inf if excess is None else 100 * excess
        self.excess.setdefault(method, {})[case] = percent if percent > _ZERO else 0.0
        self.seconds.setdefault(method, {})[case] = seconds

    @property
    def heuristics(self) -> list[str]:
        return sorted(method for method in self.excess if method not in EXACT_METHODS)

    @property
    def axis_name(self) -> str:
        return "excess on controllable cost" if self.controllable else "excess over the optimum"

    def all_excess(self, methods: Iterable[str]) -> np.ndarray:
        return _finite(value for method in methods for value in self.excess[method].values())

    def colour(self, method: str) -> str:
        return colour(self.heuristics.index(method) + 1 if method in self.heuristics else 0)


def figures(data: ModelData) -> list[tuple[str, str]]:
    """Each figure's caption, and its PNG in base 64."""
    drawn: list[tuple[str, Callable[[Any, ModelData], None], float]] = []
    if count := len(data.heuristics):
        caption = (
            "Excess distributions: one dot per instance, quartiles, and 5th to 95th percentile."
        )
        drawn.append((caption, distributions, 0.9 + 0.5 * count))
    caption = (
        "Performance profiles, by excess and by time. A curve ends below 100% by its failures."
    )
    drawn.append((caption, _profiles, 3.2))
    if found := _drivers_of(data):
        caption = "Excess against the parameter, or ratio of two, of highest rank correlation."
        drawn.append((caption, partial(_drivers, found), 2.9 * ((len(found) + 1) // 2)))
    images = []
    for caption, draw, height in drawn:
        with canvas(9, height) as figure:
            draw(figure, data)
            render(figure, buffer := io.BytesIO(), "png")
        images.append((caption, base64.b64encode(buffer.getvalue()).decode()))
    return images


def _finite(values: Iterable[float]) -> np.ndarray:
    array = np.fromiter(values, float)
    return array[np.isfinite(array)]


def _fit_axis(
    axes: Any, which: str, values: np.ndarray, name: str, labels: int = 8, unit: str = "%"
) -> None:
    """An axis that spans the values. On a logarithmic one, 0 has a short stretch of its own."""
    axis, positive = getattr(axes, f"{which}axis"), values[values > 0]
    least, most = (positive.min(), positive.max()) if len(positive) else (0.01, 0.01)
    if most <= _LINEAR_WITHIN * least:
        limits = -0.02 * most, 1.05 * most
    else:
        first, last = math.floor(math.log10(least)), math.floor(math.log10(1.5 * most))
        decades = math.log10(1.5 * most) - first
        powers = range(last, first - 1, -math.ceil(decades / labels))
        if len(positive) < len(values):
            edge, stretch = 10.0**first, _ZERO_STRETCH * decades
            getattr(axes, f"set_{which}scale")("symlog", linthresh=edge, linscale=stretch)
            clear_of_zero = (p for p in powers if p - first + stretch >= decades / labels)
            axis.set_ticks([0.0, *sorted(10.0**power for power in clear_of_zero)])
            limits = -edge / 4, 1.5 * most
        else:
            getattr(axes, f"set_{which}scale")("log")
            axis.set_ticks(sorted(10.0**power for power in powers))
            limits = least / 1.5, 1.5 * most
    axis.set_ticks([], minor=True)
    axes.set(**{f"{which}lim": limits, f"{which}label": name})
    plain_numbers(axis, unit)


def distributions(figure: Any, data: ModelData) -> None:
    axes, jitter = figure.subplots(), np.random.default_rng(0)
    for i, method in enumerate(data.heuristics):
        if not len(values := _finite(data.excess[method].values())):
            continue
        shade = max(0.15, min(0.8, 30 / len(values)))
        heights = i + jitter.uniform(-0.3, 0.3, len(values))
        axes.scatter(values, heights, s=9, color=data.colour(method), alpha=shade, linewidths=0)
        low, first, median, third, high = np.percentile(values, [5, 25, 50, 75, 95])
        axes.hlines([i, i], [low, first], [high, third], color="black", linewidths=[0.8, 4])
        axes.plot(median, i, "o", color="white", markeredgecolor="black", markersize=6)
    axes.set_yticks(range(len(data.heuristics)), [label(method) for method in data.heuristics])
    axes.set_ylim(len(data.heuristics) - 0.5, -0.5)
    _fit_axis(axes, "x", data.all_excess(data.heuristics), data.axis_name)


def _profiles(figure: Any, data: ModelData) -> None:
    by_cost, by_time = figure.subplots(1, 2, sharey=True)
    fastest = {
        case: min(times.get(case, np.inf) for times in data.seconds.values())
        for case in data.features
    }
    ratios = {
        method: [t / fastest[case] if np.isfinite(t) else t for case, t in times.items()]
        for method, times in data.seconds.items()
    }
    excess = {method: list(values.values()) for method, values in data.excess.items()}
    for axes, series, start in ((by_cost, excess, 0.0), (by_time, ratios, 1.0)):
        top = max(_finite(values).max(initial=1.0) for values in series.values())
        for method, values in series.items():
            steps = np.sort(_finite(values))
            shares = 100 * np.append(np.arange(len(steps) + 1), len(steps)) / len(values)
            style = {"color": data.colour(method), "ls": ":" if method == "reduced" else "-"}
            axes.step([start, *steps, 2 * top], shares, where="post", label=label(method), **style)
    _fit_axis(by_cost, "x", data.all_excess(data.excess), f"{data.axis_name}, at most", 5)
    by_time.set(xscale="log", xlabel="time over the fastest method's, at most")
    by_cost.set(ylabel="share of instances", ylim=(0, 103))
    plain_numbers(by_time.xaxis, "×")
    plain_numbers(by_cost.yaxis, "%")
    figure.legend(handles=list(by_cost.lines), loc="outside right upper")


def _drivers_of(data: ModelData) -> dict[str, tuple[np.ndarray, Driver]]:
    """Each heuristic's excesses with their driver, if they vary enough to have one."""
    drivers = {}
    for method in data.heuristics:
        cases = [case for case, excess in data.excess[method].items() if np.isfinite(excess)]
        excess = np.array([data.excess[method][case] for case in cases]).round(6)
        if found := driver([data.features[case] for case in cases], excess):
            drivers[method] = excess, found
    return drivers


def _drivers(found: dict[str, tuple[np.ndarray, Driver]], figure: Any, data: ModelData) -> None:
    panels = figure.subplots((len(found) + 1) // 2, min(2, len(found)), squeeze=False).ravel()
    for axes in panels[len(found) :]:
        axes.set_axis_off()
    for axes, method in zip(panels, found, strict=False):
        excess, (name, values, correlation) = found[method]
        axes.scatter(values, excess, s=10, color=data.colour(method), alpha=0.5, linewidths=0)
        axes.set(title=f"{label(method)} (Spearman {correlation:+.2f})")
        if values.min() >= 0 and values.max() > _LINEAR_WITHIN * values[values > 0].min():
            _fit_axis(axes, "x", values, label(name), labels=5, unit="")
        else:
            axes.set(xlabel=label(name))
            axes.xaxis.get_major_locator().set_params(integer=not (values % 1).any())
            plain_numbers(axes.xaxis)
        _fit_axis(axes, "y", excess, data.axis_name)


def driver(features: list[dict[str, float]], excess: np.ndarray) -> Driver | None:
    """The feature whose ranks follow the excess best. A ratio must do clearly better."""
    if len(excess) < 3 or np.ptp(excess) == 0:
        return None
    names = [name for name in features[0] if all(name in each for each in features)]
    single = {name: np.array([each[name] for each in features], dtype=float) for name in names}
    single = {name: values for name, values in single.items() if np.ptp(values) > 0}
    ratios = {}
    for pair in combinations(single, 2) if len(excess) >= 30 else ():
        top, bottom = pair if single[pair[1]].min() > 0 else pair[::-1]
        if single[bottom].min() > 0 and np.ptp(ratio := single[top] / single[bottom]) > 0:
            ratios[f"{top} / {bottom}"] = ratio
    ranks, candidates = rankdata(excess), single | ratios
    fits = {name: float(np.corrcoef(rankdata(v), ranks)[0, 1]) for name, v in candidates.items()}
    best = max(fits, key=lambda name: abs(fits[name]) - 0.08 * (name in ratios), default=None)
    return None if best is None else (best, candidates[best], fits[best])
