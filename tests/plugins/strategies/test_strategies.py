"""Each strategy against closed forms, the papers' examples and other libraries."""

import math
from collections import Counter, defaultdict

import numpy as np
import pytest
from scipy import optimize, stats

from crowdsim_strategies.adaptive_stopping import WeightedTally
from crowdsim_strategies.crowdselect import arma, selection
from crowdsim_strategies.crowdselect.prediction import ErrorHistory, best_threshold
from crowdsim_strategies.primal_dual.linear_program import solve
from crowdsim_strategies.requallo.reliability import weighted_counts
from crowdsim_strategies.requallo.requirement import Requirement
from helpers import SHARED, logged, mean, near, near_rate, needs_shared, only_row, run, scenario


def test_fixed_overlap_is_a_binomial_tail():
    row = only_row(scenario(params={"overlap": 5}, tasks={"count": 5000}, crowd={"accuracy": 0.65}))
    assert near_rate(mean(row, "error_rate"), stats.binom.cdf(2, 5, 0.65), 5000)


@pytest.mark.parametrize(
    ("strategy", "params"),
    [("fixed-overlap", {}), ("adaptive-stopping", {"c": 50, "max_answers": 3})],
)
def test_weights_let_one_good_worker_outvote_two_bad(strategy, params):
    workers = [
        {"name": "good", "count": 1, "accuracy": 1, "reputation": "good"},
        {"name": "bad", "count": 2, "accuracy": 0, "reputation": "bad"},
    ]
    assert mean(only_row(scenario(strategy, params, workers=workers)), "error_rate") == 1
    weighted = scenario(strategy, {**params, "weights": {"good": 3}}, workers=workers)
    assert mean(only_row(weighted), "error_rate") == 0


def test_weighted_rule_matches_equation_6_and_never_overflows():
    rng = np.random.default_rng(1)
    for _ in range(200):
        weights, labels = 1.2 ** np.arange(8) * rng.uniform(0.5, 2, 8), rng.integers(2, size=8)
        tally = WeightedTally([0.0, 0.0])
        for weight, label in zip(weights, labels, strict=True):
            tally.add(label, math.log(weight))
        expected = (
            abs(weights @ (2 * labels - 1)) >= 1.5 * np.linalg.norm(weights) - 0.2 * weights.sum()
        )
        assert tally.is_settled(1.5, 0.2) == expected
    tally.add(0, 5000.0)
    assert tally.scores == [1, 0]


def test_adaptive_stopping_meets_its_exact_values():
    tasks = {"count": 2000, "ease": {"uniform": [0.1, 0.6]}}
    row = only_row(
        scenario(
            "adaptive-stopping",
            {"c": 2},
            tasks=tasks,
            crowd={"count": 120, "accuracy": 1},
            replications=6,
        )
    )
    assert near(row["answers_per_task"], 6.70, 6)
    assert near_rate(mean(row, "error_rate"), 0.1681, 12_000)


def test_program_by_type_equals_the_program_by_task():
    rng = np.random.default_rng(2)
    quality, prices, sizes = (
        rng.uniform(0.1, 1, (12, 2)),
        rng.uniform(1, 2, 12),
        np.array([3.0, 4.0]),
    )
    by_task = quality[:, [0, 0, 0, 1, 1, 1, 1]]
    rows = np.vstack([np.kron(np.eye(12), np.ones(7)), -np.tile(np.eye(7), 12) * by_task.ravel()])
    full = optimize.linprog(
        np.repeat(prices, 7), A_ub=rows, b_ub=[4] * 12 + [-2] * 7, bounds=(0, 1)
    )
    solution = solve(quality, prices, np.full(12, 4.0), sizes, 2.0)
    assert solution.cost == pytest.approx(full.fun)
    duals = -full.ineqlin.marginals[12:]
    assert solution.weights == pytest.approx([duals[:3].mean(), duals[3:].mean()])


def test_primal_dual_gives_specialists_their_own_type(tmp_path):
    workers = [
        {"name": name, "count": 26, "accuracy": 0.34, "accuracy_by_type": {name: 1}, "capacity": 70}
        for name in "ab"
    ]
    tasks = {"count": 100, "types": ["a", "b"], "gold": 15, "options": 3}
    row, log = logged(
        scenario("primal-dual", {"workers": 40, "gold_per_type": 15}, tasks=tasks, workers=workers),
        tmp_path,
    )
    types = {line["task"]: line["type"] for line in log("task")}
    assert all(a["worker"][0] == types[a["task"]] for a in log("assignment", gold=False))
    assert mean(row, "error_rate") == 0


def test_primal_dual_relaxes_an_infeasible_epsilon_and_says_so():
    row = only_row(
        scenario("primal-dual", {"workers": 7, "epsilon": 1e-9}, tasks={"count": 40, "gold": 10})
    )
    assert "relaxed" in row["notes"][0]
    assert mean(row, "coverage") == 1


def test_primal_dual_copes_with_fewer_workers_than_planned():
    row = only_row(scenario("primal-dual", {"workers": 500}, tasks={"count": 40, "gold": 10}))
    assert "only 10 of the 650 workers" in row["notes"][0]
    assert mean(row, "coverage") == 1


@pytest.mark.parametrize(("ar", "ma"), [([0.6], [0.4]), ([0.5, -0.3], []), ([], [0.5])])
def test_arma_fit_agrees_with_statsmodels(ar, ma):
    from statsmodels.tsa.arima.model import ARIMA
    from statsmodels.tsa.arima_process import arma_generate_sample

    noise = np.random.default_rng(3).standard_normal
    series = 0.3 + arma_generate_sample([1, *(-a for a in ar)], [1, *ma], 2000, distrvs=noise)
    theirs = ARIMA(series, order=(len(ar), 0, len(ma))).fit()
    ours = arma.fit(series, (len(ar), len(ma)))
    assert np.all(
        np.abs(np.array([*ours.ar, *ours.ma]) - theirs.params[1:-1]) < 2 * theirs.bse[1:-1]
    )
    # With orders of its own choosing, a forecast is off by about sqrt(terms / n) shocks.
    forecast = arma.Forecaster(arma.fit(series), series).forecast
    assert forecast == pytest.approx(theirs.forecast()[0], abs=4 * math.sqrt(10 / 2000))


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_differencing_follows_the_dickey_fuller_test():
    from statsmodels.tsa.stattools import adfuller

    rng, verdicts = np.random.default_rng(4), []
    for _ in range(60):
        series = np.convolve(rng.standard_normal(140), np.ones(rng.integers(2, 30)), "valid")
        verdicts.append(arma.has_unit_root(series))
        assert verdicts[-1] == (adfuller(series, maxlag=0, autolag=None)[0] >= -2.86)
    assert set(verdicts) == {True, False}


def record_of(errors, count, **options):
    record = ErrorHistory(40, **{"use_arma": False, **options})
    for place in range(count):
        record.add(0, int(place < errors), place < errors)
    return record


def test_threshold_separates_steady_workers_from_guessers():
    threshold = best_threshold([record_of(errors, 20) for errors in (2, 4, 9, 10, 11, 17)], 2)
    assert 5 / 22 < threshold < 10 / 22


def test_arma_predictor_follows_a_change_and_survives_a_constant_series():
    assert record_of(0, 500, use_arma=True).error_rate() == pytest.approx(1 / 42, abs=1e-3)
    assert record_of(300, 400, use_arma=True).error_rate() < 0.05


def test_greedy_selection_skips_what_it_cannot_afford():
    people = [(0.1, 1.5), (0.95, 1.0), (0.3, 0.5), (0.45, 0.1)]
    ranked = sorted(
        selection.RankedWorker(selection.rank("crowdselect", p, price, 2), n, p, price)
        for n, (p, price) in enumerate(people)
    )
    assert [c.worker for c in selection.greedy(ranked, 1.6)] == [1, 2, 3]


@pytest.mark.parametrize("options", [2, 4])
def test_crowdselect_finds_the_informative_workers(options):
    informative = {"behavior": "malicious", "accuracy": 0} if options == 2 else {"accuracy": 1}
    workers = [
        {"name": "useful", "count": 4, "always_online": True, "drop_rate": 0.1, **informative},
        {"name": "noise", "count": 16, "behavior": "random", "always_online": True},
    ]
    tasks = {"count": 150, "gold": 40, "options": options}
    row = only_row(
        scenario("crowdselect", {"task_budget": 3, "prescreen": 25}, tasks=tasks, workers=workers)
    )
    assert mean(row, "error_rate") < 0.02


def test_crowdselect_keeps_its_task_budget_and_gold_schedule(tmp_path):
    params = {"task_budget": 3.5, "prescreen": 5, "gold_every": 20}
    data = scenario(
        "crowdselect", params, tasks={"count": 110, "gold": 30}, crowd={"always_online": True}
    )
    _, log = logged(data, tmp_path)
    assert set(Counter(a["task"] for a in log("assignment", gold=False)).values()) == {3}
    assert set(Counter(a["worker"] for a in log("assignment", gold=True)).values()) == {5 + 5}


@pytest.mark.parametrize(
    ("requirement", "totals"),
    [
        (Requirement(min_ratio=4), [5, 10, 15, 20, 25]),
        (Requirement(min_ratio=5), [6, 12, 18, 24, 30]),
        (Requirement(p_value=0.2), [5, 8, 10, 12, 15]),
        (Requirement(p_value=0.1), [7, 9, 12, 14, 17]),
        (Requirement(p_value=0.05), [8, 11, 13, 16, 18]),
    ],
)
def test_requallo_table_2(requirement, totals):
    assert [requirement.total_needed(against) for against in range(1, 6)] == totals


def test_requallo_completeness_on_example_3():
    leader = 3 / 4 + 1 / 5
    assert Requirement(min_ratio=4).completeness(3, 1) == pytest.approx(
        leader * 4 / 5 + (1 - leader) * 4 / 15
    )


def test_requallo_finishes_tasks_rather_than_spreading_a_tight_budget():
    row = only_row(
        scenario("requallo", {"min_ratio": 4}, crowd={"accuracy": 1}, requester={"budget": 60})
    )
    assert mean(row, "coverage") == 20 / 50


def test_weighted_counts_maximise_the_likelihood():
    votes = np.array([0.9, 0.8, 0.45, 0.1, 1.0])
    every = np.append(votes, [1, 0])
    best = optimize.minimize_scalar(
        lambda p: -np.log(every * p + (1 - every) * (1 - p)).sum(), bounds=(0, 1), method="bounded"
    )
    assert weighted_counts(list(votes)) == pytest.approx((7 * best.x, 7 * (1 - best.x)), abs=1e-3)


@pytest.mark.parametrize("requirement", [{"p_value": 0.2}, {"min_ratio": 3}])
def test_requallo_reliability_saves_money_among_spammers(requirement):
    workers = [
        {"name": "honest", "count": 12, "accuracy": 0.9},
        {"name": "spam", "count": 8, "behavior": "random"},
    ]
    data = scenario(
        "requallo",
        {**requirement, "parallel": 30},
        tasks={"count": 1200},
        workers=workers,
        requester={"sweep": {"reliability": [False, True]}},
    )
    without, aware = run(data).summary["results"]
    assert mean(aware, "cost") < mean(without, "cost")
    assert mean(aware, "error_rate") < mean(without, "error_rate")
    if "p_value" in requirement:
        assert mean(aware, "blocked") - mean(aware, "honest_blocked") >= 7
        assert mean(aware, "honest_blocked") <= 2


@pytest.mark.slow
@needs_shared
class TestSharedScenarios:
    def test_throughput(self):
        row = only_row(SHARED / "scenarios/throughput.toml")
        assert near_rate(mean(row, "error_rate"), 0.0494, 20_000)
        # Answers a task have a standard deviation of about 16.
        assert mean(row, "answers_per_task") == pytest.approx(18.23, abs=4 * 16 / math.sqrt(20_000))
        assert near_rate(
            1 - 20_000 * mean(row, "answers_per_task") / mean(row, "assignments"), 0.05, 384_000
        )

    def test_market(self, tmp_path):
        from test_market_properties import check_assignments, exact

        results = run(SHARED / "scenarios/market.toml", out=tmp_path)
        _, log = logged(SHARED / "scenarios/market.toml", tmp_path)
        check_assignments(log, {"timeout": 900, "fee": 0.2}, defaultdict(dict))
        for row, budget in zip(results.summary["results"], (300, 300, 300, 40), strict=True):
            paid = sum(exact(a["paid"]) for a in log("assignment", requester=row["requester"]))
            assert 0 < paid == exact(mean(row, "cost")) <= budget

    def test_specialists(self):
        results = run(SHARED / "scenarios/specialists.toml")
        assert near(results.row("ho")["answers_per_task"], 24, 5)
        assert near(results.row("ho")["error_rate"], 0.15, 5)
        assert near(results.row("fixed")["error_rate"], 0.25, 5)

    def test_four_kinds(self):
        results = run(SHARED / "scenarios/four-kinds.toml")
        assert mean(results.row("crowdselect"), "error_rate") < 0.05
        assert mean(results.row("fixed"), "error_rate") > 0.4
