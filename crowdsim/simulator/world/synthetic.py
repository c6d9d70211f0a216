"""Drawing a world from `[tasks]` and `[[workers]]`."""

import itertools
import math
from collections.abc import Mapping, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from crowdsim.common.arrays import draw_from_rows
from crowdsim.common.seeds import Seeds
from crowdsim.simulator.scenario.distributions import NumberOrDistribution, ValueRange, upper_bound
from crowdsim.simulator.scenario.keys import (
    CAPACITY,
    PRICE,
    PROBABILITY,
    SECONDS,
    SITTING,
    Tasks,
    Workers,
    is_model,
)
from crowdsim.simulator.scenario.mistake_costs import cost_matrix
from crowdsim.simulator.world.arrivals_and_hours import WeeklySchedule
from crowdsim.simulator.world.hidden_facts import (
    BoundBehavior,
    TaskFacts,
    WorkerFacts,
    WorkerTimings,
    World,
)


def draw_world(
    tasks: Tasks,
    groups: Sequence[Workers],
    behaviors: Mapping[str, BoundBehavior],
    seeds: Seeds,
) -> World:
    workers = [
        facts
        for group in groups
        for facts in draw_group(group, behaviors[group.name], tasks, seeds)
    ]
    if any(group.model for group in groups):  # Or a model would take every request for them.
        workers = [attrs.evolve(facts, crowd=facts.crowd or facts.group) for facts in workers]
    return World(seeds, _draw_tasks(tasks, seeds), workers)


def draw_decoys(truths: NDArray[np.int64], options: int, rng: np.random.Generator) -> list[int]:
    """A wrong label for each task, chosen uniformly."""
    offsets = (rng.random(len(truths)) * (options - 1)).astype(np.int64)
    decoys: list[int] = ((truths + 1 + offsets) % options).tolist()
    return decoys


def _draw_tasks(tasks: Tasks, seeds: Seeds) -> TaskFacts:
    options = len(tasks.option_names)
    prior = np.asarray(tasks.prior or [1.0] * options)
    lures = tasks.lures
    steps = np.abs(np.subtract.outer(np.arange(options), np.arange(options)))
    if lures is None and tasks.ordered:
        lures = (tasks.near_miss**steps * (steps > 0)).tolist()
    odds = np.array(steps > 0 if lures is None else lures, dtype=float)
    facts = TaskFacts(
        count=tasks.count,
        options=tasks.option_names,
        type_names=tuple(tasks.types),
        names=[],
        types=[],
        truths=[],
        apparent=[],
        decoys=[],
        eases=[],
        ids=[],
        near_miss=tasks.near_miss if tasks.ordered else None,
        mistake_costs=cost_matrix(tasks.mistake_costs, tasks.option_names),
        prior=prior.tolist(),
        lures=(odds / odds.sum(axis=1, keepdims=True)).tolist(),
    )
    # Gold has streams of its own, so that changing one count leaves the other tasks as they were.
    for prefix, count in (("", tasks.count), ("gold-", tasks.gold * len(tasks.types))):
        truths = seeds.generator(prefix, "truth").choice(options, count, p=prior / prior.sum())
        eases = PROBABILITY.draw(tasks.ease, seeds.generator(prefix, "ease"), count)
        facts.names.extend(f"{prefix}{number}" for number in range(count))
        facts.types.extend((np.arange(count) % len(tasks.types)).tolist())
        facts.truths.extend(truths.tolist())
        facts.apparent.extend(truths.tolist())
        rng = seeds.generator(prefix, "decoy")
        if lures is None:
            facts.decoys.extend(draw_decoys(truths, options, rng))
        else:
            facts.decoys.extend(draw_from_rows(odds[truths], rng).tolist())
        if tasks.misleading:
            rng = seeds.generator(prefix, "misleading")
            facts.misleading.extend(PROBABILITY.draw(tasks.misleading, rng, count).tolist())
        facts.eases.extend(eases.tolist())
        facts.ids.extend(seeds.keys(count, prefix, "task key"))
    return facts


def is_always_online(group: Workers) -> bool:
    return group.always_online or group.model or (group.away == 0 and group.visits is None)


def draw_timings(group: Workers, seeds: Seeds) -> WorkerTimings:
    work_times = SECONDS.stream(group.work_time, seeds.generator(group.name, "work_time"))
    if is_always_online(group):
        for_ever = itertools.repeat(math.inf)
        return WorkerTimings(work_times, itertools.repeat(0.0), for_ever, for_ever, group.work_time)
    return WorkerTimings(
        work_times,
        SECONDS.stream(group.away, seeds.generator(group.name, "away")),
        SITTING.stream(group.sitting, seeds.generator(group.name, "sitting")),
        SECONDS.stream(group.patience, seeds.generator(group.name, "patience")),
        group.work_time,
    )


def draw_group(
    group: Workers, behavior: BoundBehavior, tasks: Tasks, seeds: Seeds
) -> list[WorkerFacts]:
    """The workers of one `[[workers]]` table. Each trait has a random stream of its own."""

    def draw(trait: str, distribution: NumberOrDistribution, values: ValueRange) -> list[float]:
        rng = seeds.generator(group.name, trait)
        drawn: list[float] = values.draw(distribution, rng, group.count).tolist()
        return drawn

    confusion = None
    accuracy = behavior.cls.default_accuracy if group.accuracy is None else group.accuracy
    if group.confusion is not None:
        confusion = [[share / sum(row) for share in row] for row in group.confusion]
        accuracy = float(np.average(np.diag(confusion), weights=tasks.prior))
    if accuracy is None:
        accuracy = 1 / len(tasks.option_names)
    general = draw("accuracy", accuracy, PROBABILITY)
    by_type = [
        draw(f"accuracy on {name}", group.accuracy_by_type[name], PROBABILITY)
        if name in group.accuracy_by_type
        else general
        for name in tasks.types
    ]
    accuracies = list(zip(*by_type, strict=True))
    if isinstance(group.price, str):
        prices = [sum(row) / len(row) for row in accuracies]
    else:
        prices = draw("price", group.price, PRICE)
    capacities = [math.inf] * group.count
    if group.capacity is not None:
        capacities = draw("capacity", group.capacity, CAPACITY)
    daily_capacities = [math.inf] * group.count
    if group.daily_capacity is not None:
        daily_capacities = draw("daily_capacity", group.daily_capacity, SITTING)
    hours = WeeklySchedule.of(group.hours, group.days) if group.hours or group.days else None
    min_wages = draw("min_wage", group.min_wage, PRICE)
    drop_rates = draw("drop_rate", group.drop_rate, PROBABILITY)
    deny_rates = draw("deny_rate", group.deny_rate, PROBABILITY)
    never_leaves = group.always_online or group.model
    first_absences = draw("first away", 0 if never_leaves else group.away, SECONDS)
    keys = seeds.keys(group.count, group.name, "worker key")
    visits = math.inf if group.visits is None or never_leaves else group.visits
    timings = draw_timings(group, seeds)
    workers, are_models = [], is_model(group)
    family_key = seeds.number("family", group.family)
    for number in range(group.count):
        name = f"{group.name}-{number}"
        announced = min(capacities[number], visits * upper_bound(group.sitting))
        workers.append(
            WorkerFacts(
                name=name,
                group=group.name,
                behavior=behavior,
                key=keys[number],
                price=prices[number],
                timings=timings,
                first_absence=first_absences[number],
                accuracies=accuracies[number],
                confusion=confusion,
                capacity=capacities[number],
                announced_capacity=None if math.isinf(announced) else int(announced),
                visits=visits,
                drop_rate=drop_rates[number],
                deny_rate=deny_rates[number],
                crowd=name if group.model and group.count > 1 else group.crowd,
                reputation=group.reputation,
                is_model=are_models,
                shared_mistakes=group.shared_mistakes,
                family_key=family_key,
                self_knowledge=group.self_knowledge,
                overconfidence=group.overconfidence,
                hours=hours,
                daily_capacity=daily_capacities[number],
                min_wage=min_wages[number],
                wage_scale=group.wage_scale,
            )
        )
    return workers
