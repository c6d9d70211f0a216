"""What a run says in words: no more than its figures show."""

import pytest

import crowdsim
from crowdsim.presentation.experiments.conclusion import conclusion
from crowdsim.presentation.stress.verdicts import verdict_lines
from helpers import mean, near_rate, run, scenario

RARE = {"count": 3000, "options": ["common", "rare"], "prior": [0.97, 0.03]}


def race(cs):
    """Exactly: fixed overlap needs 9 answers for 10% error, and the rule at c = 1.75 about 5."""
    requesters = [
        {"name": "fixed", "strategy": "fixed-overlap", "sweep": {"overlap": [5, 11]}},
        {"name": "adaptive", "strategy": "adaptive-stopping", "sweep": {"c": cs}},
    ]
    crowd = {"count": 60, "accuracy": 0.7}
    tables = {"tasks": {"count": 300}, "replications": 3, "target_error": 0.1}
    return run(scenario(crowd=crowd, requesters=requesters, **tables))


def test_a_policy_that_overshoots_costs_at_most_that():
    results = race([2.5, 3])
    first, second = results.summary["worlds"][0]["at_target"]
    assert [(one["requester"], one["at_most"]) for one in (first, second)] == [
        ("fixed", False),
        ("adaptive", True),
    ]
    said = " ".join(conclusion(results))
    assert "adaptive costs at most" in said
    assert "a real difference" not in said
    assert "is the cheapest policy" not in said
    assert "adaptive is the cheapest policy" in conclusion(race([1.5, 2.25]))[0]


class AlwaysCommon(crowdsim.Strategy):
    def start(self, desk):
        for task in desk.tasks:
            desk.decide(task, 0)


@pytest.mark.parametrize("target", [None, 0.05])
def test_labelling_everything_common_is_shown_for_what_it_is(target):
    requesters = [
        {"name": "lazy", "strategy": AlwaysCommon},
        {"name": "fixed", "strategy": "fixed-overlap"},
    ]
    data = scenario(tasks=RARE, crowd={"accuracy": 0.87}, requesters=requesters)
    results = run(data, target_error=target)
    lazy, said = results.row("lazy"), conclusion(results)
    assert mean(lazy, "guess_error") == mean(lazy, "error_rate")
    assert near_rate(mean(results.row("fixed"), "guess_error"), 0.03, 3000)
    loss = "lazy loses a class: it gives the right label to only 0.0% of the 'rare' tasks."
    assert f"Warning: {loss}" in said
    assert any(f"most common label gives {mean(lazy, 'error_rate'):.1%}" in one for one in said)
    assert any("keeps every class is fixed" in one for one in said)
    assert any("met by always guessing" in one for one in said) == (target is not None)


def test_a_stress_test_warns_of_a_class_lost_within_the_limit():
    data = scenario(tasks=RARE | {"count": 1000}, crowd={"accuracy": 1})
    summary = crowdsim.stress(data, share=0.7, attack="spammer", jobs=1).summary
    assert summary["stress"]["passed"]
    assert any("loses a class" in line for line in verdict_lines(summary))


def test_a_sweep_of_pay_leads_with_what_the_pay_buys():
    requesters = [
        {"name": "ours", "strategy": "fixed-overlap", "sweep": {"pay": [1, 2]}},
        {"name": "rival", "strategy": "fixed-overlap", "pay": 1.5},
    ]
    said = conclusion(run(scenario(requesters=requesters, market={"mode": "shared"})))
    assert said[0].startswith("When ours pays 2 an answer instead of 1, the job takes")
    assert said[1] == "The cost goes from 150 to 300."
    assert not any("most accurate" in line for line in said)
    assert "most accurate" in conclusion(run(scenario(requesters=requesters)))[0]


def test_what_holds_in_every_world_is_said_once():
    said = conclusion(run(scenario(sweep={"workers.crowd.accuracy": [0.7, 0.9]})))
    assert [line.partition(":")[0] for line in said[1:3]] == [
        "With workers.crowd.accuracy=0.7",
        "With workers.crowd.accuracy=0.9",
    ]
    assert " ".join(said).count("always guessing") == 1
