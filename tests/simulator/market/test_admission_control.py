"""Each admission rule in a simulated market, checked from the log."""

import itertools
from collections import Counter

import pytest
from scipy import stats

import crowdsim
from fake_platform import write
from helpers import logged, mean, near_rate, only_row, scenario, trace_scenario

FAST_RING = {"behavior": "sybil-ring", "share": 0.3, "speed": 20}


def admitting(strategy="fixed-overlap", tables=None, **rules):
    tables = {"tasks": {"count": 400}, "crowd": {"count": 20}, **(tables or {})}
    return scenario(strategy, requester={"admission": rules}, **tables)


def ring_share(row):
    return row["groups"]["(attackers)"]["answer_share"]["mean"]


@pytest.mark.parametrize("strategy", ["fixed-overlap", "requallo", "index-routing"])
def test_no_account_gets_far_ahead_of_the_median(tmp_path, strategy):
    row, log = logged(admitting(strategy, {"attack": FAST_RING}, share_cap=1.2), tmp_path)
    loads = Counter(dict.fromkeys((line["worker"] for line in log("worker")), 0))
    starts = sorted((line["assigned_at"], line["worker"]) for line in log("assignment"))
    for at, together in itertools.groupby(starts, key=lambda start: start[0]):
        loads.update(workers := [worker for _, worker in together])
        most = 1.2 * sorted(loads.values())[9] + 4
        assert at > 7200 or all(loads[worker] - 1 < most for worker in workers)
    assert mean(row, "coverage") == 1
    assert ring_share(row) < 0.5 < ring_share(only_row(admitting(strategy, {"attack": FAST_RING})))


def test_accounts_that_never_come_hold_the_job_up_only_for_the_patience():
    workers = [
        {"name": "keen", "count": 3, "always_online": True, "work_time": 1},
        {"name": "absent", "count": 20, "away": 1e9},
    ]
    row = only_row(admitting(tables={"workers": workers}, share_cap=1, patience=1000))
    assert row["ended"] == {"done": 1}
    assert 1000 < mean(row, "duration") < 1000 + 2 * 400


def test_a_cap_holds_within_a_crowd_and_spares_a_model():
    data = admitting("cascade", {"crowd": {"crowd": "people"}}, share_cap=1, hourly_cap=50)
    data["workers"].append({"name": "m", "count": 2, "model": True})
    row = only_row(data)
    assert {
        row["crowds"][name]["task_share"]["mean"] for name in row["crowds"] if name != "people"
    } == {1}
    assert mean(row, "duration") < 3600


def test_an_hourly_cap_sets_the_pace():
    crowd = {"count": 3, "always_online": True, "work_time": 1}
    row = only_row(admitting(tables={"crowd": crowd, "tasks": {"count": 25}}, hourly_cap=10))
    assert mean(row, "duration") == pytest.approx(2 * 3600 + 5)


@pytest.mark.parametrize("wait", [0, 900])
def test_a_new_account_waits(tmp_path, wait):
    attack = {"behavior": "whitewasher", "share": 0.2, "params": {"idle_visits": 50}}
    tables = {"attack": attack, "tasks": {"count": 600, "gold": 20}}
    _, log = logged(admitting("bayes-guard", tables, wait=wait), tmp_path)
    made = {f"{line['worker']}~2": line["at"] for line in log("block")}
    ages = [a["assigned_at"] - made[a["worker"]] for a in log("assignment") if a["worker"] in made]
    assert wait <= min(ages) < wait + 600


def test_a_gold_task_is_used_only_so_often(tmp_path):
    tables = {"tasks": {"count": 300, "gold": 5}}
    for strategy, market in (("bayes-guard", {}), ("fixed-overlap", {"rounds": 2})):
        _, log = logged(admitting(strategy, {**tables, "market": market}, gold_reuse=3), tmp_path)
        assert set(Counter(a["task"] for a in log("assignment", gold=True)).values()) == {3}


def test_the_qualification_test_fails_the_binomial_share(tmp_path):
    tables = {"crowd": {"count": 600, "always_online": True}, "tasks": {"count": 1500, "gold": 9}}
    row, log = logged(admitting(tables=tables, qualification=5, pass_mark=0.8), tmp_path)
    assert near_rate(mean(row, "honest_blocked") / 600, stats.binom.cdf(3, 5, 0.8), 600)
    assert mean(row, "cost") == 3 * 1500 + 5 * 600
    failed = {line["worker"] for line in log("block", reason="failed the qualification test")}
    assert not any(a["worker"] in failed for a in log("assignment", gold=False))
    with pytest.raises(crowdsim.InputError, match="asks for 5 gold tasks, but there are 0"):
        crowdsim.validate(admitting(qualification=5))


@pytest.mark.parametrize("order", ["shuffled", "market"])
def test_on_a_replay_a_cap_spreads_the_work_and_loses_no_task(tmp_path, order):
    rows = [(t, w, t % 2) for t in range(200) for w in ("busy", f"a{t % 10}", f"b{t % 10}")]
    trace = {
        "answers": write(tmp_path / "a.csv", ("task", "worker", "label"), rows),
        "order": order,
    }
    data = trace_scenario(trace, params={"overlap": 2}, requester={"admission": {"share_cap": 1}})
    row, log = logged(data, tmp_path / "out")
    assert mean(row, "cost") == 400
    assert len(log("assignment", worker="busy")) < 40  # With no cap it is about 130.


def test_admission_can_be_swept():
    sweep = {"admission": [{}, {"share_cap": 1}]}
    data = scenario(attack=FAST_RING, tasks={"count": 300}, requester={"sweep": sweep})
    loose, capped = crowdsim.run(data, jobs=1).summary["results"]
    assert ring_share(capped) < ring_share(loose)


def test_refusing_the_test_is_no_way_to_pass_it():
    data = admitting(tables={"tasks": {"count": 400, "gold": 3}}, qualification=2, pass_mark=0.5)
    data["workers"] = [
        {"name": "good", "count": 5, "accuracy": 1},
        {"name": "shy", "count": 2, "deny_rate": 1, "always_online": True},
    ]
    assert mean(only_row(data), "blocked") == 2


def test_a_job_that_the_cap_made_late_says_so():
    workers = [
        {"name": "keen", "count": 5, "always_online": True},
        {"name": "casual", "count": 40, "away": {"exponential": 1800}, "sitting": 1},
    ]
    row = only_row(scenario("bayes-guard", workers=workers, market={"horizon": 1800}))
    assert any("raise `share_cap`" in note for note in row["notes"])


class Demanding(crowdsim.Strategy):
    def admission_rules(self, desk):
        return crowdsim.Admission(hourly_cap=2.5)


class Examining(crowdsim.Strategy):
    def admission_rules(self, desk):
        return crowdsim.Admission(qualification=5)


@pytest.mark.parametrize(
    ("strategy", "cause"), [(Demanding, "must be a whole number"), (Examining, "there are 0")]
)
def test_a_strategys_own_rules_are_checked_too(strategy, cause):
    with pytest.raises(crowdsim.RunError, match=f"admission_rules.*{cause}"):
        only_row(scenario(strategy))
