"""Drawing a world from `[tasks]` and `[[workers]]`."""

import itertools
import math
from collections.abc import Mapping, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from crowdsim.common.arrays import draw_from_rows
from crowdsim.common.seeds import Seeds
from crowdsim.simulator.scenario import keys as model
from crowdsim.simulator.scenario.distributions import Range, Spread, largest
from crowdsim.simulator.scenario.mistake_costs import cost_matrix
from crowdsim.simulator.world.arrivals_and_hours import Hours
from crowdsim.simulator.world.hidden_facts import (
    BoundBehavior,
    Habits,
    TaskFacts,
    WorkerFacts,
    World,
)


def draw_world(
    tasks: model.Tasks,
    groups: Sequence[model.Workers],
    behaviors: Mapping[str, BoundBehavior],
    seeds: Seeds,
) -> World:
    people = [
        one for group in groups for one in draw_group(group, behaviors[group.name], tasks, seeds)
    ]
    if any(group.model for group in groups):  # Or a model would take every request for them.
        people = [attrs.evolve(one, crowd=one.crowd or one.group) for one in people]
    return World(seeds, _draw_tasks(tasks, seeds), people)


def draw_decoys(truths: NDArray[np.int64], options: int, rng: np.random.Generator) -> list[int]:
    offsets = (rng.random(len(truths)) * (options - 1)).astype(np.int64)
    decoys: list[int] = ((truths + 1 + offsets) % options).tolist()
    return decoys


def _draw_tasks(tasks: model.Tasks, seeds: Seeds) -> TaskFacts:
    options = len(tasks.option_names)
    prior = np.asarray(tasks.prior or [1.0] * options)
    lures = tasks.lures
    steps = np.abs(np.subtract.outer(np.arange(options), np.arange(options)))
    if lures is None and tasks.ordered:
        lures = (tasks.near_miss**steps * (steps > 0)).tolist()
    odds = np.array(steps > 0 if lures is None else lures, dtype=float)
    facts = TaskFacts(
        *(tasks.count, tasks.option_names, tuple(tasks.types), [], [], [], [], [], [], []),
        near_miss=tasks.near_miss if tasks.ordered else None,
        mistake_costs=cost_matrix(tasks.mistake_costs, tasks.option_names),
        prior=prior.tolist(),
        lures=(odds / odds.sum(axis=1, keepdims=True)).tolist(),
    )
    # Gold has streams of its own, so that changing one count leaves the other tasks as they were.
    for prefix, count in (("", tasks.count), ("gold-", tasks.gold * len(tasks.types))):
        truths = seeds.generator(prefix, "truth").choice(options, count, p=prior / prior.sum())
        eases = model.PROBABILITY.draw(tasks.ease, seeds.generator(prefix, "ease"), count)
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
            facts.misleading.extend(model.PROBABILITY.draw(tasks.misleading, rng, count).tolist())
        facts.eases.extend(eases.tolist())
        facts.ids.extend(seeds.keys(count, prefix, "task key"))
    return facts


def is_always_online(group: model.Workers) -> bool:
    return group.always_online or group.model or (group.away == 0 and group.visits is None)


def draw_habits(group: model.Workers, seeds: Seeds) -> Habits:
    work_times = model.SECONDS.stream(group.work_time, seeds.generator(group.name, "work_time"))
    if is_always_online(group):
        for_ever = itertools.repeat(math.inf)
        return Habits(work_times, itertools.repeat(0.0), for_ever, for_ever, group.work_time)
    return Habits(
        work_times,
        model.SECONDS.stream(group.away, seeds.generator(group.name, "away")),
        model.SITTING.stream(group.sitting, seeds.generator(group.name, "sitting")),
        model.SECONDS.stream(group.patience, seeds.generator(group.name, "patience")),
        group.work_time,
    )


def draw_group(
    group: model.Workers, behavior: BoundBehavior, tasks: model.Tasks, seeds: Seeds
) -> list[WorkerFacts]:
    def draw(trait: str, spread: Spread, values: Range) -> list[float]:
        drawn: list[float] = values.draw(
            spread, seeds.generator(group.name, trait), group.count
        ).tolist()
        return drawn

    confusion = None
    accuracy = behavior.cls.default_accuracy if group.accuracy is None else group.accuracy
    if group.confusion is not None:
        confusion = [[share / sum(row) for share in row] for row in group.confusion]
        accuracy = float(np.average(np.diag(confusion), weights=tasks.prior))
    if accuracy is None:
        accuracy = 1 / len(tasks.option_names)
    general = draw("accuracy", accuracy, model.PROBABILITY)
    by_type = [
        draw(f"accuracy on {name}", group.accuracy_by_type[name], model.PROBABILITY)
        if name in group.accuracy_by_type
        else general
        for name in tasks.types
    ]
    accuracies = list(zip(*by_type, strict=True))
    if isinstance(group.price, str):
        prices = [sum(row) / len(row) for row in accuracies]
    else:
        prices = draw("price", group.price, model.PRICE)
    capacities = [math.inf] * group.count
    if group.capacity is not None:
        capacities = draw("capacity", group.capacity, model.CAPACITY)
    dailies = [math.inf] * group.count
    if group.daily_capacity is not None:
        dailies = draw("daily_capacity", group.daily_capacity, model.SITTING)
    hours = Hours.of(group.hours, group.days) if group.hours or group.days else None
    min_wages = draw("min_wage", group.min_wage, model.PRICE)
    drop_rates = draw("drop_rate", group.drop_rate, model.PROBABILITY)
    deny_rates = draw("deny_rate", group.deny_rate, model.PROBABILITY)
    stays = group.always_online or group.model
    first_aways = draw("first away", 0 if stays else group.away, model.SECONDS)
    keys = seeds.keys(group.count, group.name, "worker key")
    visits = math.inf if group.visits is None or stays else group.visits
    habits = draw_habits(group, seeds)
    people, is_model = [], model.is_model(group)
    family_key = seeds.number("family", group.family)
    for number in range(group.count):
        name = f"{group.name}-{number}"
        announced = min(capacities[number], visits * largest(group.sitting))
        people.append(
            WorkerFacts(
                name=name,
                group=group.name,
                behavior=behavior,
                key=keys[number],
                price=prices[number],
                habits=habits,
                first_away=first_aways[number],
                accuracies=accuracies[number],
                confusion=confusion,
                capacity=capacities[number],
                announced_capacity=None if math.isinf(announced) else int(announced),
                visits=visits,
                drop_rate=drop_rates[number],
                deny_rate=deny_rates[number],
                crowd=name if group.model and group.count > 1 else group.crowd,
                reputation=group.reputation,
                is_model=is_model,
                shared_mistakes=group.shared_mistakes,
                family_key=family_key,
                self_knowledge=group.self_knowledge,
                overconfidence=group.overconfidence,
                hours=hours,
                daily_capacity=dailies[number],
                min_wage=min_wages[number],
                wage_scale=group.wage_scale,
            )
        )
    return people
