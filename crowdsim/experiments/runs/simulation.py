"""Simulating one run, from its world to its record, its log and its labels."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from crowdsim.common.errors import PluginError, first_cause
from crowdsim.common.files import fill_csv
from crowdsim.experiments.metrics.run_record import RAISED, RunRecord
from crowdsim.experiments.runs.log_header import log_header
from crowdsim.experiments.runs.requester_result import requester_result
from crowdsim.experiments.runs.run import LABELS_FILE, LOG_FILE, Run, make_world
from crowdsim.plugin_api.aggregator import AnswerTable
from crowdsim.plugin_api.aggregator_call import NO_LABEL, aggregate_labels
from crowdsim.plugin_api.binding import BoundPlugin
from crowdsim.plugin_api.plugin_errors import PicklableException, PluginCaller
from crowdsim.plugin_api.registry import Registry
from crowdsim.simulator.market.marketplace import Marketplace
from crowdsim.simulator.market.requester_agent import RequesterAgent
from crowdsim.simulator.plugin_binding import bind_requester, bind_world


async def simulate(run: Run, folder: Path | None = None, *, compress: bool = False) -> RunRecord:
    """Run one market, leaving its log and labels in `folder`. A failed plugin gives a record."""
    scenario, registry = run.cell.scenario, Registry(run.cell.plugins)
    bound = [bind_requester(requester, registry) for requester in scenario.requesters]
    policies = [policy for policy, _ in bound]
    log = market = None
    if folder and scenario.log:
        from crowdsim.simulator.market.log_writer import EventLog

        log = EventLog(folder / LOG_FILE, compress=compress)
    try:
        world = make_world(run.cell, run.replication, registry)
        groups = list(bind_world(scenario, registry))
        if log is not None:
            strategies = [policy.strategy_name for policy in policies]
            log.record(log_header(run, world, groups, strategies))
        market = Marketplace(world, scenario.market, policies, log)
        await market.run(run.cell.spending_limit)
        results = []
        for agent, (policy, aggregator) in zip(market.requesters, bound, strict=True):
            if aggregator is not None:
                await _relabel(agent, aggregator)
            result = requester_result(run.cell, agent, policy.strategy_name, groups)
            results.append(result)
            if agent.recorder:
                agent.recorder.other_event("end", reason=result["ended"], workers=_workers(market))
        record = run.finished_record(results)
        if folder:
            fill_csv(folder / LABELS_FILE, ("requester", "task", "label"), _label_rows(market))
    except PluginError as error:
        record = run.failed_record(str(error))
        record[RAISED] = PicklableException(first_cause(error) or error.__cause__ or error)
        if log is not None:
            log.record({"event": "failure", "message": str(error), "workers": _workers(market)})
    finally:
        digest = log.close() if log is not None else None
    record["log_sha256"] = digest
    return record


def _workers(market: Marketplace | None) -> list[str]:
    """The workers' names, in the order of the numbers that strategies know them by."""
    return [account.name for account in market.accounts] if market else []


async def _relabel(agent: RequesterAgent, aggregator: BoundPlugin) -> None:
    """Replace the strategy's labels with those that the aggregator makes from its answers."""
    (plugin, build), market = aggregator, agent.market
    task, worker, label = np.array(agent.answers, dtype=np.intp).reshape(-1, 3).T.copy()
    job_spec = agent.state.job_spec
    sizes = job_spec.size, len(market.accounts), len(job_spec.options)
    answers = AnswerTable(task, worker, label, *sizes, gold=job_spec.gold)
    caller = PluginCaller("aggregator", plugin.name, market.clock)
    rng = market.world.seeds.generator("aggregator")
    labels, _ = await aggregate_labels(build(), answers, rng, caller)
    for number, chosen in enumerate(labels[: job_spec.tasks].tolist()):
        agent.state.relabel(number, None if chosen == NO_LABEL else chosen)


def _label_rows(market: Marketplace) -> Iterator[tuple[str, str, str]]:
    tasks = market.world.tasks
    for agent in market.requesters:
        for name, label in zip(tasks.names, agent.state.labels, strict=False):
            yield agent.name, name, "" if label is None else tasks.options[label]
