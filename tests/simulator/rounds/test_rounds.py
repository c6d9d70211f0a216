"""`[market] rounds`, and how the built-in strategies plan for them."""

import itertools
import math

import attrs
import numpy as np
import pytest
from scipy.stats import binom

import crowdsim
from crowdsim_strategies.bayes_guard.answers_per_round import Schedule, Supply
from crowdsim_strategies.bayes_guard.value_of_information import Stakes
from helpers import logged, mean, near_rate, only_row, run, scenario

WAIT_FOR_WORKERS = {"balanced-overlap", "crowdselect", "index-routing", "primal-dual"}
STRATEGIES = [one["name"] for one in crowdsim.plugins()["plugins"] if one["kind"] == "strategy"]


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


@pytest.mark.parametrize("name", STRATEGIES)
def test_a_built_in_works_in_rounds_or_is_refused(name):
    data = scenario(
        name, market={"rounds": 3}, requester={"budget": 160}, tasks={"count": 50, "gold": 9}
    )
    if name in WAIT_FOR_WORKERS:
        with pytest.raises(crowdsim.InputError, match=r"cannot work in rounds.*come online"):
            crowdsim.validate(data)
        return
    row = only_row(data)
    assert mean(row, "coverage") == 1
    assert 75 < mean(row, "cost") <= 160
    assert mean(row, "gold_share") > 0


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


def test_the_schedule_buys_what_an_exact_sum_says_is_best_in_the_last_round():
    accuracy = 1 / (1 + math.exp(-1.0))  # A whole number of the grid's steps.
    confusion = np.array([[[accuracy, 1 - accuracy], [1 - accuracy, accuracy]]])
    for loss in (8, 30, 100):
        exact = {n: n + loss * binom.cdf(n // 2, n, accuracy) for n in range(1, 13, 2)}
        stakes = Stakes(loss * (1 - np.eye(2)), np.array([0.5, 0.5]))
        schedule = Schedule(stakes, [Supply(1.0, confusion, np.ones(1))], rounds=1)
        (count,), (cost,) = (found[0] for found in schedule.choices(np.array([[0.5, 0.5]])))
        assert count == min(exact, key=exact.get)
        assert cost == pytest.approx(exact[count], rel=1e-6)


def test_bayes_guard_gets_more_from_a_budget_with_more_rounds():
    crowd = {"count": 30, "accuracy": 0.8}
    data = scenario("bayes-guard", tasks={"count": 3000}, crowd=crowd, requester={"budget": 15000})
    rows = [only_row({**data, "market": {"rounds": rounds}}) for rounds in (1, 5)]
    assert all(14000 < mean(row, "cost") <= 15000 for row in rows)
    of_five = binom.cdf(2, 5, 0.8)
    assert near_rate(mean(rows[0], "error_rate"), of_five, 3000)
    assert mean(rows[1], "error_rate") < of_five
    assert not near_rate(mean(rows[1], "error_rate"), of_five, 3000)


def test_a_cascade_asks_its_models_in_one_round_and_buys_what_it_would_have():
    data = scenario("cascade", tasks={"count": 600}, crowd={"crowd": "people"})
    data["workers"].append({"name": "m", "count": 3, "model": True, "accuracy": 0.85})
    live, batched = only_row(data), only_row({**data, "market": {"rounds": 3}})
    assert batched["ended"] == {"done": 1}
    assert batched["crowds"]["people"]["task_share"] == live["crowds"]["people"]["task_share"]
    assert abs(mean(batched, "cost") - mean(live, "cost")) < 4 * math.sqrt(600 * 0.4 / 2)


@pytest.mark.slow
def test_advice_for_rounds_is_the_cost_of_the_job_as_it_is_run(tmp_path):
    from playing import Platform, error, write

    tasks, crowd = 600, {"count": 15, "accuracy": 0.85, "price": 0.1}
    data = scenario(tasks={"count": tasks, "options": ["cat", "dog"]}, crowd=crowd)
    found = crowdsim.recommend(data, target_error=0.04, rounds=3, save=tmp_path / "p.toml", jobs=1)
    items = write(tmp_path / "items.csv", ["id"], [[f"t{n}"] for n in range(tasks)])
    crowdsim.job.start(job := tmp_path / "job", items=items, id="id", policy=tmp_path / "p.toml")
    last = Platform(tmp_path).play(job)[-1]
    assert last["round"] <= found["rounds"] == 3
    # The interval is that of a mean of 16 runs, and this is one run.
    assert (
        abs(last["spent"] - found["cost"]["mean"])
        <= 8 * (found["cost"]["high"] - found["cost"]["mean"]) + 1e-6
    )
    assert near_rate(error(job), found["error_rate"]["mean"], tasks)
    assert crowdsim.job.status(job, report=False)["forecast"]["cost"] == pytest.approx(
        found["cost"]["mean"], rel=1e-3
    )
