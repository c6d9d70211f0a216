"""Building a world from real answers."""

import numpy as np

from crowdsim.common.arrays import Floats
from crowdsim.common.seeds import Seeds
from crowdsim.labels.dataset import UNKNOWN, Dataset
from crowdsim.simulator.scenario.keys import DEFAULT_TYPE, Trace, Workers
from crowdsim.simulator.scenario.mistake_costs import cost_matrix
from crowdsim.simulator.world.hidden_facts import (
    BoundBehavior,
    RecordedAnswer,
    TaskFacts,
    WorkerFacts,
    World,
)
from crowdsim.simulator.world.synthetic import draw_decoys, draw_timings

#: The name of the one group that all the workers of a trace are in.
RECORDED_GROUP = "recorded"


def replay_world(trace: Trace, data: Dataset, behavior: BoundBehavior, seeds: Seeds) -> World:
    """A world whose workers give the answers in `data`, and can give no others."""
    if data.is_anonymous:
        data = data.with_stand_in_workers(seeds.generator("stand-ins"))
    order = _task_order(data, trace.gold, seeds)
    number_of = np.argsort(order)
    answerers: list[list[int]] = [[] for _ in order]
    recorded: list[dict[int, RecordedAnswer]] = [{} for _ in data.worker_names]
    shuffle = seeds.generator("answer order").permutation(len(data.task))
    tasks, workers = number_of[data.task[shuffle]].tolist(), data.worker[shuffle].tolist()
    answers = zip(
        data.label[shuffle].tolist(),
        _nan_to_none(data.seconds[shuffle]),
        _nan_to_none(data.confidence[shuffle]),
        strict=True,
    )
    for task, worker, answer in zip(tasks, workers, answers, strict=True):
        answerers[task].append(worker)
        recorded[worker][task] = answer

    shuffled = trace.order == "shuffled"
    people_timings = draw_timings(
        Workers(name=RECORDED_GROUP, count=0, always_online=shuffled), seeds
    )
    model_timings = draw_timings(Workers(name=RECORDED_GROUP, count=0, model=True), seeds)
    keys, facts = seeds.keys(len(recorded), RECORDED_GROUP, "worker key"), []
    for worker, price in enumerate(np.nan_to_num(data.prices, nan=trace.price).tolist()):
        crowd = data.crowds[worker] if data.crowds else None
        timings = model_timings if crowd in data.models else people_timings
        facts.append(
            WorkerFacts(
                name=data.worker_names[worker],
                group=RECORDED_GROUP,
                behavior=behavior,
                key=keys[worker],
                price=price,
                timings=timings,
                first_absence=next(timings.absences),
                recorded=recorded[worker],
                announced_capacity=len(recorded[worker]),
                crowd=crowd,
                is_model=crowd in data.models,
            )
        )
    return World(seeds, _task_facts(data, order, trace, seeds), facts, answerers, shuffled)


def _nan_to_none(values: Floats) -> list[float | None]:
    listed: list[float | None] = np.where(np.isnan(values), np.array(None), values).tolist()
    return listed


def _task_order(data: Dataset, gold: int, seeds: Seeds) -> list[int]:
    """Shuffled, since a file's order may follow the truth, with the chosen gold tasks last."""
    order: list[int] = seeds.generator("task order").permutation(len(data.task_names)).tolist()
    chosen = [task for task in order if data.truth[task] != UNKNOWN][:gold]
    hidden = set(order) - set(chosen)
    return [task for task in order if task in hidden] + chosen


def _task_facts(data: Dataset, order: list[int], trace: Trace, seeds: Seeds) -> TaskFacts:
    truths = data.truth[order]
    counts = data.vote_counts()[order]
    majority = (counts + seeds.generator("majority ties").random(counts.shape) / 2).argmax(axis=1)
    apparent = np.where(truths == UNKNOWN, majority, truths)
    return TaskFacts(
        count=len(order) - trace.gold,
        options=tuple(data.options),
        type_names=(DEFAULT_TYPE,),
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
