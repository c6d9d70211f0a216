"""How many tasks to keep open at once, for strategies that the papers run one step at a time."""

from crowdsim import Desk

#: Many open tasks leave little to be learned from one before the next is begun.
_TASKS_FOR_EACH_OPEN = 10
#: Money that runs out leaves the open tasks half done, so fewer are opened towards the end.
_ANSWERS_LEFT_FOR_EACH_OPEN = 20


def max_open_tasks(desk: Desk, price: float, share: float = 1.0) -> int:
    """Enough to keep `share` of the workers who are online busy, at about `price` an answer."""
    if desk.rounds_left is not None:  # A batch has to hold all that is worth asking.
        return len(desk.tasks)
    limit = min(share * len(desk.online), len(desk.tasks) / _TASKS_FOR_EACH_OPEN)
    if price:
        limit = min(limit, desk.budget_left / price / _ANSWERS_LEFT_FOR_EACH_OPEN)
    return max(1, int(limit))
