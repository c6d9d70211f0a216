"""`[market] rounds`: a simulated job whose requests go out in batches."""

import itertools

import attrs
import pytest

import crowdsim
from helpers import logged, mean, near_rate, only_row, run, scenario


@attrs.define
class LeadOfTwo(crowdsim.Strategy):
    def start(self, desk):
        for task in desk.tasks:
            desk.ask(task)

    def answered(self, desk, answer):
        if desk.votes(answer.task).lead >= 2:
            desk.decide(answer.task, answer.label)
        else:
            desk.ask(answer.task)

    def between_rounds(self, desk):
        desk.record(f"left at {desk.votes(0).total}", desk.rounds_left)


def test_four_rounds_cut_a_walk_off_at_four_answers():
    tasks = 4000
    row = only_row(scenario(LeadOfTwo, tasks={"count": tasks}, market={"rounds": 4}))
    split = 2 * 0.8 * 0.2
    assert near_rate((mean(row, "answers_per_task") - 2) / 2, split, tasks)
    assert near_rate(mean(row, "error_rate"), 0.04 + split * (0.04 + split / 2), tasks)
    assert row["ended"] == {"rounds": 1}
    assert [row["recorded"][f"left at {n}"]["mean"] for n in (0, 1)] == [4, 3]


def test_a_round_starts_only_when_the_one_before_is_in(tmp_path):
    data = scenario(LeadOfTwo, market={"rounds": 3}, crowd={"drop_rate": 0.1})
    _, log = logged(data, tmp_path)
    starts = [line["at"] for line in log("record", name="rounds")]
    assert len(starts) == 3
    for start, line in itertools.product(starts, log("assignment")):
        assert not line["assigned_at"] < start < line["ended_at"]
    assert crowdsim.analyze(tmp_path)["agrees"]


class Peeks(LeadOfTwo):
    def answered(self, desk, answer):
        if len(desk.online) < 100:
            super().answered(desk, answer)


def test_a_strategy_that_looks_at_who_is_online_fails_rather_than_misleads():
    with pytest.raises(crowdsim.RunError, match="reads who is online"):
        run(scenario(Peeks, market={"rounds": 3}))


class Breaks(LeadOfTwo):
    def answered(self, desk, answer):
        raise KeyError("mine")


def test_a_failure_in_rounds_is_the_strategys_own():
    with pytest.raises(crowdsim.RunError, match=r"'breaks' failed in answered\(\)") as raised:
        run(scenario(Breaks, market={"rounds": 3}))
    assert isinstance(raised.value.__cause__, KeyError)
    assert str(raised.value).count("failed in") == 1


@pytest.mark.parametrize("excluded", [False, True])
def test_listed_workers_go_on_answering_unless_they_are_excluded(excluded):
    market = {"rounds": 4, "exclude_listed": excluded}
    data = scenario("bayes-guard", tasks={"count": 1000}, market=market, crowd={"accuracy": 0.9})
    data["workers"].append({"name": "noise", "behavior": "random", "count": 2})
    assert mean(only_row(data), "blocked") == 2 * excluded
