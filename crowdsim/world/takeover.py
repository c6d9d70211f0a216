"""Handing a share of a world's accounts to an attacker."""

import attrs

from crowdsim.plugin.behavior import Behavior
from crowdsim.scenario.model import ATTACKERS
from crowdsim.world.facts import Conduct, World


def taken_over(world: World, conduct: Conduct, share: float, speed: float) -> World:
    """Every attack gets the same accounts, and a larger share includes a smaller one.

    An account keeps its traits. It keeps its skill too, unless the behavior has an accuracy of
    its own, as one that clicks at random does. Models are nobody's accounts, so they are spared.
    """
    people = list(world.people)
    changes: dict[str, object] = {"group": ATTACKERS, "conduct": conduct, "speed": speed}
    if (accuracy := conduct.cls.default_accuracy) != Behavior.default_accuracy:
        accuracy = 1 / len(world.tasks.options) if accuracy is None else accuracy
        changes |= {"accuracies": (accuracy,) * len(world.tasks.type_names), "confusion": None}
    accounts = [place for place, person in enumerate(people) if not person.is_model]
    order = world.seeds.generator("takeover").permutation(accounts)
    for place in order[: int(share * len(accounts) + 0.5)].tolist():
        people[place] = attrs.evolve(people[place], **changes)
    return attrs.evolve(world, people=people)
