"""Handing out gold tasks, for the strategies that test workers."""

from crowdsim import Desk


class GoldShelf:
    """The gold tasks by type. Each worker goes round them once, from a random start."""

    def __init__(self, desk: Desk) -> None:
        self.by_type: dict[str, list[int]] = {name: [] for name in desk.types}
        for task in desk.rng.permutation(list(desk.gold)).tolist():
            self.by_type[desk.type_of(task)].append(task)
        self._places: dict[tuple[int, str], tuple[int, int]] = {}

    def ask(self, desk: Desk, worker: int, task_type: str) -> bool:
        """Ask the worker their next gold task of this type, if any is left for them."""
        shelf = self.by_type[task_type]
        if not shelf:
            return False
        if (worker, task_type) not in self._places:
            start = int(desk.rng.integers(len(shelf)))
            self._places[worker, task_type] = (start, start + len(shelf))
        place, end = self._places[worker, task_type]
        while place < end and not desk.can_ask(shelf[place % len(shelf)], worker):
            place += 1
        self._places[worker, task_type] = (place + 1, end)
        if place < end:
            desk.ask(shelf[place % len(shelf)], worker=worker)
        return place < end
