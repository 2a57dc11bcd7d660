"""Where Ipopt has no wheel, SciPy's SLSQP finds the local optima."""

import math
import sys
import tomllib

import pyomo.environ as pyo
import pytest
from helpers import scratch_model
from packaging.requirements import Requirement

import lotproof
from lotproof.solvers.exact.searching import ipopt


@pytest.fixture(autouse=True)
def no_ipopt(monkeypatch):
    monkeypatch.setattr(ipopt, "HAS_IPOPT", False)
    monkeypatch.setitem(sys.modules, "cyipopt", None)


def test_a_curved_equality_and_its_shadow_price():
    """With x·y = b, the least x + 4y is 4√b."""
    m = scratch_model(lambda x, y: x + 4 * y, x=(0.1, 50), y=(0.1, 50))
    m.area = pyo.Constraint(expr=m.x * m.y == 7)
    result = lotproof.solve(m)
    assert (result.status, result.cost) == ("optimal", pytest.approx(4 * math.sqrt(7), rel=1e-8))
    assert result.shadow_prices["area"] == pytest.approx(2 / math.sqrt(7), rel=1e-4)


@pytest.mark.parametrize("name", ["putri", "regina-cup", "indrianti-queue-5"])
def test_the_papers_are_proved(name):
    exact, reduced = lotproof.solve(name), lotproof.solve(name, "reduced")
    assert (exact.status, exact.cost) == ("optimal", pytest.approx(reduced.cost, rel=1e-8))


@pytest.mark.parametrize(
    ("python", "system", "machine", "has_wheel"),
    [
        ("3.13", "linux", "aarch64", True),
        ("3.11", "win32", "AMD64", True),
        ("3.12", "darwin", "arm64", True),
        ("3.12", "darwin", "x86_64", False),
        ("3.14", "linux", "x86_64", False),
    ],
)
def test_it_is_installed_just_where_it_has_a_wheel(root, python, system, machine, has_wheel):
    project = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["project"]
    (needs,) = (r for r in map(Requirement, project["dependencies"]) if "ipopt" in r.name)
    place = {"python_version": python, "sys_platform": system, "platform_machine": machine}
    assert needs.marker.evaluate(place) is has_wheel
