"""What every figure shares. No window is ever opened."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from lotproof.studies.outputs import replacing

from .fonts import add_fallbacks
from .words import number, printable

SUFFIXES = (".png", ".svg", ".pdf")
_COLOURS = ("#222222", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_NO_FONT = (
    "no installed font has every character of the names, so the plot shows boxes for some; "
    "install a font that has them, such as Noto Sans CJK for Chinese"
)
_MARKERS = "*os^Dv<>"
_STYLE: Any = {
    "text.parse_math": False,  # A name with dollar signs is still a name.
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "font.size": 9,
    "savefig.dpi": 150,
}


@contextmanager
def canvas(width: float, height: float) -> Iterator[Figure]:
    """A figure in the project's style, which holds until the block ends: save it inside."""
    with matplotlib.rc_context(_STYLE):
        yield Figure(figsize=(width, height), layout="constrained")


def save(figure: Figure, path: Path) -> None:
    with replacing(path) as scratch:
        render(figure, scratch, path.suffix[1:].lower())


def render(figure: Figure, target: Path | BinaryIO, kind: str) -> None:
    if not add_fallbacks(figure):
        warnings.warn(_NO_FONT, stacklevel=1)
    # Matplotlib would warn of each character, and of a fallback font that has no bold face.
    log = logging.getLogger("matplotlib.font_manager")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            figure.savefig(target, format=kind)
    finally:
        log.setLevel(level)


def colour(index: int) -> str:
    """Black for the optimum, which comes first, then colours safe for the colour-blind."""
    return _COLOURS[index and 1 + (index - 1) % (len(_COLOURS) - 1)]


def marker(index: int) -> str:
    return _MARKERS[index % len(_MARKERS)]


def label(name: Any) -> str:
    """A user's name as a legend entry, which Matplotlib would hide if it began with _."""
    return printable(name).replace("_", "\u200b_", str(name).startswith("_"))[:60]


def plain_numbers(axis: Any, unit: str = "") -> None:
    """Ticks such as 40,000 and 0.1%, with no offsets or powers of ten."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(float(value), 10) + unit))
    axis.set_minor_formatter(FuncFormatter(lambda *_: ""))
