"""The desk: everything a strategy can see and do."""

from __future__ import annotations

import math
import operator
from collections.abc import Collection, Iterable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING

from crowdsim import limits
from crowdsim.books.books import Books
from crowdsim.books.entries import Profile, Seat
from crowdsim.books.ledger import UNITS
from crowdsim.books.place import Place
from crowdsim.books.votes import Votes
from crowdsim.errors import shown, unknown

if TYPE_CHECKING:
    import numpy as np


class Desk:
    """What a strategy uses to see the job, ask for answers and decide labels.

    Tasks, workers and labels are all integers. Workers are numbered in order of first arrival,
    so a number says nothing about the worker.

    Attributes:
        tasks: The tasks to label, `range(n)`.
        gold: The gold tasks, numbered from n on, each with its true label.
        options: The name of each label.
        types: The names of the task types.
        crowds: Each crowd's name, with the mean price of its workers.
        models: The names of the crowds that are each one model, with one answer a task.
        mistake_costs: What a wrong label costs, as `[truth][label]`; None if not stated.
        online: The workers who are online, in order of arrival. A live view.
        rng: A numpy generator seeded from the scenario.
    """

    __slots__ = (
        "_books", "_place", "_size", "crowds", "gold", "mistake_costs", "models", "online",
        "options", "rng", "tasks", "types",
    )  # fmt: skip

    def __init__(
        self, books: Books, place: Place, crowds: Mapping[str, float], rng: np.random.Generator
    ) -> None:
        brief = books.brief
        self._books, self._place, self._size = books, place, brief.size
        self.tasks = range(brief.tasks)
        self.gold: Mapping[int, int] = MappingProxyType(brief.gold)
        self.options = brief.options
        self.types = brief.type_names
        self.crowds: Mapping[str, float] = MappingProxyType(crowds)
        self.models, self.mistake_costs = brief.models, brief.mistake_costs
        self.online: Collection[int] = place.online
        self.rng = rng

    @property
    def now(self) -> float:
        """The time since the job began, in seconds."""
        return self._place.now

    @property
    def budget_left(self) -> float:
        """The money not yet paid or reserved for work in progress; infinite without a budget."""
        ledger = self._books.ledger
        return ledger.available / UNITS if ledger else math.inf

    @property
    def arrived(self) -> range:
        """The tasks that have arrived: all of them, unless they come as a stream."""
        return range(self._books.arrived)

    @property
    def rounds_left(self) -> float | None:
        """Where work goes out in batches: how many more there may be, the next one included.

        It is infinite if there is no limit, and None in a market with no rounds.
        """
        return self._place.rounds_left

    @property
    def price(self) -> float | None:
        """In rounds: what a request that is open to anyone costs. Otherwise None."""
        return self._place.price

    @property
    def crowd_sizes(self) -> Mapping[str | None, int]:
        """How many workers are still available in each crowd. The key None is for no crowd."""
        if (stated := self._place.crowd_sizes) is not None:
            return MappingProxyType(stated)
        queues = self._books.board.queues
        sizes: dict[str | None, int]
        sizes = {crowd: len(queue.members) for crowd, queue in queues.items() if crowd is not None}
        return {None: len(queues[None].members) - sum(sizes.values()), **sizes}

    def votes(self, task: int) -> Votes:
        """The answers that the task has so far, counted by label."""
        if 0 <= task < self._size:
            return self._books.votes[task]
        raise _no_task(task)

    def type_of(self, task: int) -> str:
        """The name of the task's type."""
        return self.types[self._books.brief.types[self._task(task)]]

    def pending(self, task: int) -> int:
        """How many requests for the task are waiting for a worker or being worked on."""
        return self._books.pending(self._task(task))

    def is_decided(self, task: int) -> bool:
        """Whether the task has been decided, and not asked about since."""
        return self._books.decided[self._task(task)]

    def profile(self, worker: int) -> Profile:
        """What the platform shows of the worker, such as their price and crowd."""
        return self._seat(worker).profile

    def can_ask(self, task: int, worker: int) -> bool:
        """Whether the worker is still available, and has not been given or asked this task."""
        seat, task, books = self._seat(worker), self._task(task), self._books
        if books.arrived <= task < len(self.tasks) or not seat.can_be_asked(task):
            return False
        return not (books.gold_uses and books.is_worn_out(task, seat.profile.crowd))

    def qualified(self, task: int) -> Iterable[int] | None:
        """In a replay: the workers seen so far with a recorded answer to the task. Else None."""
        return self._place.qualified(self._task(task))

    def ask(self, task: int, *, crowd: str | None = None, worker: int | None = None) -> None:
        """Request one answer: from anyone, from one crowd, or from one worker.

        Asking about a decided task reopens it; its label stands until it is decided again.
        """
        books = self._books
        if type(task) is not int or not 0 <= task < books.arrived:
            task = self._here(task)
        if crowd is None:
            if worker is None:
                books.ask(task, books.board.anyone)
            else:
                books.ask_worker(task, self._seat(worker))
        elif worker is not None:
            raise ValueError("ask() takes a crowd or a worker, not both")
        elif crowd in self.crowds:
            books.ask(task, books.board.queues[crowd])
        else:
            raise ValueError(unknown("crowd", crowd, self.crowds))

    def decide(self, task: int, label: int | None, confidence: float | None = None) -> None:
        """Give the task its label, or None to give up on it, and cancel its open requests.

        Work in progress is still finished, paid for, and passed to `answered`. `confidence`
        is the probability that the label is right; a real job delivers it with the label.
        """
        task = self._here(task)
        if task >= len(self.tasks):
            raise ValueError(f"task {task} is a gold task, and needs no decision")
        if label is not None and not 0 <= (label := operator.index(label)) < len(self.options):
            raise ValueError(f"a label is 0 to {len(self.options) - 1} or None, not {label}")
        if confidence is not None and not 0 <= (confidence := float(confidence)) <= 1:
            raise ValueError(f"a confidence is 0 to 1, not {confidence}")
        self._books.decide(task, label, confidence)

    def withdraw(self, task: int, worker: int | None = None) -> None:
        """Cancel the task's requests, or the one sent to `worker`. Work in progress is not paid."""
        self._books.withdraw(self._task(task), None if worker is None else self._seat(worker))

    def block(self, worker: int, reason: str = "") -> None:
        """Give the worker no more of this requester's work. Work in progress is still paid.

        A real job cannot enforce this. It lists the worker for its user, with the reason.
        """
        self._books.block(self._seat(worker), str(reason)[: limits.NAME_LENGTH])

    def pass_over(self, worker: int) -> None:
        """Give the worker no more work, without counting them as blocked."""
        self._books.pass_over(self._seat(worker))

    def stop(self) -> None:
        """Hire nobody more. The run ends once the work in progress is finished."""
        self._books.stop()

    def wake_in(self, seconds: float) -> None:
        """Have the strategy's `woken` called once after `seconds`, unless the job ends first."""
        if not (hasattr(seconds, "__float__") and 0 <= float(seconds) <= limits.SECONDS):
            raise ValueError(f"wake_in() takes 0 to 10^12 seconds, not {shown(seconds)}")
        self._place.wake_in(float(seconds))

    def note(self, message: str) -> None:
        """Tell the user something about this run, in the log and beside the results."""
        self._books.note(str(message))

    def record(self, name: str, value: float) -> None:
        """Report a number of your own. Every value is logged; a run's last goes in the summary."""
        is_text = isinstance(name, str) and name.isprintable()
        if not (is_text and 0 < len(name) <= limits.NAME_LENGTH):
            raise ValueError(f"record() takes a short name first, not {shown(name)}")
        if not (hasattr(value, "__float__") and abs(number := float(value)) < 1e100):
            raise ValueError(f"record() takes a finite number, not {shown(value)}")
        if name not in self._books.recorded and len(self._books.recorded) >= limits.RECORDED_NAMES:
            raise ValueError(f"record() takes at most {limits.RECORDED_NAMES:,} different names")
        self._books.record(str(name), number)

    def _task(self, task: int) -> int:
        number = operator.index(task)
        if not 0 <= number < self._size:
            raise _no_task(task)
        return number

    def _here(self, task: int) -> int:
        if self._books.arrived <= (number := self._task(task)) < len(self.tasks):
            raise ValueError(f"task {number} has not arrived yet; see desk.arrived")
        return number

    def _seat(self, worker: int) -> Seat:
        met = self._books.roster.met
        if not 0 <= worker < len(met):
            raise ValueError(f"no worker {shown(worker)} has come to the market")
        return met[worker]


def _no_task(task: object) -> ValueError:
    return ValueError(f"there is no task {shown(task)}")
