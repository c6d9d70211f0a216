"""Handing a share of a world's accounts to an attacker."""

import itertools
from collections.abc import Sequence
from typing import Any

import attrs

from crowdsim.plugin_api.behavior import Behavior
from crowdsim.simulator.scenario.keys import ATTACKERS
from crowdsim.simulator.world.hidden_facts import BoundBehavior, World


@attrs.frozen
class Band:
    """One way of cheating, and its part of the accounts that are taken over."""

    behavior: BoundBehavior
    part: float
    speed: float


def taken_over(world: World, bands: Sequence[Band], share: float) -> World:
    """Every attack gets the same accounts, and a larger share includes a smaller one.

    An account keeps its traits. It keeps its skill too, unless the behavior has an accuracy of
    its own, as one that clicks at random does. Models are nobody's accounts, so they are spared.
    """
    people = list(world.people)
    accounts = [place for place, facts in enumerate(people) if not facts.is_model]
    order = world.seeds.generator("takeover").permutation(accounts).tolist()
    count, start = int(share * len(accounts) + 0.5), 0
    for band, parts in zip(bands, itertools.accumulate(one.part for one in bands), strict=True):
        end, changes = int(parts * count + 0.5), _changes(world, band)
        for place in order[start:end]:
            people[place] = attrs.evolve(people[place], **changes)
        start = end
    return attrs.evolve(world, people=people)


def _changes(world: World, band: Band) -> dict[str, Any]:
    changes: dict[str, Any] = {"group": ATTACKERS, "behavior": band.behavior, "speed": band.speed}
    if (accuracy := band.behavior.cls.default_accuracy) != Behavior.default_accuracy:
        accuracy = 1 / len(world.tasks.options) if accuracy is None else accuracy
        changes |= {"accuracies": (accuracy,) * len(world.tasks.type_names), "confusion": None}
    return changes
