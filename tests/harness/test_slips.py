"""Ordinary slips in formulas, changes and model classes, and the cure that each error gives."""

import math
import re
from pathlib import Path

import pytest

import lotproof
from lotproof.models import ContinuousReview, Decision, LotModel, Pieces, pick

TIERS = {"tier": Pieces("Q", [0, 120, 200])}


def model_with(**methods):
    sound = {
        "decisions": lambda self: {"Q": Decision.positive(100)},
        "costs": lambda self, x: {"all": 1e4 / x.Q + x.Q},
    }
    return type("Mine", (LotModel,), {"model": "mine", "__module__": __name__} | sound | methods)


@pytest.mark.parametrize(
    ("method", "body", "cure"),
    [
        ("decisions", lambda _: [Decision(1, 5)], "must return a dict"),
        ("decisions", lambda _: {"Q": (1, 500)}, "must be a Decision(low, high)"),
        ("decisions", lambda _: {"Q": [[Decision(1, 5)]]}, "one flat list"),
        ("decisions", lambda _: {"Q": Decision(1, None)}, "math.inf"),
        ("decisions", lambda _: {"Q": Decision.positive(0)}, "above 0"),
        ("decisions", lambda _: {"Q": Decision.positive(-3)}, "above 0"),
        ("pieces", lambda _: {"t": Pieces("q", [0, 200])}, 'unknown decision "q"'),
        ("pieces", lambda _: {"t": Pieces("Q", [0, 200, 120])}, "sort the starts"),
        ("pieces", lambda _: {"t": Pieces("Q", [])}, "list of numbers"),
        ("pieces", lambda _: {"t": [0, 200]}, "must be Pieces"),
        ("derived", lambda _, x: x.Q, "must return a dict"),
        ("costs", lambda _, x: x.Q, "must return a dict"),
        ("costs", lambda _, x: {"c": [x.Q, 1]}, "one number or expression"),
        ("costs", lambda _, x: {"c": x.q}, 'did you mean "Q"'),
        ("costs", lambda _, x: {"c": pick(x.tier, [9, 0])}, "2 value(s) for 3 pieces"),
        ("costs", lambda _, x: {"c": math.sqrt(x.Q)}, "use sqrt"),
        ("costs", lambda _, x: {"c": max(x.Q - 50, 0)}, "maximum from lotproof.models"),
        ("costs", lambda _, x: {"c": 5 if x.Q < 120 else 0}, "use where"),
        ("costs", lambda _, x: {"c": x.Q // 30}, "floor(a / b)"),
        ("limits", lambda _, x: {"a": x.Q <= 50}, "must be a pair"),
        ("limits", lambda _, x: {"a": (10, x.Q, 50)}, "two limits"),
        ("limits", lambda _, x: [(x.Q, 50)], "must return a dict"),
    ],
)
@pytest.mark.parametrize("formulas", [{}, {"constraints": {"most": "Q <= 500"}}])
def test_a_slip_in_a_model_class(method, body, cure, formulas):
    model = model_with(**{"pieces": lambda _: TIERS, method: body})
    with pytest.raises(lotproof.InputError, match=rf"test_slips.py, line \d+.*{re.escape(cure)}"):
        lotproof.solve(model.checked(formulas))


def test_a_model_class_with_no_costs():
    class Mine(LotModel):
        def decisions(self):
            return {}

    with pytest.raises(lotproof.InputError, match="lacks costs"):
        Mine.checked({})


def test_a_model_that_only_takes_numbers_can_still_be_priced():
    p = model_with(costs=lambda _, x: {"c": math.sqrt(x.Q)}).checked({})
    assert p.price({"Q": 49}).cost == 7


def test_a_method_may_copy_its_instance():
    p = model_with(costs=lambda self, x: {"c": len(self.replace(name="ab").name) * x.Q}).checked({})
    assert p.price({"Q": 3}).cost == 6


def test_a_slip_in_an_item(cli):
    Path("mine.py").write_text(
        "import math, lotproof\nfrom lotproof.models import Decision, LotModel\n"
        "@lotproof.register_model\nclass Mine(LotModel):\n    model = 'mine'\n"
        "    def decisions(self): return {'Q': Decision(1, 9)}\n"
        "    def costs(self, x): return {'c': math.sqrt(x.Q)}\n"
    )
    Path("a.toml").write_text("model = 'multi-item'\nitems = [{model = 'mine'}]")
    assert re.search("mine.py, line 7.*use sqrt", cli("solve a.toml --plugin mine.py", 2).err)


def test_a_variant_with_a_new_decision():
    @lotproof.register_model
    class Invest(ContinuousReview):
        model = "invest"

        def decisions(self):
            return super().decisions() | {"cut": Decision(0, 0.9)}

        def costs(self, x):
            return super().costs(x) | {"investment": 100 * x.cut}

    plain = lotproof.load("regina-cup-supplier")
    p = Invest.checked(plain.parameters)
    for result in lotproof.compare(p)[1:]:
        assert 'replace each with register_heuristic("invest", NAME)' in result.warnings[0]


@pytest.mark.parametrize(
    ("formula", "cure"),
    [
        ("order_quantity <= 2,000", '2 ▶,000": this comma'),
        ("2,5 <= order_quantity", "no commas"),
        ("order_quantity <= (2,500)", "no commas"),
        ("order_quantity <= maximum(2,000)", "no commas"),
        ("order_quantity <= sqrt(2,500)", "no commas"),
        ("order_quantity <= 9, safety_factor <= 2", "one formula at a time"),
        ("order_quantity =< 9", "write <="),
        ("order_quantity => 9", "write >="),
        ("order_quantity < = 9", "write <="),
        ("order_quantity = 9", "write =="),
    ],
)
def test_a_slip_in_a_formula(formula, cure):
    with pytest.raises(lotproof.InputError, match=re.escape(cure)):
        lotproof.load("regina-cup-supplier", {"constraints.a": formula})


@pytest.mark.parametrize(
    ("source", "key", "cure"),
    [
        ("examples/carbon_cap.toml", "constraints.carbn", 'did you mean "carbon"'),
        ("examples/carbon_cap.toml", "added_costs.carbon", "nothing in added_costs"),
        ("instances/examples/regina-shared-store.toml", "shared.stor", 'did you mean "store"'),
    ],
)
def test_only_an_entry_that_exists_can_be_removed(root, source, key, cure):
    with pytest.raises(lotproof.InputError, match=cure):
        lotproof.load(root / source, {key: None})


def test_more_is_said_to_cost_less_only_if_it_is_feasible():
    def says_so(rule):
        changes = {"constraints.a": rule, "max_deliveries": 5}
        result = lotproof.solve(lotproof.load("nurcholis-multiple", changes))
        assert result.policy["deliveries"] == 5
        return any("more would cost less" in warning for warning in result.warnings)

    assert says_so("deliveries <= 6")
    assert not says_so("deliveries <= 5")
    assert not says_so("lot_size / deliveries == 100")


def test_a_constant_that_no_formula_names(root):
    with pytest.raises(lotproof.InputError, match=r'constants.kap: .*did you mean "cap"'):
        lotproof.load(root / "examples/carbon_cap.toml", {"constants.kap": 12})


def test_a_remark_on_an_end_respects_the_constraints():
    far = lotproof.load("nurcholis-multiple", {"constraints.a": "deliveries <= 5000"})
    assert not any("for ever" in warning for warning in lotproof.solve(far).warnings)
    cheap = lotproof.load("regina-cup-supplier", {"shortage_cost": 1})
    assert "negative one" in lotproof.solve(cheap).warnings[0]
    assert not lotproof.solve(cheap.replace(constraints={"a": "safety_stock >= 0"})).warnings
