"""The cascades that `recommend` tries: models first, and then crowds from the cheapest up."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NotRequired, TypedDict

from crowdsim.advice.candidate_policy import CASCADE, PolicyFamily
from crowdsim.advice.goal import Goal
from crowdsim.simulator.world.hidden_facts import World

#: Votes to accept a label: an ordinary one, and one whose recall is a target.
_PLAIN_VOTES = ((1, 1), (2, 2), (3, 3))
_UNEVEN_VOTES = ((2, 1), (3, 2), (4, 3), (4, 4))
_MOST_MODELS, _MOST_CROWDS = 8, 3


class CascadeStepParams(TypedDict):
    """One item of the `steps` parameter of the `cascade` strategy."""

    #: The crowds to ask, in turn; none means anyone.
    ask: str | list[str]
    #: The votes at which a label is accepted. In a dict, a label that is left out never is.
    accept: int | dict[str, int]
    #: The most answers to buy at this step.
    answers: NotRequired[int]


_Steps = list[CascadeStepParams]


def crowd_prices(world: World) -> dict[str, float]:
    """The mean price in each crowd, the cheapest first."""
    paid: dict[str, list[float]] = {crowd: [] for crowd in world.crowds}
    for worker in world.workers:
        if worker.crowd is not None:
            paid[worker.crowd].append(worker.price)
    means = {crowd: round(sum(prices) / len(prices), 9) for crowd, prices in paid.items()}
    return dict(sorted(means.items(), key=lambda item: item[1]))


def cascade_families(world: World, goal: Goal) -> Iterator[PolicyFamily]:
    """Each cascade is a family of its own, since cascades do not differ in one number."""
    unique = {repr(steps): steps for steps in _cascades(world, goal) if steps}
    for steps in unique.values():
        yield [{"strategy": CASCADE, "params": {"steps": steps}}]


def _cascades(world: World, goal: Goal) -> Iterator[_Steps]:
    prices, options = crowd_prices(world), world.tasks.options
    models = [crowd for crowd in prices if crowd in world.models][:_MOST_MODELS]
    people = [crowd for crowd in prices if crowd not in world.models][:_MOST_CROWDS]
    # Each model alone, and the cheapest two, three and so on.
    ensembles = [[model] for model in models] + [models[:n] for n in range(2, len(models) + 1)]
    for ensemble in ensembles:
        yield [{"ask": ensemble, "accept": len(ensemble) // 2 + 1}]
    openings: list[_Steps] = [[]]
    for ensemble in ensembles if people else ():
        for votes in {len(ensemble), len(ensemble) - (len(ensemble) > 3)}:
            # A model's answer is checked if its class has a target; the rest are let through.
            accept = _votes_by_class(options, goal.recalls or goal.precisions, votes, None)
            if len(ensemble) > 1 or accept != votes:
                openings.append([{"ask": ensemble, "accept": accept}])
    for opening, ending in itertools.product(openings, _endings(people, options, goal)):
        yield [*opening, *ending]


def _endings(people: Sequence[str], options: Sequence[str], goal: Goal) -> list[_Steps]:
    """The ways to end a cascade with crowds of people, which are given the cheapest first."""
    votes = [*_PLAIN_VOTES, *(_UNEVEN_VOTES if goal.recalls else ())]
    asked: list[str | list[str]] = [*people] or [[]]
    endings: list[_Steps] = [
        [{"ask": crowd, "accept": _votes_by_class(options, goal.recalls, usual, targeted)}]
        for place, crowd in enumerate(asked)
        for usual, targeted in (_PLAIN_VOTES[:2] if place else votes)
    ]
    for dearer in people[1:]:
        endings.append(
            [{"ask": people[0], "accept": 3, "answers": 3}, {"ask": dearer, "accept": 1}]
        )
    return endings


def _votes_by_class(
    options: Sequence[str], targets: Mapping[str, float], usual: int, targeted: int | None
) -> int | dict[str, int]:
    """A step's `accept`. A class with a target needs `targeted` votes, or if None cannot pass."""
    if not targets or usual == targeted or len(targets) == len(options):
        return usual
    votes = {option: targeted if option in targets else usual for option in options}
    return {option: number for option, number in votes.items() if number is not None}
