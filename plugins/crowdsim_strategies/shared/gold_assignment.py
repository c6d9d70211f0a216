"""Handing out gold tasks, for the strategies that test workers."""

from crowdsim import Desk


class GoldAssigner:
    """The gold tasks by type. Each worker goes round them once, from a random start."""

    def __init__(self, desk: Desk) -> None:
        self.by_type: dict[str, list[int]] = {name: [] for name in desk.types}
        for task in desk.rng.permutation(list(desk.gold)).tolist():
            self.by_type[desk.type_of(task)].append(task)
        #: By worker and type: their position in the list, which wraps round, and where they stop.
        self._positions: dict[tuple[int, str], tuple[int, int]] = {}

    def note_shortage(self, desk: Desk, param_name: str, needed: int) -> None:
        """Leave a note if some task type has fewer gold tasks than a parameter asks for."""
        if min(map(len, self.by_type.values())) < needed:
            desk.note(
                f"a task type has fewer gold tasks than {param_name} = {needed}; add gold, "
                "since workers who cannot be tested are assumed to be equally good"
            )

    def ask(self, desk: Desk, worker: int, task_type: str) -> bool:
        """Ask the worker their next gold task of this type, if any is left for them."""
        tasks = self.by_type[task_type]
        if not tasks:
            return False
        if (worker, task_type) not in self._positions:
            start = int(desk.rng.integers(len(tasks)))
            self._positions[worker, task_type] = (start, start + len(tasks))
        position, end = self._positions[worker, task_type]
        while position < end and not desk.can_ask(tasks[position % len(tasks)], worker):
            position += 1
        self._positions[worker, task_type] = (position + 1, end)
        if position < end:
            desk.ask(tasks[position % len(tasks)], worker=worker)
        return position < end
