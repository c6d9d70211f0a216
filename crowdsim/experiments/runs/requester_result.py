"""Measuring how a requester did, from the state in which a finished market left it."""

from collections import Counter

from crowdsim.experiments.metrics.run_metrics import RunCounts
from crowdsim.experiments.metrics.run_record import RequesterResult
from crowdsim.experiments.metrics.waiting_times import StreamTimes
from crowdsim.experiments.runs.run import Cell
from crowdsim.plugin_api.requester_state.ledger import UNITS
from crowdsim.simulator.market.requester_agent import RequesterAgent


def requester_result(
    cell: Cell, agent: RequesterAgent, strategy: str, groups: list[str]
) -> RequesterResult:
    assert agent.ending is not None
    state, counts = agent.state, _count(agent, groups)
    recorded = {f"recorded:{name}": value for name, value in state.recorded.items()}
    probed = cell.probe(state, agent.market.world.tasks.truths) if cell.probe else {}
    extra = {f"extra:{name}": value for name, value in probed.items()}
    return {
        "requester": agent.name,
        "strategy": strategy,
        "point": cell.points[agent.number],
        "ended": agent.ending.reason,
        "notes": state.notes,
        "scored_tasks": counts.scored_tasks,
        "metrics": counts.metrics() | recorded | extra,
    }


def _count(agent: RequesterAgent, groups: list[str]) -> RunCounts:
    world, state = agent.market.world, agent.state
    tasks = world.tasks
    counts = RunCounts(
        tasks.options,
        groups,
        gold_answers=sum(votes.total for votes in state.votes[tasks.count :]),
        assignments=state.assignments,
        duration=agent.last_ended_at,
        crowd_tasks=_tasks_by_crowd(agent),
        is_ordered=tasks.near_miss is not None,
        mistake_costs=tasks.mistake_costs,
    )
    names = dict(enumerate(tasks.options))
    for (truth, label), count in Counter(zip(tasks.truths, state.labels, strict=False)).items():
        counts.confusion[names.get(truth), None if label is None else names[label]] = count
    for worker_state, account in agent.accounts.items():
        facts, paid_units = account.worker.facts, worker_state.answers * worker_state.price
        counts.answers[facts.group] += worker_state.answers
        counts.paid_units[facts.group] += paid_units
        counts.crowd_paid_units[facts.crowd] += paid_units
        if facts.behavior.cls.honest and not facts.is_model:
            counts.wages += paid_units / UNITS / (1 + agent.market.rules.fee)
            counts.seconds_worked += worker_state.seconds
        counts.blocked += worker_state.blocked
        counts.honest_blocked += worker_state.blocked and facts.behavior.cls.honest
    if world.arrivals:
        first_labels = list(map(state.first_labels.get, range(tasks.count)))
        counts.stream = StreamTimes(
            world.arrivals, first_labels, state.labels, agent.now, world.max_wait
        )
    return counts


def _tasks_by_crowd(agent: RequesterAgent) -> dict[str, set[int]]:
    """The tasks to label that each crowd answered."""
    answered: dict[str, set[int]] = {crowd: set() for crowd in agent.market.world.crowds}
    # The answers are a flat list of task, worker and label.
    answers, state = agent.answers if answered and agent.answers else [], agent.state
    for task, worker in zip(answers[::3], answers[1::3], strict=True):
        if task < state.job_spec.tasks and (
            crowd := state.known_workers.by_number[worker].profile.crowd
        ):
            answered[crowd].add(task)
    return answered
