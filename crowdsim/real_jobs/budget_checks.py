"""Checks on the budget, and on the number of rounds, that a user gives a job.

The batch planner (`simulator/rounds`) is what then keeps a job within them.
"""

from crowdsim.common import limits
from crowdsim.common.errors import InputError
from crowdsim.common.parameters import Bounds
from crowdsim.real_jobs.journal.events import LimitsDetails, LimitsEvent
from crowdsim.real_jobs.journal.settings import JobSettings


def check_budget_covers_one_answer(settings: JobSettings) -> None:
    budget, cheapest = settings.policy.budget, settings.cheapest_price
    if budget is not None and budget < cheapest:
        raise InputError(f"a budget of {budget:g} cannot pay for one answer, at {cheapest:g}")


def raised_limits(
    settings: JobSettings, budget: float | None, rounds: int | None
) -> list[LimitsEvent]:
    """The event that sets or raises the job's limits to these, or none if it has them already."""
    Bounds(above=0, at_most=limits.MONEY).check("--budget", budget)
    Bounds(1, limits.ROUNDS).check("--rounds", rounds)
    raised: LimitsDetails = {}
    if budget is not None and _is_raised("--budget", settings.policy.budget, budget):
        raised["budget"] = budget
    if rounds is not None and _is_raised("--rounds", settings.policy_file.rounds, rounds):
        raised["rounds"] = rounds
    return [LimitsEvent(raised)] if raised else []


def _is_raised(flag: str, current: float | None, new: float) -> bool:
    """Whether the limit changes. A lower one is refused."""
    if current is not None and new < current:
        raise InputError(
            f"{flag} can only be raised here, and it is {current}; to lower it, use "
            "`crowdsim job change`"
        )
    return new != current
