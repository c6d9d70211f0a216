"""Trying a strategy on a few made-up answers, before any money is spent on it."""

import warnings

import attrs

from crowdsim.errors import InputError, PluginError, first_cause, shown
from crowdsim.job.replay import fresh_strategy
from crowdsim.job.settings import Settings
from crowdsim.plugin.failure import Blame
from crowdsim.rounds.foreman import Delivery, Foreman
from crowdsim.rounds.needs import cannot_give, plain_need
from crowdsim.system.loops import run_trio
from crowdsim.text import counted

_TASKS, _ROUNDS, _WORKERS, _AGREEING = 40, 4, 12, 0.75
_TRIAL = "in a trial run on made-up answers"


def rehearse(settings: Settings, tasks: int, gold: list[int]) -> None:
    name, strategy = settings.terms.policy.strategy, fresh_strategy(settings, warns=True)
    brief = settings.brief(min(tasks, _TASKS), gold)
    if brief.budget is not None:
        least = min(settings.workforce().prices.values())
        if brief.budget < least:
            raise InputError(
                f"a budget of {brief.budget:g} cannot pay for one answer, at {least:g}"
            )
        brief = attrs.evolve(brief, budget=max(brief.budget / tasks, 3 * least) * brief.tasks)
    blame = Blame("strategy", name, lambda: 0.0, is_real=True)
    foreman = Foreman(brief, settings.workforce(), strategy, blame, settings.seeds)
    if not (need := plain_need(type(strategy))):
        try:
            run_trio(lambda: _play(foreman, settings))
        except PluginError as error:
            if not foreman.need:
                raise InputError(f"{_TRIAL}, {error}") from first_cause(error)
    if need := need or foreman.need:
        raise InputError(cannot_give(name, need))
    if not foreman.round and foreman.ending != "budget":
        raise InputError(f"{_TRIAL}, {shown(name)} asked for no answer")
    if (length := foreman.rules.qualification or 0) > len(gold):
        warnings.warn(
            f"the admission rule qualification={length} cannot be applied, because the job has "
            + counted(len(gold), "gold task"),
            stacklevel=2,
        )


async def _play(foreman: Foreman, settings: Settings) -> None:
    rng, options = settings.seeds.scalar_generator("rehearsal"), len(settings.terms.options)
    terms = settings.terms
    teams: dict[str | None, list[int]] = {}
    await foreman.start()
    crowds: list[str | None] = [*terms.prices] or [None]
    for crowd in crowds:
        size = 1 if crowd in terms.models else _WORKERS
        teams[crowd] = [foreman.enrol(f"{crowd}-{n}", settings.profile(crowd)) for n in range(size)]
    teams[None] = [worker for team in teams.values() for worker in team]
    for _ in range(_ROUNDS):
        await foreman.plan()
        if not (orders := foreman.draft()):
            break
        foreman.post(orders)
        for task, crowd, answers in orders:
            free = [one for one in teams[crowd] if task not in foreman.books.roster.met[one].seen]
            for worker in rng.sample(free, min(answers, len(free))):
                label = task % options if rng.random() < _AGREEING else rng.randrange(options)
                await foreman.take(Delivery(task, worker, label, 30.0, None))
        await foreman.end_round()
    await foreman.finish("rounds")
