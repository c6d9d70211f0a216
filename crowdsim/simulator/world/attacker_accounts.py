"""Handing a share of a world's accounts to an attacker."""

import itertools
from collections.abc import Sequence

import attrs

from crowdsim.plugin_api.behavior import Behavior
from crowdsim.simulator.scenario.keys import ATTACKERS
from crowdsim.simulator.world.hidden_facts import BoundBehavior, TaskFacts, WorkerFacts, World


@attrs.frozen
class AttackerGroup:
    """The cheaters who share one behavior, and their part of the accounts that are taken over."""

    behavior: BoundBehavior
    part: float
    speed: float


def with_attackers(world: World, groups: Sequence[AttackerGroup], share: float) -> World:
    """A copy of the world in which cheaters hold this share of the accounts.

    Every attack gets the same accounts, and a larger share includes a smaller one. Models are
    nobody's accounts, so they are spared.
    """
    workers = list(world.workers)
    accounts = [index for index, facts in enumerate(workers) if not facts.is_model]
    order = world.seeds.generator("takeover").permutation(accounts).tolist()
    count, start = int(share * len(accounts) + 0.5), 0
    parts_so_far = itertools.accumulate(group.part for group in groups)
    for group, parts in zip(groups, parts_so_far, strict=True):
        end = int(parts * count + 0.5)
        for index in order[start:end]:
            workers[index] = _as_attacker(workers[index], group, world.tasks)
        start = end
    return attrs.evolve(world, workers=workers)


def _as_attacker(facts: WorkerFacts, group: AttackerGroup, tasks: TaskFacts) -> WorkerFacts:
    """The account keeps its traits.

    It keeps its skill too, unless the behavior has an accuracy of its own, as one that clicks at
    random does.
    """
    accuracies, confusion = facts.accuracies, facts.confusion
    if (accuracy := group.behavior.cls.default_accuracy) != Behavior.default_accuracy:
        accuracy = 1 / len(tasks.options) if accuracy is None else accuracy
        accuracies, confusion = (accuracy,) * len(tasks.type_names), None
    return attrs.evolve(
        facts,
        group=ATTACKERS,
        behavior=group.behavior,
        speed=group.speed,
        accuracies=accuracies,
        confusion=confusion,
    )
