"""A long summary ends with one screen."""

from lotproof.studies.summary import Summary
from lotproof.views.display import as_text
from lotproof.views.report.tables import overview


def lines_of(models):
    answers = [("exact", "optimal", 0), ("exact", "feasible", 0), ("far", "feasible", 0.3)]
    answers += [("deliver-what-is-produced", "feasible", excess) for excess in (0.01, 0.03)]
    rows = (
        {"model": model, "instance": "a", "method": method, "status": status, "excess": excess}
        for model in models
        for method, status, excess in answers
    )
    return Summary(rows).lines()


def test_each_model_gets_one_line_of_80_columns():
    models = [f"multi-item-capacitate{letter}" for letter in "abcdefghijklm"]
    shown = as_text(overview(lines_of(models))).splitlines()
    assert len(shown) == 16 and max(map(len, shown)) <= 80
    assert shown[2].split() == [models[0], "deliver-what-is-produced", "1/2", "2.00%", "30.00%"]
    assert overview(lines_of(models[:2])) is None
