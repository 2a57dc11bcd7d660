"""Draws the README's figure from a benchmark's results.

python benchmarks/findings.py study.jsonl docs/excess.png
"""

import sys
from pathlib import Path

from lotproof.studies.bench.journal import Current
from lotproof.views.canvas import canvas, save
from lotproof.views.report.figures import ModelData, distributions

PAPERS_RULES = {
    ("consignment", "least-unit-cost"),
    ("consignment", "silver-meal"),
    ("continuous-review", "hadley-whitin"),
    ("lead-time-crashing", "algorithm-4.1"),
    ("qr-discount", "kim-benton"),
    ("setup-reduction", "grid-search"),
    ("setup-reduction", "grid-search-delta"),
    ("stochastic-jels", "jauhari"),
}


def main(results: Path, out: Path) -> None:
    data = ModelData()
    for row in Current(results):
        if (row["model"], row["method"]) in PAPERS_RULES:
            data.add(row | {"method": f"{row['model']}: {row['method']}"})
    with canvas(9, 4.4) as figure:
        distributions(figure, data)
        title = (
            "Each dot is one of 1,000 instances; bars are quartiles and the 5th to 95th percentile"
        )
        figure.axes[0].set_title(title)
        save(figure, out)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
