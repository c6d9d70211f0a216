"""Racing drops only what cannot win, and the answer comes before the attacks."""

import math

import attrs
import pytest
from scipy import stats

import crowdsim
from crowdsim.advice.attack_check import under_attack
from crowdsim.advice.goal import Goal
from crowdsim.advice.measurements import Contest
from crowdsim.advice.parameter_search import Rung, next_rungs
from crowdsim.advice.pilot import Bench
from crowdsim.advice.race import Race
from crowdsim.experiments.runs.executors import Executor
from crowdsim.simulator.scenario.loading import to_plain
from helpers import mean, scenario, write_scenario


def contest(goal, tasks=400, accuracy=0.8, **tables):
    crowd = {"count": 30, "accuracy": accuracy, "always_online": True} | tables.pop("crowd", {})
    world = to_plain(
        crowdsim.load_scenario(scenario(crowd=crowd, tasks={"count": tasks}, **tables))
    )
    return Contest(Bench(world, Executor(1), None), goal, 1, tasks, 40.0 * tasks)


def overlaps(*numbers):
    return [{"strategy": "fixed-overlap", "params": {"overlap": n}} for n in numbers]


def walked(costs, errors, target, ceiling):
    """The places that are run, where each one's cost and error are known beforehand."""
    seen = {}
    while places := next_rungs(len(costs), seen, ceiling):
        for place in places:
            assert place not in seen
            is_dear = costs[place] > ceiling
            is_wrong = not is_dear and errors[place] > target
            seen[place] = Rung(math.inf if is_dear else costs[place], is_dear, is_wrong)
    return set(seen)


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("ceiling", [0.5, 1.5, 5, 100, 10_000, math.inf])
def test_no_setting_that_could_win_is_skipped_whichever_end_is_cheap(way, ceiling):
    costs = [2**n for n in range(10)][::way]
    errors = [1 / cost for cost in costs]
    for target in [0, *errors]:
        able = {n for n in range(10) if costs[n] <= ceiling and errors[n] <= target}
        assert able <= walked(costs, errors, target, ceiling)


def test_a_hopeless_ladder_takes_few_runs_and_an_uneven_one_is_run_whole():
    costs = [2**n for n in range(10)]
    assert walked(costs, [1] * 10, 0.1, math.inf) == {0, 9}
    assert walked(costs, [0] * 10, 0.1, 0.5) == {0, 5, 9}
    assert 2 in walked([9, 5, 1, 5, 9], [0] * 5, 0.1, 2)
    assert walked([2, 4, 1, 50, 1, 3], [1] * 6, 0.1, 10) == set(range(6))


@pytest.mark.parametrize("way", [1, -1])
def test_the_winner_is_the_least_overlap_that_the_binomial_allows(way):
    odd = range(1, 22, 2)
    least = next(n for n in odd if stats.binom.cdf(n // 2, n, 0.8) < 0.08)
    race = Race(contest(Goal(error=0.08)), [overlaps(*odd)[::way]])
    assert race.winner().policy["params"] == {"overlap": least}
    assert len(race.screened) < len(odd) * 0.6


def test_a_dear_setting_that_runs_out_of_time_does_not_rule_out_cheaper_ones():
    # In the time, 30 workers give about 3,000 answers, and the last setting wants far more.
    own = contest(Goal(error=0.08), crowd={"work_time": 30}, market={"horizon": 3000})
    ladder = [
        {"strategy": "index-routing", "params": {"c": c, "parallel": 30}} for c in (1, 2.125, 9)
    ]
    assert Race(own, [ladder]).winner().policy == ladder[1]


def test_many_near_misses_do_not_use_up_the_heats():
    # Three answers err 10.4% of the time. Each name makes it a policy of its own.
    near = [[{**overlaps(3)[0], "name": f"copy {n}"}] for n in range(36)]
    own = contest(Goal(error=0.104), tasks=50)
    winner = Race(own, [*near, overlaps(9)]).winner()
    assert winner.policy["params"] == {"overlap": 9}


def test_a_run_is_stopped_at_the_ceiling_and_run_again_under_a_higher_one():
    own, (policy,) = contest(Goal(error=0.1), tasks=1000), overlaps(15)
    (stopped,) = own.measure("screen", [policy], 1, ceiling=1000)
    assert own.is_unaffordable(stopped)
    assert 1000 < stopped.cost < 5000
    assert own.measure("screen", [policy], 1, ceiling=900) == [stopped]
    (whole,) = own.measure("screen", [policy], 1, ceiling=15_000)
    assert (whole.cost, own.is_unaffordable(whole)) == (15_000, False)


def test_runs_added_later_are_the_runs_of_one_go():
    stepwise, at_once, policies = contest(Goal(error=0.1)), contest(Goal(error=0.1)), overlaps(1)
    stepwise.measure("heats", policies, 2)
    first, second = (one.measure("heats", policies, 5)[0] for one in (stepwise, at_once))
    assert first.row == second.row
    assert len(set(first.series.values("error_rate").values())) > 2


@attrs.define
class DistrustsTheQuick(crowdsim.Strategy):
    """Takes the first answer that took a person's time."""

    def start(self, desk):
        for task in desk.tasks:
            desk.ask(task)

    def answered(self, desk, answer):
        if answer.seconds < 10:
            desk.block(answer.worker)
            desk.ask(answer.task)
        else:
            desk.decide(answer.task, answer.label)


def test_slow_attacks_are_tried_on_a_policy_that_catches_fast_ones():
    own = contest(
        Goal(error=0.1), 100, accuracy=1, crowd={"work_time": 30}, plugins=[DistrustsTheQuick]
    )
    worst = under_attack(own, {"strategy": "distrusts-the-quick", "params": {}}, "error_rate")[0]
    assert worst["speed"] == 1
    assert mean(worst, "error_rate") == pytest.approx(0.3, abs=0.05)


def test_a_miniature_keeps_the_work_of_each_person_and_every_model():
    workers = [{"name": "people", "count": 200}, {"name": "model", "count": 2, "model": True}]
    small = Bench({"tasks": {"count": 1000}, "workers": workers}, Executor(1), None).miniature()
    assert (small.tasks, [one["count"] for one in small.world["workers"]]) == (200, [40, 2])


def test_the_answer_and_its_file_come_before_the_attacks(tmp_path):
    events, path = [], tmp_path / "policy.toml"
    found = crowdsim.recommend(
        scenario(tasks={"count": 30}, crowd={"accuracy": 0.95}),
        target_error=0.2,
        save=path,
        jobs=1,
        progress=lambda *_: events.append("run"),
        on_answer=lambda early: events.append((early, path.exists())),
    )
    ((early, is_saved),) = (one for one in events if one != "run")
    assert is_saved
    assert events[0] == events[-1] == "run"
    assert (early["attacks"], bool(found["attacks"])) == ([], True)
    assert all(found[key] == value for key, value in early.items() if value)


def test_a_stress_verdict_is_printed_before_a_search_that_is_interrupted(
    invoke, tmp_path, monkeypatch
):
    async def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("crowdsim.experiments.stress.attack_search.Search.run", interrupted)
    path = write_scenario(tmp_path, scenario(tasks={"count": 30}))
    status, out, _ = invoke("stress", path, "--attack", "sybil-ring", "--search", "-j1")
    assert status == 130
    assert "it breaks when" in out
