"""The admission rules that a stress test advises."""

import crowdsim
from helpers import mean, only_row, scenario, write_scenario


def test_it_names_the_defence_to_turn_on_and_that_gives_the_stated_error(invoke, tmp_path):
    data = scenario(crowd={"count": 20, "accuracy": 1}, tasks={"count": 200})
    flags = ("--share", 0.1, "--attack", "fast-spammer", "--max-error", 0.1, "--no-report", "-j", 1)
    status, printed, _ = invoke("stress", write_scenario(tmp_path, data), *flags, "-o", "out")
    assert status == 1
    assert printed.splitlines()[-1].startswith("For it, turn on admission = { ")
    (policy,) = crowdsim.load("out").summary["stress"]["defences"]
    before, advised = policy["tried"][0]["attacked"], policy["advised"]
    assert mean(advised["attacked"], "error_rate") < 0.1 < mean(before, "error_rate")
    data["requesters"][0]["admission"] = advised["admission"]
    assert only_row(data)["duration"] == advised["clean"]["duration"]
    data["attack"] = {"behavior": "fast-spammer", "share": 0.1}
    assert only_row(data)["error_rate"] == advised["attacked"]["error_rate"]


def test_a_policy_that_buys_nothing_does_not_stop_the_test_of_the_others():
    data = scenario(tasks={"count": 15})
    data["requesters"].append({"name": "poor", "strategy": "fixed-overlap", "budget": 0.5})
    found = crowdsim.stress(data, share=0.3, attack="sybil-ring", jobs=1).summary["stress"]
    _, poor = found["defences"]
    assert (poor["requester"], poor["advised"]) == ("poor", None)
    assert mean(poor["tried"][0]["clean"], "cost") == 0
