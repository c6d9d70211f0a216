"""Trying a strategy on a few made-up answers, before any money is spent on it."""

import warnings

import attrs

from crowdsim.common.errors import InputError, PluginError, first_cause, shown
from crowdsim.common.system.event_loops import run_trio
from crowdsim.common.text import counted
from crowdsim.plugin_api.plugin_errors import PluginCaller
from crowdsim.real_jobs.journal.settings import Settings
from crowdsim.real_jobs.replay import fresh_strategy
from crowdsim.simulator.rounds.batch_planner import BatchPlanner, Delivery
from crowdsim.simulator.rounds.strategy_needs import cannot_give, plain_need

_TASKS, _ROUNDS, _WORKERS, _AGREEING = 40, 4, 12, 0.75
_TRIAL = "in a trial run on made-up answers"


def rehearse(settings: Settings, tasks: int, gold: list[int]) -> None:
    name, strategy = settings.terms.policy.strategy, fresh_strategy(settings, warns=True)
    job_spec = settings.job_spec(min(tasks, _TASKS), gold)
    if job_spec.budget is not None:
        least = min(settings.workforce().prices.values())
        if job_spec.budget < least:
            raise InputError(
                f"a budget of {job_spec.budget:g} cannot pay for one answer, at {least:g}"
            )
        job_spec = attrs.evolve(
            job_spec, budget=max(job_spec.budget / tasks, 3 * least) * job_spec.tasks
        )
    caller = PluginCaller("strategy", name, lambda: 0.0, is_real=True)
    planner = BatchPlanner(job_spec, settings.workforce(), strategy, caller, settings.seeds)
    if not (need := plain_need(type(strategy))):
        try:
            run_trio(lambda: _play(planner, settings))
        except PluginError as error:
            if not planner.need:
                raise InputError(f"{_TRIAL}, {error}") from first_cause(error)
    if need := need or planner.need:
        raise InputError(cannot_give(name, need))
    if not planner.round and planner.ending != "budget":
        raise InputError(f"{_TRIAL}, {shown(name)} asked for no answer")
    if (length := planner.rules.qualification or 0) > len(gold):
        warnings.warn(
            f"the admission rule qualification={length} cannot be applied, because the job has "
            + counted(len(gold), "gold task"),
            stacklevel=2,
        )


async def _play(planner: BatchPlanner, settings: Settings) -> None:
    rng, options = settings.seeds.scalar_generator("rehearsal"), len(settings.terms.options)
    terms = settings.terms
    teams: dict[str | None, list[int]] = {}
    await planner.start()
    crowds: list[str | None] = [*terms.prices] or [None]
    for crowd in crowds:
        size = 1 if crowd in terms.models else _WORKERS
        teams[crowd] = [planner.enrol(f"{crowd}-{n}", settings.profile(crowd)) for n in range(size)]
    teams[None] = [worker for team in teams.values() for worker in team]
    for _ in range(_ROUNDS):
        await planner.plan()
        if not (orders := planner.draft()):
            break
        planner.post(orders)
        for task, crowd, answers in orders:
            free = [
                one for one in teams[crowd] if task not in planner.state.known_workers.met[one].seen
            ]
            for worker in rng.sample(free, min(answers, len(free))):
                label = task % options if rng.random() < _AGREEING else rng.randrange(options)
                await planner.take(Delivery(task, worker, label, 30.0, None))
        await planner.end_round()
    await planner.finish("rounds")
