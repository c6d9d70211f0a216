"""The verdicts on claims: the rules, and the experiments that are computed exactly."""

import pytest

from crowdsim.common.number_formats import amount
from crowdsim.experiments.papers import claims
from crowdsim.experiments.papers.paper_list import select_experiments
from crowdsim.experiments.papers.scenario_results import ScenarioResults
from crowdsim.experiments.runs.plan import make_plan
from helpers import needs_shared, shared_trace


def judged(key, **values):
    """The claims of an experiment that is computed exactly, so that nothing need be run."""
    experiment = select_experiments(key)[key]
    return list(experiment.judge(ScenarioResults([], make_plan(f"papers/{key}", values).cells[0])))


@needs_shared
def test_the_rte_figures_are_exact_and_miss_the_papers():
    files = {f"trace.{key}": shared_trace("rte")[key] for key in ("answers", "truth")}
    floor, needed, lead = judged("abraham-2016/figure-4", **files)
    # The majority is right on 685 of the 800 tasks, and tied on 65.
    assert floor.measured["low"] == floor.measured["high"] == pytest.approx((50 + 65 / 2) / 800)
    assert 6.09 < needed.measured["mean"] < 7.35  # The settings on either side, by test_from_trace.
    assert [claim.verdict for claim in (floor, needed, lead)] == [
        *["not reproduced"] * 2,
        "reproduced",
    ]


def test_a_claim_that_no_rule_can_meet_is_not_reproduced():
    judged_claims = judged("abraham-2013/figure-2")
    assert [claim.verdict for claim in judged_claims] == ["not reproduced", "reproduced"]


def test_noise_never_helps_a_claim():
    noisy, steady = {0: 3.0, 1: -1.0, 2: 1.0}, {0: 1.0, 1: 1.1, 2: 0.9}
    assert claims.positive("", steady, amount).verdict == "reproduced"
    assert claims.positive("", noisy, amount).verdict == "inconclusive"
    assert claims.positive("", -0.1, amount).verdict == "not reproduced"
    for values, least, most, verdict in (
        (steady, 0.5, 1.5, "reproduced"),
        (steady, 2, 3, "not reproduced"),
        (steady, 1.1, 3, "inconclusive"),
        (noisy, 0.8, 0.9, "inconclusive"),
        ({}, 2, 3, "inconclusive"),
    ):
        assert claims.within("", "", values, amount, least, most).verdict == verdict
