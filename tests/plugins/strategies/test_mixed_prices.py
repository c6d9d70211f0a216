"""bayes-guard among several prices, and the cascade."""

import functools
import math

import numpy as np
import pytest
from scipy import stats

import crowdsim
from crowdsim.advice.goal import Goal
from crowdsim.advice.policy_choice import advise
from crowdsim.advice.testbed import of_scenario
from crowdsim.experiments.runs.executors import Executor
from crowdsim.testing import ManualDesk, Request
from crowdsim_strategies.bayes_guard.value_of_information import (
    Stakes,
    ValueOfInformation,
    price_of_a_mistake,
)
from crowdsim_strategies.cascade import Cascade, CascadeStep
from helpers import SHARED, mean, near_rate, needs_shared, only_row, scenario, trace_scenario


def model(name, accuracy, price, **keys):
    return {"name": name, "model": True, "count": 1, "accuracy": accuracy, "price": price, **keys}


def people(name, accuracy, price, count=30, **keys):
    return {
        "name": name,
        "crowd": name,
        "count": count,
        "accuracy": accuracy,
        "price": price,
        **keys,
    }


def guard(workers, params=None, **tasks):
    return only_row(
        scenario("bayes-guard", params, workers=workers, tasks={"count": 2000, **tasks})
    )


def least_loss(kinds, penalty, models=()):
    """Price plus penalty times error under the best policy. Each model answers once."""

    @functools.cache
    def onward(odds, left, depth):
        belief = 1 / (1 + math.exp(-odds))
        best = penalty * min(belief, 1 - belief)
        offers = [(kind, left) for kind in kinds] + [(m, left - {m}) for m in left]
        for (accuracy, price), rest in offers if depth else ():
            if price < best:
                yes, step = (
                    belief * accuracy + (1 - belief) * (1 - accuracy),
                    stats.logistic.ppf(accuracy),
                )
                up, down = (onward(round(odds + s, 9), rest, depth - 1) for s in (step, -step))
                best = min(best, price + yes * up + (1 - yes) * down)
        return best

    return onward(0.0, frozenset(models), 16)


def symmetric(accuracy):
    return np.array([[accuracy, 1 - accuracy], [1 - accuracy, accuracy]])


def test_the_worth_of_a_belief_agrees_with_a_recursion():
    kinds, worth, half = ((0.75, 0.05), (0.95, 0.3)), ValueOfInformation(2), np.array([0.5, 0.5])
    accuracies, prices = np.array(kinds).T
    worth.solve(
        Stakes(8 * (1 - np.eye(2)), half), np.array(list(map(symmetric, accuracies))), prices
    )
    assert worth.cost_to_go(half) == pytest.approx(least_loss(kinds, 8), rel=0.02)


@pytest.mark.parametrize("confidence", [0.8, 0.95, 0.99])
def test_a_confidence_is_where_one_more_answer_stops_being_worth_it(confidence):
    accuracy, price, worth = np.array([0.75]), np.array([0.05]), ValueOfInformation(2)
    losses = price_of_a_mistake(confidence, accuracy, price) * (1 - np.eye(2))
    worth.solve(Stakes(losses, np.array([0.5, 0.5])), np.array([symmetric(0.75)]), price)
    for shift, asks in ((-0.25, True), (0.25, False)):
        belief = stats.logistic.cdf((stats.logistic.ppf(confidence) + shift) * np.array([1, -1]))
        assert (worth.cost_to_go(belief) < 0.995 * worth.risk(belief)) == asks


@pytest.mark.parametrize(
    ("crowd", "experts", "better"),
    [((0.78, 0.05), (0.98, 0.6), "crowd"), ((0.6, 0.05), (0.98, 0.2), "experts")],
)
def test_it_learns_the_better_buy_and_comes_near_the_optimum(crowd, experts, better):
    own = ((0.82, 0.001), (0.9, 0.01))
    workers = [model("small", *own[0]), model("large", *own[1])]
    workers += [people("crowd", *crowd), people("experts", *experts, count=3)]
    row = guard(workers, count=3000, mistake_costs={"0": 4, "1": 4})
    assert mean(row, "total_cost") / 3000 < 1.3 * least_loss((crowd, experts), 4, own)
    paid = {name: mean(row["crowds"][name], "spent") for name in ("crowd", "experts")}
    assert paid[better] > 0.8 * sum(paid.values())


@pytest.mark.slow
def test_six_models_that_err_together_are_not_six_votes():
    def with_models(degree):
        workers = [model(f"m{n}", 0.85, 0.001, shared_mistakes=degree) for n in range(6)]
        return guard([*workers, people("crowd", 0.9, 0.05)], {"confidence": 0.95})

    nested, apart = with_models(1), with_models(0)
    assert max(mean(nested, "error_rate"), mean(apart, "error_rate")) < 0.05
    assert mean(nested["crowds"]["crowd"], "task_share") > 0.8
    assert mean(apart["crowds"]["crowd"], "task_share") < 0.25


@pytest.mark.slow
@pytest.mark.parametrize("is_model", [True, False])
def test_confidence_is_used_as_far_as_it_proves_true(is_model):
    def with_reports(**keys):
        if is_model:
            workers = [model("m", 0.85, 0.001, **keys), people("crowd", 0.9, 0.05)]
        else:
            workers = [people("crowd", 0.75, 0.05, **keys)]
        return guard(workers, mistake_costs={"0": 2, "1": 2})

    silent = mean(with_reports(), "total_cost")
    telling = mean(with_reports(self_knowledge=0.6, overconfidence=2), "total_cost")
    empty = with_reports(self_knowledge=0.001, overconfidence=5)
    assert telling < 0.85 * silent
    assert mean(empty, "total_cost") < 1.15 * silent


def test_one_yes_is_enough_where_a_miss_is_dear():
    tasks = {"options": ["no", "yes"], "prior": [0.9, 0.1], "mistake_costs": {"no": 0.04, "yes": 5}}
    row = guard([people("crowd", 0.95, 0.05)], **tasks)
    # A second opinion costs more than a false alarm, and more than the risk after one "no".
    assert mean(row, "answers_per_task") < 1.5
    assert mean(row["classes"]["yes"], "recall") > 0.95 - 4 * math.sqrt(0.95 * 0.05 / 200)
    assert mean(row["classes"]["yes"], "precision") < 0.75


def test_a_short_budget_goes_to_the_models_first_and_is_kept():
    workers = [model("m", 0.85, 0.001), people("crowd", 0.8, 0.05), people("experts", 0.98, 0.6, 2)]
    data = scenario("bayes-guard", workers=workers, tasks={"count": 500}, requester={"budget": 1})
    row = only_row(data)
    assert (mean(row, "coverage"), mean(row["crowds"]["m"], "task_share")) == (1, 1)
    assert mean(row, "cost") <= 1


def test_experts_among_weak_workers_are_not_taken_for_a_ring():
    workers = [people("crowd", 0.6, 0.05, 60), people("experts", 0.98, 0.2, 3)]
    row = guard(workers, {"confidence": 0.995}, count=1500)
    assert mean(row, "error_rate") < 0.01
    # Two experts, and a third where they differ, cost 0.408.
    assert mean(row, "cost") / 1500 < 1.3 * 0.408


def test_a_lone_expert_is_not_overruled_by_a_lone_model():
    row = guard([model("m", 0.75, 0.002), people("expert", 0.98, 0.6, count=1)], count=500)
    assert near_rate(mean(row, "error_rate"), 0.02, 500)
    assert any("partly assumed" in note for note in row["notes"])


def test_money_that_ran_out_is_not_called_a_lack_of_workers():
    workers = [model("m", 0.85, 0.001), people("crowd", 0.8, 0.05)]
    row = only_row(scenario("bayes-guard", workers=workers, requester={"budget": 0.33}))
    assert row["ended"] == {"budget": 1}
    assert not any("no worker was left" in note for note in row["notes"])


def test_with_models_alone_it_still_ends():
    row = guard([model(f"m{n}", 0.8, 0.001 * (n + 1)) for n in range(3)], count=1500)
    assert near_rate(mean(row, "error_rate"), stats.binom.cdf(1, 3, 0.8), 1500)


@needs_shared
@pytest.mark.slow
def test_on_the_aspects_it_matches_one_person_for_less_than_half_the_price():
    trace = {"answers": SHARED / "data/aspects.csv", "truth": SHARED / "data/aspects-truth.csv"}
    row = only_row(trace_scenario(trace, "bayes-guard", {"confidence": 0.85}, replications=4))
    assert mean(row, "error_rate") <= 0.055
    assert mean(row, "cost") / 1008 <= 0.04


def test_the_cascade_follows_its_steps():
    steps = [
        CascadeStep(ask="m", accept={"0": 1}),
        CascadeStep(ask="people", accept={"0": 3, "1": 2}),
    ]
    desk = ManualDesk(Cascade(steps), tasks=3, crowds={"m": 0.01, "people": 1}, models=["m"])
    model_number = desk.answer(0, 0)
    for task in (1, 2):
        desk.answer(task, 1, worker=model_number)
    assert desk.requests == [Request(1, crowd="people"), Request(2, crowd="people")]
    desk.answer(1, 1)
    desk.answer(2, 0)
    desk.answer(2, 0)
    assert desk.decisions == {0: 0, 1: 1}
    desk.answer(2, 0)
    assert desk.decisions == {0: 0, 1: 1, 2: 0}


def test_the_usual_cascade_matches_its_closed_form():
    workers = [model("a", 0.8, 0.001), model("b", 0.8, 0.001), people("crowd", 0.9, 0.05)]
    row = only_row(scenario("cascade", workers=workers, tasks={"count": 5000}))
    # A tie is carried as a coin's toss, and then two votes of three decide.
    disputed = (0.1**2 + (1 - 0.9**2)) / 2
    assert near_rate(mean(row, "error_rate"), 0.2**2 + 0.32 * disputed, 5000)
    assert near_rate(mean(row["crowds"]["crowd"], "task_share"), 0.32, 5000)


def test_a_cascade_through_an_unknown_crowd_says_which_there_are():
    data = scenario("cascade", {"steps": [{"ask": "exprts"}]}, workers=[people("experts", 1, 1)])
    with pytest.raises(crowdsim.RunError, match=r"'exprts', but there are \['experts'\]"):
        only_row(data)


@pytest.mark.slow
def test_a_deadline_buys_the_fast_worker_where_the_slow_one_is_cheaper():
    slow = people("slow", 1, 0.01, count=2, work_time=1000, always_online=True)
    data = scenario(workers=[model("fast", 1, 1.0), slow], tasks={"count": 20})
    with Executor(1) as executor:
        ground = of_scenario(crowdsim.load_scenario(data), None, None, executor, None)
        cheap, quick = (
            advise(ground, Goal(error=0.1, deadline=deadline), 1).answer()
            for deadline in (None, 60)
        )
    assert (mean(cheap, "cost"), mean(cheap, "duration")) == (pytest.approx(0.2), 10_000)
    assert (mean(quick, "cost"), mean(quick, "duration")) == (20, 20)
