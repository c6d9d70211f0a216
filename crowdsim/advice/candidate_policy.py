"""What a candidate policy is, and the built-in strategies that the advice knows by name."""

from collections.abc import Sequence
from typing import NotRequired, TypedDict

from crowdsim.common.json_types import Params

FIXED_OVERLAP, BAYES_GUARD, CASCADE = "fixed-overlap", "bayes-guard", "cascade"

#: The pay for an answer: the same for everybody, or by crowd.
Pay = float | dict[str, float]


class CandidatePolicy(TypedDict):
    """A policy to try, written as a table of a scenario's `[[requesters]]` with no name."""

    strategy: str
    params: Params
    aggregator: NotRequired[str]
    pay: NotRequired[Pay]
    budget: NotRequired[float]


#: Policies of one strategy that differ in one number, in the order of that number. Each policy in
#: it is one *setting* of the strategy.
PolicyFamily = Sequence[CandidatePolicy]


def strategy_of(family: PolicyFamily) -> str:
    return family[0]["strategy"]
