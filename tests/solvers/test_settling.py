"""The iteration that several heuristics share."""

import pytest

from lotproof.solvers.heuristics.steps import HeuristicFailure, settle


def test_a_lot_that_converges_slowly_settles():
    assert settle(lambda Q: 300 + 0.9966 * (Q - 300), 290) == pytest.approx(300, rel=1e-8)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda Q: 3 - Q, "2,000 iterations .it last went from 2 to 1"),
        (lambda Q: 2 + 1e-10 - Q, "20,000 iterations .it last went from 1.0000000001 to 1"),
    ],
)
def test_a_lot_that_does_not_settle_shows_its_last_change(step, message):
    with pytest.raises(HeuristicFailure, match=message):
        settle(step, 1)
