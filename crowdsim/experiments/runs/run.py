"""One run: a market for one replication of one sweep point, from its world to its record."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from crowdsim._version import __version__
from crowdsim.common.errors import PluginError, first_cause
from crowdsim.common.files import fill_csv
from crowdsim.common.seeds import Seeds
from crowdsim.experiments.metrics.run_metrics import Metrics, Tally
from crowdsim.experiments.metrics.run_record import RAISED, RECORD_FORMAT, RunRecord
from crowdsim.experiments.metrics.waiting_times import Stream
from crowdsim.labels.dataset import Dataset
from crowdsim.plugin_api.aggregator import AnswerTable
from crowdsim.plugin_api.aggregator_call import NO_LABEL, aggregate_labels
from crowdsim.plugin_api.binding import Bound
from crowdsim.plugin_api.plugin_errors import PluginCaller, Raised
from crowdsim.plugin_api.registry import PluginSource, Registry
from crowdsim.plugin_api.requester_state.ledger import UNITS
from crowdsim.plugin_api.requester_state.state import RequesterState
from crowdsim.simulator.market.log_events import LOG_FORMAT
from crowdsim.simulator.market.marketplace import Marketplace
from crowdsim.simulator.market.requester_agent import RequesterAgent
from crowdsim.simulator.plugin_binding import bind_attack, bind_requester, bind_world
from crowdsim.simulator.scenario.keys import Scenario
from crowdsim.simulator.world.arrivals_and_hours import arrival_times
from crowdsim.simulator.world.attacker_accounts import taken_over
from crowdsim.simulator.world.from_trace import GROUP as RECORDED_GROUP
from crowdsim.simulator.world.from_trace import replay_world
from crowdsim.simulator.world.hidden_facts import World
from crowdsim.simulator.world.synthetic import draw_world

#: Measures a finished requester, given its books and the truths.
Probe = Callable[[RequesterState, list[int]], Metrics]

LOG_FILE, LABELS_FILE = "events", "labels"


@attrs.frozen(eq=False)
class Cell:
    """One market of an experiment: a scenario with no sweep, and only the requesters in it."""

    scenario: Scenario
    #: By requester: all swept values behind its result.
    points: list[dict[str, Any]]
    #: The part of those that describes the world. Results are paired within it.
    world: dict[str, Any]
    plugins: tuple[PluginSource, ...] = ()
    data: Dataset | None = None
    #: Further measures of a finished requester, stored as metrics named "extra:...".
    probe: Probe | None = None
    #: The run ends as at its horizon soon after this much is spent. No strategy knows of it.
    ceiling: float = math.inf


@attrs.frozen(eq=False)
class Run:
    id: str
    cell: Cell
    replication: int

    def record(self, **details: object) -> RunRecord:
        return {
            "format": RECORD_FORMAT,
            "run": self.id,
            "replication": self.replication,
            "world": self.cell.world,
            **details,
        }

    def failed(self, error: str) -> RunRecord:
        names = [requester.name for requester in self.cell.scenario.requesters]
        return self.record(error=error, requesters=names, points=self.cell.points)


def make_world(cell: Cell, replication: int, registry: Registry) -> World:
    scenario = cell.scenario
    seeds, behaviors = Seeds(scenario.seed, replication), bind_world(scenario, registry)
    if scenario.trace is not None and cell.data is not None:
        world = replay_world(scenario.trace, cell.data, behaviors[RECORDED_GROUP], seeds)
    else:
        assert scenario.tasks is not None
        world = draw_world(scenario.tasks, scenario.workers, behaviors, seeds)
    if scenario.attack is not None:
        world = taken_over(world, bind_attack(scenario.attack, registry), scenario.attack.share)
    if (arrivals := scenario.arrivals) is not None:
        times = arrival_times(arrivals, world.tasks.count, seeds)
        world = attrs.evolve(world, arrivals=times, max_wait=arrivals.max_wait)
    return world


async def simulate(job: Run, folder: Path | None = None, *, compress: bool = False) -> RunRecord:
    """Run one market, leaving its log and labels in `folder`. A failed plugin gives a record."""
    scenario, registry = job.cell.scenario, Registry(job.cell.plugins)
    bound = [bind_requester(requester, registry) for requester in scenario.requesters]
    log = market = None
    if folder and scenario.log:
        from crowdsim.simulator.market.log_writer import EventLog

        log = EventLog(folder / LOG_FILE, compress=compress)
    try:
        world = make_world(job.cell, job.replication, registry)
        groups = list(bind_world(scenario, registry))
        if log is not None:
            log.record(_heading(job, world, groups, [policy.strategy_name for policy, _ in bound]))
        market = Marketplace(world, scenario.market, [policy for policy, _ in bound], log)
        await market.run(job.cell.ceiling)
        results = []
        for agent, (policy, aggregator) in zip(market.requesters, bound, strict=True):
            if aggregator is not None:
                await _relabel(agent, aggregator)
            results.append(_result(job, agent, policy.strategy_name, groups))
            if agent.recorder:
                agent.recorder.happening("end", reason=results[-1]["ended"], workers=_met(market))
        record = job.record(results=results)
        if folder:
            fill_csv(folder / LABELS_FILE, ("requester", "task", "label"), _labels(market))
    except PluginError as error:
        record = job.failed(str(error)) | {
            RAISED: Raised(first_cause(error) or error.__cause__ or error)
        }
        if log is not None:
            log.record({"event": "failure", "message": str(error), "workers": _met(market)})
    finally:
        digest = log.close() if log is not None else None
    return {**record, "log_sha256": digest}


def _met(market: Marketplace | None) -> list[str]:
    """The workers, in the order of the numbers that strategies know them by."""
    return [account.name for account in market.accounts] if market else []


def _heading(job: Run, world: World, groups: list[str], strategies: list[str]) -> dict[str, Any]:
    scenario = job.cell.scenario
    requesters = zip(scenario.requesters, strategies, job.cell.points, strict=True)
    return {
        "event": "run",
        "format": LOG_FORMAT,
        "crowdsim": __version__,
        "run": job.id,
        "scenario": scenario.name,
        "seed": scenario.seed,
        "replication": job.replication,
        "world": job.cell.world,
        "options": world.tasks.options,
        **({"ordered": True} if world.tasks.near_miss is not None else {}),
        **({"mistake_costs": costs} if (costs := world.tasks.mistake_costs) else {}),
        **({"max_wait": world.max_wait} if world.max_wait else {}),
        "groups": groups,
        "fee": scenario.market.fee,
        "timeout": scenario.market.timeout,
        "requesters": [
            {
                "name": requester.name,
                "strategy": strategy,
                "point": point,
                "budget": requester.budget,
                **({} if requester.pay is None else {"pay": requester.pay}),
            }
            for requester, strategy, point in requesters
        ],
    }


async def _relabel(agent: RequesterAgent, aggregator: Bound) -> None:
    (plugin, build), market = aggregator, agent.market
    task, worker, label = np.array(agent.answers, dtype=np.intp).reshape(-1, 3).T.copy()
    job_spec = agent.state.job_spec
    sizes = job_spec.size, len(market.accounts), len(job_spec.options)
    answers = AnswerTable(task, worker, label, *sizes, gold=job_spec.gold)
    caller = PluginCaller("aggregator", plugin.name, market.clock)
    rng = market.world.seeds.generator("aggregator")
    labels, _ = await aggregate_labels(build(), answers, rng, caller)
    for number, found in enumerate(labels[: job_spec.tasks].tolist()):
        agent.state.relabel(number, None if found == NO_LABEL else found)


def _result(job: Run, agent: RequesterAgent, strategy: str, groups: list[str]) -> dict[str, Any]:
    assert agent.ending is not None
    tasks, state = agent.market.world.tasks, agent.state
    tally = Tally(
        tasks.options, groups, assignments=state.assignments, duration=agent.last_ended_at
    )
    tally.is_ordered, tally.mistake_costs = tasks.near_miss is not None, tasks.mistake_costs
    tally.crowd_tasks = _tasks_by_crowd(agent)
    names = dict(enumerate(tasks.options))
    for (truth, label), count in Counter(zip(tasks.truths, state.labels, strict=False)).items():
        tally.outcomes[names.get(truth), None if label is None else names[label]] = count
    tally.gold_answers = sum(votes.total for votes in state.votes[tasks.count :])
    for worker_state, account in agent.accounts.items():
        facts = account.worker.facts
        tally.answers[facts.group] += worker_state.answers
        tally.paid_units[facts.group] += worker_state.answers * worker_state.price
        tally.crowd_units[facts.crowd] += worker_state.answers * worker_state.price
        if facts.behavior.cls.honest and not facts.is_model:
            tally.wages += (
                worker_state.answers * worker_state.price / UNITS / (1 + agent.market.rules.fee)
            )
            tally.seconds_worked += worker_state.seconds
        tally.blocked += worker_state.blocked
        tally.honest_blocked += worker_state.blocked and facts.behavior.cls.honest
    if (world := agent.market.world).arrivals:
        firsts = list(map(state.first_labels.get, range(tasks.count)))
        tally.stream = Stream(world.arrivals, firsts, state.labels, agent.now, world.max_wait)
    own = {f"recorded:{name}": value for name, value in state.recorded.items()}
    extras = job.cell.probe(state, tasks.truths) if job.cell.probe else {}
    return {
        "requester": agent.name,
        "strategy": strategy,
        "point": job.cell.points[agent.number],
        "ended": agent.ending.reason,
        "notes": state.notes,
        "scored_tasks": tally.scored,
        "metrics": tally.metrics() | own | {f"extra:{name}": one for name, one in extras.items()},
    }


def _tasks_by_crowd(agent: RequesterAgent) -> dict[str, set[object]]:
    found: dict[str, set[object]] = {crowd: set() for crowd in agent.market.world.crowds}
    answers, state = agent.answers if found and agent.answers else [], agent.state
    for task, worker in zip(answers[::3], answers[1::3], strict=True):
        if task < state.job_spec.tasks and (crowd := state.known_workers.met[worker].profile.crowd):
            found[crowd].add(task)
    return found


def _labels(market: Marketplace) -> Iterator[tuple[str, str, str]]:
    tasks = market.world.tasks
    for agent in market.requesters:
        for name, label in zip(tasks.names, agent.state.labels, strict=False):
            yield agent.name, name, "" if label is None else tasks.options[label]
