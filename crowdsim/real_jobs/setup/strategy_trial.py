"""Trying a strategy on a few made-up answers, before any money is spent on it."""

import warnings

import attrs

from crowdsim.common.errors import InputError, PluginError, first_cause, quoted
from crowdsim.common.system.event_loops import run_trio
from crowdsim.common.text import counted
from crowdsim.plugin_api.plugin_errors import PluginCaller
from crowdsim.real_jobs.budget_checks import check_budget_covers_one_answer
from crowdsim.real_jobs.journal.settings import JobSettings
from crowdsim.real_jobs.replay import fresh_strategy
from crowdsim.simulator.rounds.batch_planner import BatchAnswer, BatchPlanner
from crowdsim.simulator.rounds.strategy_needs import static_need, unmet_need_message

#: The trial's size, and the chance that a made-up worker gives a task's usual label.
_TASKS, _ROUNDS, _WORKERS, _AGREEING = 40, 4, 12, 0.75
_TRIAL = "in a trial run on made-up answers"


def try_strategy(settings: JobSettings, tasks: int, gold: list[int]) -> None:
    """Refuse a strategy that crashes, asks for nothing, or needs what a real job cannot give."""
    name, strategy = settings.policy.strategy, fresh_strategy(settings, warns=True)
    job_spec = settings.job_spec(min(tasks, _TASKS), gold)
    if job_spec.budget is not None:
        check_budget_covers_one_answer(settings)
        per_task = max(job_spec.budget / tasks, 3 * settings.cheapest_price)
        job_spec = attrs.evolve(job_spec, budget=per_task * job_spec.tasks)
    caller = PluginCaller("strategy", name, lambda: 0.0, is_real=True)
    planner = BatchPlanner(job_spec, settings.round_rules(), strategy, caller, settings.seeds)
    if not (need := static_need(type(strategy))):
        try:
            run_trio(lambda: _run_rounds(planner, settings))
        except PluginError as error:
            if not planner.need:
                raise InputError(f"{_TRIAL}, {error}") from first_cause(error)
    if need := need or planner.need:
        raise InputError(unmet_need_message(name, need))
    if not planner.round and planner.ending != "budget":
        raise InputError(f"{_TRIAL}, {quoted(name)} asked for no answer")
    if (length := planner.rules.qualification or 0) > len(gold):
        warnings.warn(
            f"the admission rule qualification={length} cannot be applied, because the job has "
            + counted(len(gold), "gold task"),
            stacklevel=2,
        )


async def _run_rounds(planner: BatchPlanner, settings: JobSettings) -> None:
    # The seed is derived from this word, so another would change which strategies pass.
    rng, options = settings.seeds.scalar_generator("rehearsal"), len(settings.options)
    policy_file = settings.policy_file
    members: dict[str | None, list[int]] = {}
    await planner.start()
    crowds: list[str | None] = [*policy_file.prices] or [None]
    for crowd in crowds:
        size = 1 if crowd in policy_file.models else _WORKERS
        members[crowd] = [
            planner.enrol(f"{crowd}-{n}", settings.profile(crowd)) for n in range(size)
        ]
    members[None] = [worker for crowd_members in members.values() for worker in crowd_members]
    for _ in range(_ROUNDS):
        await planner.plan()
        if not (orders := planner.next_batch()):
            break
        planner.post(orders)
        for task, crowd, answers in orders:
            workers = planner.state.known_workers.by_number
            free = [member for member in members[crowd] if task not in workers[member].seen]
            for worker in rng.sample(free, min(answers, len(free))):
                label = task % options if rng.random() < _AGREEING else rng.randrange(options)
                await planner.take(BatchAnswer(task, worker, label, 30.0, None))
        await planner.end_round()
    await planner.finish("rounds")
