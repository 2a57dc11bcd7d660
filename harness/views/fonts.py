"""Finds installed fonts for the characters that Matplotlib's own font lacks, such as Chinese."""

import unicodedata
from functools import cache
from pathlib import Path

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text


def add_fallbacks(figure: Figure) -> bool:
    """Give each text the fonts that it needs. False if some character is in no installed font."""
    complete = True
    for text in figure.findobj(Text):
        if text.get_text().isascii():
            continue
        families, covered = _families(text.get_text())
        text.set_fontfamily([*text.get_fontfamily(), *families])
        complete &= covered
    return complete


@cache
def _families(words: str) -> tuple[list[str], bool]:
    usual = _characters(font_manager.findfont(font_manager.FontProperties()))
    missing = {ord(c) for c in words if not unicodedata.category(c).startswith("C")} - usual
    families = []
    for path in _installed() if missing else ():
        if missing & _characters(path):
            families.append(_family(path))
            if not (missing := missing - _characters(path)):
                break
    return families, not missing


@cache
def _installed() -> list[str]:
    """Upright sans-serif fonts first. Matplotlib's own list misses those installed after it ran."""

    def rank(path: str) -> tuple[bool, bool, str]:
        name = Path(path).stem.lower()
        return any(style in name for style in ("bold", "italic")), "serif" in name, name

    paths = (path for path in font_manager.findSystemFonts() if "lastresort" not in path.lower())
    return sorted(paths, key=rank)


@cache
def _characters(path: str) -> frozenset[int]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return frozenset()
    return frozenset(font.get_charmap() if font.scalable else ())


@cache
def _family(path: str) -> str:
    font_manager.fontManager.addfont(path)
    return FT2Font(path).family_name
