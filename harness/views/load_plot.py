"""The plot of several items on one machine: each period's load by item, against the capacity."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.patches import Patch

from lotproof.models import MultiItemCapacitated
from lotproof.solving.result import Result

from .canvas import canvas, label, save
from .panels import method_panels, period_axis, period_edges

_COLOURS = [colormaps["tab20"](i) for i in (0, 2, 4, 6, 8, 10, 12, 16, 18, 1, 3, 5, 7, 9, 11, 13)]
_REST = "#bbbbbb"
_HATCH = "/////"


def plot_loads(instance: MultiItemCapacitated, results: Sequence[Result], path: Path) -> None:
    """A panel for each answer. If there are too many items for the colours, the least share one."""
    machine, periods = instance.machine, np.arange(1, instance.horizon + 1)
    by_work = np.argsort(-machine.times(machine.demand).sum(axis=1), kind="stable")
    shown, rest = np.sort(by_work[: len(_COLOURS)]), by_work[len(_COLOURS) :]
    groups: list[tuple[str, list[int], Any]] = [
        (f"item {name}" if name.isdigit() else name, [i], shade)
        for i, shade in zip(shown.tolist(), _COLOURS, strict=False)
        for name in [instance.names[i]]
    ]
    groups += [(f"{len(rest):,} more", rest.tolist(), _REST)] * bool(len(rest))
    with canvas(9, 2 + 2.4 * len(results)) as figure:
        for axes, result, _ in method_panels(figure, results, "time"):
            made = instance.quantities_of({"items": result.policy["items"]})
            making, top = machine.unit_time[:, None] * made, np.zeros(instance.horizon)
            setups = machine.times(made) - making
            for _, items, shade in groups:
                for times, hatch in ((setups, _HATCH), (making, None)):
                    height = times[items].sum(axis=0)
                    style = {"color": shade, "hatch": hatch, "edgecolor": "white", "linewidth": 0}
                    used = height > 0
                    axes.bar(periods[used], height[used], 0.8, top[used], **style)
                    top = top + height
            level = machine.capacity.repeat(2)
            [line] = axes.plot(period_edges(instance), level, "k--", lw=1, label="capacity")
            axes.set_ylim(0, 1.06 * machine.capacity.max() or 1)
        period_axis(axes, instance)
        axes.set_xlim(0.4, instance.horizon + 0.6)
        keys = [Patch(color=shade, label=label(name)[:24]) for name, _, shade in groups]
        if machine.setup_time.any():
            keys.append(Patch(facecolor="#555555", edgecolor="white", hatch=_HATCH, label="setup"))
        columns = min(7, 100 // (8 + max(len(str(key.get_label())) for key in keys)))
        figure.legend(handles=[*keys, line], loc="outside lower center", ncols=columns)
        figure.suptitle(
            label(f"{instance.name} ({instance.model})"), x=0.01, ha="left", weight="bold"
        )
        save(figure, path)
