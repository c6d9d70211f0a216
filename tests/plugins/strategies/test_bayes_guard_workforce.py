"""`bayes-guard` choosing among models, crowds and experts at different prices."""

import math

import pytest
from scipy import stats

from helpers import SHARED, mean, near_rate, needs_shared, only_row, scenario, trace_scenario
from workforce_helpers import least_loss, model, people


def guard_workforce(workers, params=None, **tasks):
    return only_row(
        scenario("bayes-guard", params, workers=workers, tasks={"count": 2000, **tasks})
    )


@pytest.mark.parametrize(
    ("crowd", "experts", "better"),
    [((0.78, 0.05), (0.98, 0.6), "crowd"), ((0.6, 0.05), (0.98, 0.2), "experts")],
)
def test_it_learns_the_better_buy_and_comes_near_the_optimum(crowd, experts, better):
    own = ((0.82, 0.001), (0.9, 0.01))
    workers = [model("small", *own[0]), model("large", *own[1])]
    workers += [people("crowd", *crowd), people("experts", *experts, count=3)]
    row = guard_workforce(workers, count=3000, mistake_costs={"0": 4, "1": 4})
    assert mean(row, "total_cost") / 3000 < 1.3 * least_loss((crowd, experts), 4, own)
    paid = {name: mean(row["crowds"][name], "spent") for name in ("crowd", "experts")}
    assert paid[better] > 0.8 * sum(paid.values())


@pytest.mark.slow
def test_six_models_that_err_together_are_not_six_votes():
    def with_models(degree):
        workers = [model(f"m{n}", 0.85, 0.001, shared_mistakes=degree) for n in range(6)]
        return guard_workforce([*workers, people("crowd", 0.9, 0.05)], {"confidence": 0.95})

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
        return guard_workforce(workers, mistake_costs={"0": 2, "1": 2})

    silent = mean(with_reports(), "total_cost")
    telling = mean(with_reports(self_knowledge=0.6, overconfidence=2), "total_cost")
    empty = with_reports(self_knowledge=0.001, overconfidence=5)
    assert telling < 0.85 * silent
    assert mean(empty, "total_cost") < 1.15 * silent


def test_one_yes_is_enough_where_a_miss_is_dear():
    tasks = {"options": ["no", "yes"], "prior": [0.9, 0.1], "mistake_costs": {"no": 0.04, "yes": 5}}
    row = guard_workforce([people("crowd", 0.95, 0.05)], **tasks)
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
    row = guard_workforce(workers, {"confidence": 0.995}, count=1500)
    assert mean(row, "error_rate") < 0.01
    # Two experts, and a third where they differ, cost 0.408.
    assert mean(row, "cost") / 1500 < 1.3 * 0.408


def test_a_lone_expert_is_not_overruled_by_a_lone_model():
    row = guard_workforce(
        [model("m", 0.75, 0.002), people("expert", 0.98, 0.6, count=1)], count=500
    )
    assert near_rate(mean(row, "error_rate"), 0.02, 500)
    assert any("partly assumed" in note for note in row["notes"])


def test_money_that_ran_out_is_not_called_a_lack_of_workers():
    workers = [model("m", 0.85, 0.001), people("crowd", 0.8, 0.05)]
    row = only_row(scenario("bayes-guard", workers=workers, requester={"budget": 0.33}))
    assert row["ended"] == {"budget": 1}
    assert not any("no worker was left" in note for note in row["notes"])


def test_with_models_alone_it_still_ends():
    row = guard_workforce([model(f"m{n}", 0.8, 0.001 * (n + 1)) for n in range(3)], count=1500)
    assert near_rate(mean(row, "error_rate"), stats.binom.cdf(1, 3, 0.8), 1500)


@needs_shared
@pytest.mark.slow
def test_on_the_aspects_it_matches_one_person_for_less_than_half_the_price():
    trace = {"answers": SHARED / "data/aspects.csv", "truth": SHARED / "data/aspects-truth.csv"}
    row = only_row(trace_scenario(trace, "bayes-guard", {"confidence": 0.85}, replications=4))
    assert mean(row, "error_rate") <= 0.055
    assert mean(row, "cost") / 1008 <= 0.04
