"""Building a world from real answers."""

import numpy as np

from crowdsim.common.arrays import Floats
from crowdsim.common.seeds import Seeds
from crowdsim.labels.dataset import UNKNOWN, Dataset
from crowdsim.simulator.scenario import keys as model
from crowdsim.simulator.scenario.mistake_costs import cost_matrix
from crowdsim.simulator.world.hidden_facts import BoundBehavior, TaskFacts, WorkerFacts, World
from crowdsim.simulator.world.synthetic import draw_decoys, draw_habits

GROUP = "recorded"


def replay_world(trace: model.Trace, data: Dataset, behavior: BoundBehavior, seeds: Seeds) -> World:
    if data.is_anonymous:
        data = data.dealt(seeds.generator("stand-ins"))
    order = _task_order(data, trace.gold, seeds)
    number_of = np.argsort(order)
    answerers: list[list[int]] = [[] for _ in order]
    recorded: list[dict[int, tuple[int, float | None, float | None]]]
    recorded = [{} for _ in data.worker_names]
    turn = seeds.generator("answer order").permutation(len(data.task))
    tasks, workers = number_of[data.task[turn]].tolist(), data.worker[turn].tolist()
    details = data.label[turn].tolist(), _known(data.seconds[turn]), _known(data.confidence[turn])
    for task, worker, answer in zip(tasks, workers, zip(*details, strict=True), strict=True):
        answerers[task].append(worker)
        recorded[worker][task] = answer

    shuffled = trace.order == "shuffled"
    of_people = draw_habits(model.Workers(name=GROUP, count=0, always_online=shuffled), seeds)
    of_models = draw_habits(model.Workers(name=GROUP, count=0, model=True), seeds)
    keys, people = seeds.keys(len(recorded), GROUP, "worker key"), []
    for worker, price in enumerate(np.nan_to_num(data.prices, nan=trace.price).tolist()):
        crowd = data.crowds[worker] if data.crowds else None
        habits = of_models if crowd in data.models else of_people
        people.append(
            WorkerFacts(
                name=data.worker_names[worker],
                group=GROUP,
                behavior=behavior,
                key=keys[worker],
                price=price,
                habits=habits,
                first_away=next(habits.aways),
                recorded=recorded[worker],
                announced_capacity=len(recorded[worker]),
                crowd=crowd,
                is_model=crowd in data.models,
            )
        )
    return World(seeds, _task_facts(data, order, trace, seeds), people, answerers, shuffled)


def _known(values: Floats) -> list[float | None]:
    found: list[float | None] = np.where(np.isnan(values), np.array(None), values).tolist()
    return found


def _task_order(data: Dataset, gold: int, seeds: Seeds) -> list[int]:
    """Shuffled, since a file's order may follow the truth, with the chosen gold tasks last."""
    order: list[int] = seeds.generator("task order").permutation(len(data.task_names)).tolist()
    chosen = [task for task in order if data.truth[task] != UNKNOWN][:gold]
    hidden = set(order) - set(chosen)
    return [task for task in order if task in hidden] + chosen


def _task_facts(data: Dataset, order: list[int], trace: model.Trace, seeds: Seeds) -> TaskFacts:
    truths = data.truth[order]
    counts = data.vote_counts()[order]
    majority = (counts + seeds.generator("majority ties").random(counts.shape) / 2).argmax(axis=1)
    apparent = np.where(truths == UNKNOWN, majority, truths)
    return TaskFacts(
        count=len(order) - trace.gold,
        options=tuple(data.options),
        type_names=(model.DEFAULT_TYPE,),
        names=[data.task_names[task] for task in order],
        types=[0] * len(order),
        truths=truths.tolist(),
        apparent=apparent.tolist(),
        decoys=draw_decoys(apparent, len(data.options), seeds.generator("decoy")),
        eases=[1.0] * len(order),
        ids=seeds.keys(len(order), "task key"),
        near_miss=1.0 if data.is_ordered else None,
        mistake_costs=cost_matrix(trace.mistake_costs, data.options),
    )
