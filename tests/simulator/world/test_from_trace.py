"""Replaying recorded answers in place of simulated workers."""

from collections import Counter, defaultdict

import pytest
from scipy import stats

import crowdsim
from helpers import (
    SHARED,
    Log,
    exact_adaptive,
    logged,
    mean,
    near,
    near_rate,
    needs_shared,
    only_row,
    run,
    shared_trace,
    trace_scenario,
)

STRATEGIES = [p["name"] for p in crowdsim.plugins()["plugins"] if p["kind"] == "strategy"]

# These made-up answers are told apart by worker, not by task.
pytestmark = pytest.mark.filterwarnings("ignore:.*hardly agree")


@pytest.fixture
def trace(tmp_path):
    """`busy` answered all 120 tasks, wrongly; each task also has three of twelve right answers."""
    rows = [(task, "busy", "ab"[1 - task % 2]) for task in range(120)]
    rows += [(task, f"w{(task + k) % 12}", "ab"[task % 2]) for task in range(120) for k in range(3)]
    (tmp_path / "a.csv").write_text(
        "task,worker,label\n" + "".join(f"{t},{w},{a}\n" for t, w, a in rows)
    )
    (tmp_path / "t.csv").write_text("".join(f"{task},{'ab'[task % 2]}\n" for task in range(120)))
    return {"answers": str(tmp_path / "a.csv"), "truth": str(tmp_path / "t.csv")}


@pytest.mark.parametrize("order", ["shuffled", "market"])
@pytest.mark.parametrize("gold", [0, 30])
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_every_strategy_runs_on_recorded_answers_only(trace, tmp_path, strategy, order, gold):
    row, log = logged(
        trace_scenario({**trace, "order": order, "gold": gold}, strategy), tmp_path / "out"
    )
    with open(trace["answers"]) as file:
        recorded = {tuple(line.strip().split(",")) for line in file}
    given = [(a["task"], a["worker"], a["label"]) for a in log("assignment", outcome="answered")]
    assert set(given) <= recorded
    assert len(set(given)) == len(given)
    assert len(log("task", gold=True)) == gold
    assert mean(row, "coverage") == 1


@pytest.mark.parametrize(("overlap", "budget"), [(1, None), (4, 60)])
def test_shuffled_order_does_not_favour_or_starve_busy_workers(trace, tmp_path, overlap, budget):
    data = trace_scenario(
        trace, params={"overlap": overlap}, requester={"budget": budget}, replications=20
    )
    run(data, out=tmp_path / "out")
    workers = [
        a["worker"] for path in (tmp_path / "out/events").iterdir() for a in Log(path)("assignment")
    ]
    assert near_rate(workers.count("busy") / len(workers), 1 / 4, len(workers))


def test_majority_as_truth_and_no_truth(trace):
    assert (
        mean(
            only_row(trace_scenario({**trace, "truth": "majority"}, params={"overlap": 4})),
            "error_rate",
        )
        == 0
    )
    assert mean(only_row(trace_scenario({"answers": trace["answers"]})), "error_rate") is None
    with pytest.raises(crowdsim.InputError, match=r"trace\.gold"):
        run(trace_scenario({"answers": trace["answers"], "gold": 5}))


@pytest.mark.slow
@needs_shared
def test_rte_scenario_matches_exact_computation():
    trace = shared_trace("rte")
    with open(trace["truth"]) as truths, open(trace["answers"]) as answers:
        truth, urns = dict(line.split() for line in truths), defaultdict(Counter)
        for task, _, label in map(str.split, answers):
            urns[task][label == truth[task]] += 1
    results = run(SHARED / "scenarios/rte.toml")
    three = sum(stats.hypergeom.cdf(1, 10, urn[True], 3) for urn in urns.values()) / 800
    assert near(results.row("fixed", {"overlap": 3})["error_rate"], three, 10)
    assert near(results.row("fixed", {"overlap": 10})["error_rate"], 0.1031, 10)
    for c in (2.25, 2.5):
        exact = [exact_adaptive(urn[True], urn[False], c) for urn in urns.values()]
        row = results.row("adaptive", {"c": c})
        assert near(row["answers_per_task"], sum(cost for cost, _ in exact) / 800, 10)
        assert near(row["error_rate"], sum(error for _, error in exact) / 800, 10)
    assert mean(results.row("requallo"), "cost") == 1600
