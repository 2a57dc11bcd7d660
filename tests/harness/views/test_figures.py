"""Axes fit their data, and names in any script are drawn or warned of once."""

import shutil
import subprocess
from pathlib import Path

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen

from lotproof.views import fonts
from lotproof.views.canvas import canvas
from lotproof.views.report.figures import ModelData, distributions

RARE = "\U00013000\U00013001"


@pytest.mark.parametrize(
    "percents", [[3, 5, 7], [0.5, 20, 400], [0, 0.5, 20, 400], [0, 1e-9, 2, 9], [2e-4, 0.003, 0.05]]
)
def test_the_points_span_the_excess_axis(percents):
    data = ModelData()
    for i, percent in enumerate(percents):
        data.add({"instance": i, "method": "rule", "excess": percent / 100})
    with canvas(9, 2) as figure:
        distributions(figure, data)
        figure.draw_without_rendering()
        (axes,) = figure.axes
        to_share = axes.transData + axes.transAxes.inverted()
        places = [to_share.transform((x, 0))[0] for x in (*percents, 0.01)]
        ticks = [x for x in axes.get_xticks() if 0 <= to_share.transform((x, 0))[0] <= 1]
    assert 0 < places[0] < 0.45 and 0.9 < places[-2] < 1 and len(ticks) >= 2
    assert places[-1] < 0.1 or any(1e-4 < percent < 0.01 for percent in percents)


@pytest.fixture
def installed(monkeypatch):
    """The fonts that the system seems to have."""
    monkeypatch.setattr(fonts, "_installed", lambda: paths)
    paths = []
    fonts._families.cache_clear()
    yield paths
    fonts._families.cache_clear()


def font_with(characters, path):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((250, 700))
    pen.lineTo((500, 0))
    pen.closePath()
    builder, names = FontBuilder(1000), [".notdef", "wedge"]
    builder.setupGlyphOrder(names)
    builder.setupCharacterMap(dict.fromkeys(map(ord, characters), "wedge"))
    builder.setupGlyf(dict.fromkeys(names, pen.glyph()))
    builder.setupHorizontalMetrics(dict.fromkeys(names, (600, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Wedges", "styleName": "Regular", "psName": "Wedges"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return str(path)


@pytest.mark.usefixtures("installed")
def test_characters_that_no_font_has_give_one_warning(cli):
    err = cli(f"solve regina-cup --set 'name=\"{RARE}\"' --plot a.png").err
    assert err.count("warning") == 1 and "install a font" in err


def test_a_font_that_has_the_characters_is_used(cli, installed, tmp_path):
    installed.append(font_with(RARE, tmp_path / "wedges.ttf"))
    assert "warning" not in cli(f"solve regina-cup --set 'name=\"{RARE}\"' --plot a.svg").err
    assert "#Wedges-" in Path("a.svg").read_text("utf-8")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_latex_table_fits_a_page(cli, root):
    cli(f"report {root}/tests/release/format-1/results.jsonl --out table.tex")
    Path("paper.tex").write_text(
        r"\documentclass{article}\begin{document}\noindent\input{table}\end{document}"
    )
    log = subprocess.check_output(["pdflatex", "-halt-on-error", "paper.tex"], text=True)
    assert "Output written" in log and "Overfull" not in log
