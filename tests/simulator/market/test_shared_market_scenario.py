"""The shared `market.toml` keeps the market's rules and its requesters' budgets."""

from collections import defaultdict

import pytest

from helpers import SHARED, logged, mean, needs_shared, run


@pytest.mark.slow
@needs_shared
def test_the_shared_market_scenario(tmp_path):
    from test_market_properties import check_assignments, exact

    results = run(SHARED / "scenarios/market.toml", out=tmp_path)
    _, log = logged(SHARED / "scenarios/market.toml", tmp_path)
    check_assignments(log, {"timeout": 900, "fee": 0.2}, defaultdict(dict))
    for row, budget in zip(results.summary["results"], (300, 300, 300, 40), strict=True):
        paid = sum(exact(a["paid"]) for a in log("assignment", requester=row["requester"]))
        assert 0 < paid == exact(mean(row, "cost")) <= budget
