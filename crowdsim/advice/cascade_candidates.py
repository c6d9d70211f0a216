"""Policies made for one job: cascades through its crowds, and emphasis on its classes."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from crowdsim.advice.goal import Goal
from crowdsim.advice.parameter_search import Ladder
from crowdsim.simulator.world.hidden_facts import World

GUARD, CASCADE = "bayes-guard", "cascade"

Step = dict[str, Any]

#: Among several prices the bill can double from one usual confidence to the next.
_LOW_CONFIDENCES = (0.6, 0.7, 0.85)
_CONFIDENCES_WITH_EMPHASIS = (0.8, 0.9, 0.95)
#: Its admission rules cost time.
_CONFIDENCES_IN_HASTE = (0.8, 0.9, 0.95, 0.97, 0.99)
_FOR_RECALL, _FOR_PRECISION = (5, 20, 80), (0.2,)
#: Votes to accept a label: an ordinary one, and one whose recall is a target.
_PLAIN_VOTES = ((1, 1), (2, 2), (3, 3))
_UNEVEN_VOTES = ((2, 1), (3, 2), (4, 3), (4, 4))
_MOST_MODELS, _MOST_CROWDS = 8, 3


def crowd_prices(world: World) -> dict[str, float]:
    """The mean in each crowd, the cheapest first."""
    paid: dict[str, list[float]] = {crowd: [] for crowd in world.crowds}
    for facts in world.people:
        if facts.crowd is not None:
            paid[facts.crowd].append(facts.price)
    means = {crowd: round(sum(prices) / len(prices), 9) for crowd, prices in paid.items()}
    return dict(sorted(means.items(), key=lambda item: item[1]))


def tailored(world: World, goal: Goal) -> Iterator[Ladder]:
    def guard(confidences: Sequence[float], **params: object) -> Ladder:
        return [{"strategy": GUARD, "params": {"confidence": x, **params}} for x in confidences]

    if len(world.crowds) > 1:
        yield guard(_LOW_CONFIDENCES)
    if world.tasks.mistake_costs is not None:
        yield [{"strategy": GUARD, "params": {}}]
    for sought, weights in ((goal.recalls, _FOR_RECALL), (goal.precisions, _FOR_PRECISION)):
        for weight in weights if sought else ():
            yield guard(_CONFIDENCES_WITH_EMPHASIS, emphasis=dict.fromkeys(sought, weight))
    if goal.is_timed and world.answerers is None:
        yield guard(_CONFIDENCES_IN_HASTE, admit_all=True)
    unique = {repr(steps): steps for steps in _cascades(world, goal) if steps}
    yield from ([{"strategy": CASCADE, "params": {"steps": steps}}] for steps in unique.values())


def _cascades(world: World, goal: Goal) -> Iterator[list[Step]]:
    prices, options = crowd_prices(world), world.tasks.options
    models = [crowd for crowd in prices if crowd in world.models][:_MOST_MODELS]
    people = [crowd for crowd in prices if crowd not in world.models][:_MOST_CROWDS]
    # Each model alone, and the cheapest two, three and so on.
    panels = [[model] for model in models] + [models[:n] for n in range(2, len(models) + 1)]
    yield from ([{"ask": panel, "accept": len(panel) // 2 + 1}] for panel in panels)
    firsts: list[list[Step]] = [[]]
    for panel in panels if people else ():
        for votes in {len(panel), len(panel) - (len(panel) > 3)}:
            # A model's word for a sought class is checked; the rest are let through.
            accept = _by_class(options, goal.recalls or goal.precisions, votes, None)
            firsts += [[{"ask": panel, "accept": accept}]] * (len(panel) > 1 or accept != votes)
    for first, rest in itertools.product(firsts, _peoples_steps(people, options, goal)):
        yield [*first, *rest]


def _peoples_steps(people: Sequence[str], options: Sequence[str], goal: Goal) -> list[list[Step]]:
    votes = [*_PLAIN_VOTES, *(_UNEVEN_VOTES if goal.recalls else ())]
    asked: list[object] = [*people] or [[]]
    endings: list[list[Step]] = [
        [{"ask": crowd, "accept": _by_class(options, goal.recalls, usual, sought)}]
        for place, crowd in enumerate(asked)
        for usual, sought in (_PLAIN_VOTES[:2] if place else votes)
    ]
    for dearer in people[1:]:
        endings.append(
            [{"ask": people[0], "accept": 3, "answers": 3}, {"ask": dearer, "accept": 1}]
        )
    return endings


def _by_class(
    options: Sequence[str], sought: Mapping[str, float], usual: int, own: int | None
) -> int | dict[str, int]:
    if not sought or usual == own or len(sought) == len(options):
        return usual
    votes = {option: own if option in sought else usual for option in options}
    return {option: number for option, number in votes.items() if number is not None}
