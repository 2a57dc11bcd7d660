"""Models with jumps, as SCIP reads them."""

import pyscipopt
import pytest

EOQ = "quantity-discount --set price_breaks=none --set holding_rate=0 --set holding_cost=2"
EOQ += " --set demand=1000 --set setup_cost=10 --set production_rate=none"


def scip_cost(path):
    solver = pyscipopt.Model()
    solver.hideOutput()
    solver.readProblem(path)
    solver.setParams({"limits/gap": 1e-6, "limits/nodes": 50_000})
    solver.optimize()
    assert solver.getStatus() in ("optimal", "gaplimit")
    return solver.getObjVal()


@pytest.mark.parametrize("credit_period", [0.08, 0.5])
def test_trade_credit(cli, root, credit_period):
    plugin = f"--plugin {root / 'examples' / 'trade_credit.py'}"
    cli(f"init trade-credit --out a.toml {plugin}")
    instance = f"a.toml --set credit_period={credit_period} {plugin}"
    assert "where" in cli(f"export {instance} --out a.nl").out
    assert scip_cost("a.nl") == pytest.approx(
        cli(f"solve {instance} --json").json["cost"], rel=1e-5
    )


@pytest.mark.parametrize(
    ("fee", "cost"),
    [
        ("900 * ceil(order_quantity / 50)", 250 + 900),
        ("-90 * minimum(floor(order_quantity / 200), 1)", 250 - 90),
        ("order_quantity * (normal_cdf(1) + normal_cdf(-1))", (2 * 1000 * 10 * 4) ** 0.5),
        ("where(order_quantity == 50, -100, 0)", 250 - 100),
    ],
)
def test_steps(cli, fee, cost):
    cli(f"export {EOQ} --add-cost 'fee={fee}' --out a.nl")
    assert scip_cost("a.nl") == pytest.approx(cost, rel=1e-5)
