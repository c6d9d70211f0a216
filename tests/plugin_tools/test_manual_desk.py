"""The desk that a test drives by hand."""

import pytest

import crowdsim
from crowdsim.testing import ManualDesk, Request
from crowdsim_strategies.fixed_overlap import FixedOverlap
from helpers import run, scenario
from scripted_strategy import OneEach


def test_open_requests_and_decisions_follow_the_answers():
    desk = ManualDesk(FixedOverlap(overlap=3), tasks=2, budget=10)
    assert desk.requests == [Request(0)] * 3 + [Request(1)] * 3
    assert [desk.answer(1, label) for label in (1, 0, 1)] == [0, 1, 2]
    assert (desk.decisions, desk.requests) == ({1: 1}, [Request(0)] * 3)
    assert (desk.now, desk.budget_left, len(desk.asked)) == (90, 7, 6)
    desk.miss(0)
    desk.answer(0, 0)
    assert desk.requests == [Request(0)] * 2
    desk.finish()
    assert desk.decisions == {0: 0, 1: 1}


def test_workers_come_are_asked_and_miss():
    desk = ManualDesk(strategy := OneEach(), tasks=3)
    first, second = desk.arrive(price=2.5), desk.arrive()
    assert desk.requests == [Request(0, first), Request(1, second)]
    assert desk.answer(0, 1) == first
    desk.miss(1, reason="denied")
    assert (strategy.heard, desk.blocked) == ([(1, second, "denied")], [second])
    desk.look(first)
    desk.leave(second)
    assert (desk.requests, list(desk.online)) == ([Request(2, first)], [first])
    assert desk.recorded == {"task": 0, "worker": first}


@pytest.mark.parametrize(
    ("budget", "answers", "words"),
    [
        (None, [(0, None)] * 3, "has no request"),
        (None, [(0, None), (0, 0)], "had that task already"),
        (1.5, [(0, None), (1, None)], "budget cannot pay"),
    ],
)
def test_what_could_not_happen_in_a_market_is_refused(budget, answers, words):
    desk = ManualDesk(FixedOverlap(overlap=2), tasks=2, budget=budget)
    for task, worker in answers[:-1]:
        desk.answer(task, 0, worker=worker)
    with pytest.raises(AssertionError, match=words):
        desk.answer(answers[-1][0], 0, worker=answers[-1][1])


def test_work_in_hand_outlasts_a_decision_and_capacity_runs_out():
    desk = ManualDesk(FixedOverlap(overlap=1), tasks=2)
    worker = desk.take(0, worker=desk.arrive(capacity=1))
    desk.decide(0, 1)
    assert (desk.answer(0, 0), desk.votes(0).total) == (worker, 1)
    with pytest.raises(AssertionError, match="capacity"):
        desk.answer(1, 0, worker=worker)


def test_a_worker_or_a_crowd_can_be_unavailable():
    desk = ManualDesk(strategy := OneEach(), tasks=2, crowds={"a": 1.0})
    desk.leave(worker := desk.arrive())
    desk.miss(0, reason="unavailable")
    assert (strategy.heard, list(desk.online)) == ([(0, worker, "unavailable")], [])
    desk = ManualDesk(crowdsim.Strategy(), crowds={"a": 1.0})
    desk.ask(0, crowd="a")
    desk.miss(0, reason="unavailable")
    assert desk.requests == []


def test_the_manual_desk_decides_as_the_market_did(tmp_path):
    results = run(scenario(params={"overlap": 3}), out=tmp_path / "out")
    numbers = dict(results.tasks.select("task", "number").rows())
    labels = sorted(set(results.assignments["label"]))
    desk = ManualDesk(FixedOverlap(overlap=3), tasks=50, options=labels)
    for task, label in results.assignments.select("task", "label").rows():
        desk.answer(numbers[task], labels.index(label))
    found = {task: labels[label] for task, label in desk.decisions.items()}
    assert found == dict(results.tasks.select("number", "label").rows())
