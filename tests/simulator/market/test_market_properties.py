"""Every rule of the marketplace, checked from the log over random scenarios."""

import itertools
import math
import tempfile
from collections import Counter, defaultdict
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import crowdsim
from crowdsim.simulator.scenario.keys import is_model
from helpers import ON_A_STREAM, SHARED, Log, files_of, logged, mean, needs_shared, run

WEEK = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
INSTALLED = crowdsim.plugins()["plugins"]
BEHAVIORS = [plugin["name"] for plugin in INSTALLED if plugin["kind"] == "behavior"]
STRATEGIES = [(plugin["name"], {}) for plugin in INSTALLED if plugin["kind"] == "strategy"] + [
    ("adaptive-stopping", {"weights": {"good": 1.2}, "multipliers": [1.1, 1, 0.9]}),
    ("primal-dual", {"workers": 4, "gold_per_type": 2}),
    ("crowdselect", {"prescreen": 2, "gold_every": 3, "task_budget": 2, "window": 5}),
    ("requallo", {"min_ratio": 3, "parallel": 4, "reliability": True}),
]

groups = st.fixed_dictionaries(
    {"count": st.integers(0, 5), "behavior": st.sampled_from(BEHAVIORS)},
    optional={
        "accuracy": st.sampled_from([0.0, 0.7, 1.0, {"beta": [8, 2]}]),
        "price": st.sampled_from([0, 0.07, 1, "accuracy", {"uniform": [0.1, 2]}]),
        "capacity": st.integers(0, 12),
        "drop_rate": st.sampled_from([0.2, 1.0]),
        "deny_rate": st.sampled_from([0.3, 1.0]),
        "work_time": st.sampled_from([0, 5, {"exponential": 80}]),
        "away": st.sampled_from([0, 50, {"exponential": 5000}]),
        "visits": st.integers(1, 3),
        "sitting": st.integers(1, 5),
        "patience": st.sampled_from([0, 10, 1e6]),
        "always_online": st.booleans(),
        "crowd": st.sampled_from(["north", "south"]),
        "reputation": st.sampled_from(["good", "bad"]),
        "hours": st.sampled_from([[9, 17], [23.9, 0.1]]),
        "days": st.sampled_from([["mon"], ["sun", "tue"]]),
        "daily_capacity": st.integers(1, 4),
        "min_wage": st.sampled_from([5, 100]),
    },
)


admissions = st.fixed_dictionaries(
    {},
    optional={
        "share_cap": st.sampled_from([1, 1.5]),
        "patience": st.just(300),
        "hourly_cap": st.integers(1, 5),
        "wait": st.just(500),
        "gold_reuse": st.integers(1, 2),
        "qualification": st.integers(0, 2),
    },
)
streams = st.sampled_from(
    [
        {"per_hour": 30},
        {"every": 40_000, "batch": 4},
        {"every": 400_000, "batch": 8, "max_wait": 60},
    ]
)


def fit(group):
    """A model has no lowest wage."""
    if is_model(crowdsim.Workers(name="any", count=1, behavior=group["behavior"])):
        return {key: value for key, value in group.items() if key != "min_wage"}
    return group


@st.composite
def scenarios(draw):
    requesters, gold, stream = [], draw(st.integers(0, 4)), draw(st.none() | streams)
    suited = [one for one in STRATEGIES if stream is None or one[0] in ON_A_STREAM]
    for number in range(draw(st.integers(1, 3))):
        strategy, params = draw(st.sampled_from(suited))
        budget = draw(st.sampled_from([{}, {}, {"budget": 0}, {"budget": 3.33}, {"budget": 20}]))
        requesters.append({"name": f"r{number}", "strategy": strategy, "params": params, **budget})
        if (rules := draw(admissions)).get("qualification", 0) <= gold:
            requesters[-1]["admission"] = rules
        requesters[-1] |= draw(st.sampled_from([{}, {}, {"pay": 0.05}, {"pay": 2}]))
    market = {
        "mode": st.sampled_from(["compare", "shared", "shared"]),
        "timeout": st.sampled_from([60, 3600]),
        "fee": st.sampled_from([0, 0.2]),
    }
    return {
        "seed": draw(st.integers(0, 1000)),
        "market": draw(st.fixed_dictionaries(market, optional={"horizon": st.just(900)})),
        "tasks": {
            "count": draw(st.integers(1, 15)),
            "options": draw(st.integers(2, 4)),
            "types": draw(st.sampled_from([["a"], ["a", "b"]])),
            "gold": gold,
            "ease": draw(st.sampled_from([1, {"uniform": [0, 1]}])),
        },
        "workers": [
            {"name": f"g{number}", **fit(group)}
            for number, group in enumerate(draw(st.lists(groups, min_size=1, max_size=4)))
        ],
        "requesters": requesters,
        **({"arrivals": stream} if stream else {}),
    }


def exact(amount):
    return Decimal(repr(amount))


def pay(worker, requester):
    return worker["price"] if worker.get("model") else requester.get("pay", worker["price"])


def check_assignments(log, market, requesters):
    workers = {line["worker"]: line for line in log("worker")}
    assignments = log("assignment")
    pairs = Counter((a["requester"], a["worker"], a["task"]) for a in assignments)
    assert max(pairs.values(), default=1) == 1
    taken = Counter(workers[a["worker"]]["person"] for a in assignments)
    for worker in workers.values():
        assert worker["capacity"] is None or taken[worker["person"]] <= worker["capacity"]
    for a in assignments:
        took = a["ended_at"] - a["assigned_at"]
        assert 0 <= took <= market["timeout"] + 1e-6
        assert a["ended_at"] <= market.get("horizon", float("inf"))
        if a["outcome"] == "answered":
            owed = pay(workers[a["worker"]], requesters[a["requester"]])
            assert abs(a["paid"] - owed * (1 + market["fee"])) < 1e-6
            assert a["label"] is not None
        else:
            assert (a["paid"], a["label"]) == (0, None)
        if a["outcome"] == "denied":
            assert took == 0
        if a["outcome"] in ("dropped", "expired"):
            assert abs(took - market["timeout"]) < 1e-6


def check_presence(log, groups):
    visits, work = defaultdict(list), defaultdict(list)
    for visit in log("visit"):
        visits[visit["worker"]].append(visit)
    for a in log("assignment"):
        assert any(v["arrived_at"] <= a["assigned_at"] <= v["left_at"] for v in visits[a["worker"]])
        if a["outcome"] == "answered":
            work[a["worker"]].append((a["assigned_at"], a["ended_at"]))
    for spans in work.values():
        assert all(one[1] <= two[0] for one, two in itertools.pairwise(sorted(spans)))
    for worker in log("worker"):
        group = groups[worker["group"]]
        if "visits" in group and not group.get("always_online"):
            assert len(visits[worker["worker"]]) <= group["visits"]
    for block in log("block"):
        later = log("assignment", requester=block["requester"], worker=block["worker"])
        assert all(a["assigned_at"] <= block["at"] for a in later)


def check_clock_and_wages(log, groups, requesters):
    workers, daily = {line["worker"]: line for line in log("worker")}, Counter()
    came = {line["task"]: line.get("arrives_at", 0) for line in log("task")}
    assert all(line["at"] >= came[line["task"]] - 1e-6 for line in log("decision"))
    for a in log("assignment"):
        worker = workers[a["worker"]]
        group, (day, hour) = groups[worker["group"]], divmod(a["assigned_at"] / 3600 + 1e-7, 24)
        assert a["assigned_at"] >= came[a["task"]] - 1e-6
        daily[worker["person"], day] += 1
        assert daily[worker["person"], day] <= group.get("daily_capacity", math.inf)
        first, last = group.get("hours", [0, 24])
        assert first <= hour < last if first < last else not last <= hour < first
        assert WEEK[int(day - (hour < first)) % 7] in group.get("days", WEEK)
        seconds = group.get("work_time", 30 * math.exp(0.5**2 / 2))
        seconds = seconds["exponential"] if isinstance(seconds, dict) else seconds or 1e-9
        wage = pay(worker, requesters[a["requester"]]) * 3600 / seconds
        assert wage >= 0.999 * group.get("min_wage", 0)


def check_money(log, row, requester, fee):
    budget = requester.get("budget")
    assignments = log("assignment", requester=row["requester"])
    assert sum(exact(a["paid"]) for a in assignments) == exact(mean(row, "cost"))
    assert len(assignments) == mean(row, "assignments")
    prices = {line["worker"]: pay(line, requester) * (1 + fee) for line in log("worker")}
    for a in assignments if budget is not None else ():
        now = a["assigned_at"]
        committed = sum(
            prices[b["worker"]]
            for b in assignments
            if b["assigned_at"] <= now and (b["outcome"] == "answered" or b["ended_at"] > now)
        )
        assert committed <= budget + 1e-4
    assert budget is None or exact(mean(row, "cost")) <= exact(budget)


def check_admission(log, requester, groups):
    rules, own = requester.get("admission", {}), log("assignment", requester=requester["name"])
    models = {group["name"] for group in groups if is_model(crowdsim.Workers(**group))}
    people = {line["worker"] for line in log("worker") if line["group"] not in models}
    own = [a for a in own if a["worker"] in people]
    own.sort(key=lambda a: (a["assigned_at"], not a["gold"]))
    tests, most = rules.get("qualification", 0), rules.get("hourly_cap", len(own))
    for worker in {a["worker"] for a in own}:
        starts = [a["assigned_at"] for a in own if a["worker"] == worker and not a["gold"]]
        assert all(
            late - early > 3600 - 1e-6 for early, late in zip(starts, starts[most:], strict=False)
        )
        assert "~" not in worker or min(starts, default=1e9) >= rules.get("wait", 0)
        first = [a for a in own if a["worker"] == worker][:tests]
        assert all(a["gold"] for a in first)
    uses = Counter(a["task"] for a in own if a["gold"])
    assert tests or max(uses.values(), default=0) <= rules.get("gold_reuse", len(own))


@pytest.mark.slow
@settings(max_examples=250)
@given(scenarios())
def test_every_rule_holds(data):
    with tempfile.TemporaryDirectory() as folder:
        results = run(data, out=folder)
        requesters = {requester["name"]: requester for requester in data["requesters"]}
        groups = {group["name"]: group for group in data["workers"]}
        assert crowdsim.analyze(folder)["agrees"]
        for path in Path(folder, "events").iterdir():
            log = Log(path)
            check_assignments(log, data["market"], requesters)
            check_presence(log, groups)
            check_clock_and_wages(log, groups, requesters)
            assert len(log("end")) == len(log("run")[0]["requesters"])
            for end in log("end"):
                row = results.row(end["requester"])
                check_money(log, row, requesters[end["requester"]], data["market"]["fee"])
                check_admission(log, requesters[end["requester"]], data["workers"])
                assert end["reason"] == "done" or row["notes"]
                assert end["reason"] != "stalled", row["notes"]


@settings(max_examples=25)
@given(scenarios())
def test_a_seed_fixes_every_byte(data):
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as two:
        run(data, out=one)
        run(data, out=two)
        assert files_of(one, "*/*", "*.*") == files_of(two, "*/*", "*.*")


@pytest.mark.slow
@needs_shared
def test_the_shared_market_scenario(tmp_path):
    results = run(SHARED / "scenarios/market.toml", out=tmp_path)
    _, log = logged(SHARED / "scenarios/market.toml", tmp_path)
    check_assignments(log, {"timeout": 900, "fee": 0.2}, defaultdict(dict))
    for row, budget in zip(results.summary["results"], (300, 300, 300, 40), strict=True):
        paid = sum(exact(a["paid"]) for a in log("assignment", requester=row["requester"]))
        assert 0 < paid == exact(mean(row, "cost")) <= budget
