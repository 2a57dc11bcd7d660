"""The verdicts on the papers."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import lotproof
from lotproof.instances import papers
from lotproof.studies.reproduce.putri import leading_minors
from lotproof.studies.reproduce.verdicts import check_paper


def test_every_printed_value_is_accounted_for(cli):
    reports = cli("reproduce --json").json
    tables = {
        r["paper"]: {check["table"].partition(",")[0] for check in r["checks"]} for r in reports
    }
    for name, numbers in {
        "wangsa": range(3, 10),
        "indrianti": range(2, 10),
        "nurcholis": (1, 2),
        "regina": range(5, 9),
        "putri": [2],
    }.items():
        assert {f"Table {number}" for number in numbers} <= tables[name]
    for report in reports:
        for check in report["checks"]:
            assert bool(check["tried"]) == (check["verdict"] == "not reproducible")
            if check["verdict"] == "matches with slip":
                assert check["slip"] in report["slips"] and check["with_slip"] != check["computed"]


@pytest.mark.parametrize("name", papers.PAPERS)
def test_no_excuse_is_kept_for_a_value_that_matches(name):
    checks = check_paper(papers.read_paper(name)).checks
    assert all(
        (check.verdict == "not reproducible") == bool(check.printed.tried) for check in checks
    )


def test_a_slip_is_really_recomputed_and_stays_out_of_the_model():
    checks = check_paper(papers.read_paper("nurcholis")).checks
    (check,) = [
        c for c in checks if (c.printed.table, c.quantity) == ("Table 2", "n = 2, R = 0.0, TC")
    ]
    assert (check.printed.text, check.verdict) == ("1673.5", "matches with slip")
    assert check.computed == pytest.approx(2121.32, abs=0.005)
    assert check.with_slip == pytest.approx(500_000 / 471.4045 + 471.4045 * 0.05 * 26, abs=1e-3)


def test_a_model_that_drifts_is_caught(monkeypatch):
    from lotproof.models.schedules import consignment

    monkeypatch.setattr(consignment, "normal_loss", lambda k: 1.01 * lotproof.normal_loss(k))
    missed = Counter(
        c.printed.table for c in check_paper(papers.read_paper("wangsa")).checks if not c.expected
    )
    assert missed["Table 7"] >= 4


def test_an_unexpected_mismatch_exits_1(cli, monkeypatch):
    paper = papers.read_paper("nurcholis")
    altered = replace(paper, values=[replace(paper.values[0], text="410"), *paper.values[1:]])
    monkeypatch.setattr("lotproof.studies.reproduce.verdicts.read_paper", lambda _: altered)
    ran = cli("reproduce nurcholis", code=1)
    assert "UNEXPECTED" in ran.out and "Table 1, R = 0.0, Q" in ran.err


def test_the_tables_print(cli):
    out = cli("reproduce").out
    assert "…" not in out and max(map(len, out.splitlines())) <= 80
    assert "leaves out deliveries" in out.replace("\n", " ")


def test_the_hessians_minors_against_finite_differences():
    instance = lotproof.load("putri")
    policy = lotproof.solve(instance, "algorithm-4.1").policy
    keys = (
        "order_quantity",
        "backorder_discount",
        "safety_factor",
        "out_of_control_probability",
        "setup_cost",
    )
    point = np.array([policy[key] for key in keys])
    steps = np.diag(point) * 1e-3

    def f(step):
        return instance.cost_at(policy | dict(zip(keys, point + step, strict=True)))

    hessian = np.array(
        [
            [(f(a + b) - f(a - b) - f(b - a) + f(-a - b)) / (4 * a.sum() * b.sum()) for a in steps]
            for b in steps
        ]
    )
    expected = [np.linalg.det(hessian[:size, :size]) for size in range(1, 6)]
    assert leading_minors(instance, policy) == pytest.approx(expected, rel=1e-4)
    assert np.prod(np.diag(hessian)) == pytest.approx(1.26e11, rel=0.005)


def test_nurcholis_cost_is_not_convex():
    report = check_paper(papers.read_paper("nurcholis"))
    (check,) = [c for c in report.checks if c.printed.table.startswith("Appendix A")]
    points = next(iter(report.studies.values()))

    def eq_21(Q, n, R, **_):
        p = lotproof.load("nurcholis-multiple")
        return p.cost_at({"lot_size": Q, "deliveries": n, "setup_reduction": R})

    first, middle, last = (eq_21(**row) for row in points)
    assert all(2 * points[1][k] == pytest.approx(points[0][k] + points[2][k]) for k in "QnR")
    assert check.verdict == "not reproducible"
    assert check.computed == pytest.approx((first + last) / 2 - middle) and check.computed < 0


def test_putris_claims_on_curvature():
    report = check_paper(papers.read_paper("putri"))
    claims = [c for c in report.checks if c.printed.table.startswith("Section 4")]
    assert [check.verdict for check in claims] == ["matches"] * 4
    (rows,) = report.studies.values()
    assert rows[0]["second difference"] > 0 > rows[-1]["second difference"]
