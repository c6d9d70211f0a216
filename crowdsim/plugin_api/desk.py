"""The desk: everything a strategy can see and do."""

from __future__ import annotations

import math
import operator
from collections.abc import Collection, Iterable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING

from crowdsim.common import limits
from crowdsim.common.errors import quoted, unknown
from crowdsim.plugin_api.requester_state.ledger import UNITS
from crowdsim.plugin_api.requester_state.platform import Platform
from crowdsim.plugin_api.requester_state.state import RequesterState
from crowdsim.plugin_api.requester_state.votes import Votes
from crowdsim.plugin_api.requester_state.worker_state import Profile, WorkerState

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
        "_platform", "_size", "_state", "crowds", "gold", "mistake_costs", "models", "online",
        "options", "rng", "tasks", "types",
    )  # fmt: skip

    def __init__(
        self,
        state: RequesterState,
        platform: Platform,
        crowds: Mapping[str, float],
        rng: np.random.Generator,
    ) -> None:
        job_spec = state.job_spec
        self._state, self._platform, self._size = state, platform, job_spec.size
        self.tasks = range(job_spec.tasks)
        self.gold: Mapping[int, int] = MappingProxyType(job_spec.gold)
        self.options = job_spec.options
        self.types = job_spec.type_names
        self.crowds: Mapping[str, float] = MappingProxyType(crowds)
        self.models, self.mistake_costs = job_spec.models, job_spec.mistake_costs
        self.online: Collection[int] = platform.online
        self.rng = rng

    @property
    def now(self) -> float:
        """The time since the job began, in seconds."""
        return self._platform.now

    @property
    def budget_left(self) -> float:
        """The money not yet paid or reserved for work in progress; infinite without a budget."""
        ledger = self._state.ledger
        return ledger.available / UNITS if ledger else math.inf

    @property
    def arrived(self) -> range:
        """The tasks that have arrived: all of them, unless they come as a stream."""
        return range(self._state.arrived)

    @property
    def rounds_left(self) -> float | None:
        """Where work goes out in batches: how many more there may be, the next one included.

        It is infinite if there is no limit, and None in a market with no rounds.
        """
        return self._platform.rounds_left

    @property
    def price(self) -> float | None:
        """In rounds: what a request that is open to anyone costs. Otherwise None."""
        return self._platform.price

    @property
    def crowd_sizes(self) -> Mapping[str | None, int]:
        """How many workers are still available in each crowd. The key None is for no crowd."""
        if (stated := self._platform.crowd_sizes) is not None:
            return MappingProxyType(stated)
        queues = self._state.open_requests.queues
        sizes: dict[str | None, int]
        sizes = {crowd: len(queue.members) for crowd, queue in queues.items() if crowd is not None}
        return {None: len(queues[None].members) - sum(sizes.values()), **sizes}

    def votes(self, task: int) -> Votes:
        """The answers that the task has so far, counted by label."""
        if 0 <= task < self._size:
            return self._state.votes[task]
        raise _no_task(task)

    def type_of(self, task: int) -> str:
        """The name of the task's type."""
        return self.types[self._state.job_spec.types[self._task(task)]]

    def pending(self, task: int) -> int:
        """How many requests for the task are waiting for a worker or being worked on."""
        return self._state.pending(self._task(task))

    def is_decided(self, task: int) -> bool:
        """Whether the task has been decided, and not asked about since."""
        return self._state.decided[self._task(task)]

    def profile(self, worker: int) -> Profile:
        """What the platform shows of the worker, such as their price and crowd."""
        return self._worker_state(worker).profile

    def can_ask(self, task: int, worker: int) -> bool:
        """Whether the worker is still available, and has not been given or asked this task."""
        worker_state, task, state = self._worker_state(worker), self._task(task), self._state
        if state.arrived <= task < len(self.tasks) or not worker_state.can_be_asked(task):
            return False
        return not (
            state.gold_uses_left and state.is_gold_used_up(task, worker_state.profile.crowd)
        )

    def qualified(self, task: int) -> Iterable[int] | None:
        """In a replay: the workers seen so far with a recorded answer to the task. Else None."""
        return self._platform.qualified(self._task(task))

    def ask(self, task: int, *, crowd: str | None = None, worker: int | None = None) -> None:
        """Request one answer: from anyone, from one crowd, or from one worker.

        Asking about a decided task reopens it; its label stands until it is decided again.
        """
        state = self._state
        if type(task) is not int or not 0 <= task < state.arrived:
            task = self._arrived_task(task)
        if crowd is None:
            if worker is None:
                state.ask(task, state.open_requests.anyone)
            else:
                state.ask_worker(task, self._worker_state(worker))
        elif worker is not None:
            raise ValueError("ask() takes a crowd or a worker, not both")
        elif crowd in self.crowds:
            state.ask(task, state.open_requests.queues[crowd])
        else:
            raise ValueError(unknown("crowd", crowd, self.crowds))

    def decide(self, task: int, label: int | None, confidence: float | None = None) -> None:
        """Give the task its label, or None to give up on it, and cancel its open requests.

        Work in progress is still finished, paid for, and passed to `answered`. `confidence`
        is the probability that the label is right; a real job delivers it with the label.
        """
        task = self._arrived_task(task)
        if task >= len(self.tasks):
            raise ValueError(f"task {task} is a gold task, and needs no decision")
        if label is not None and not 0 <= (label := operator.index(label)) < len(self.options):
            raise ValueError(f"a label is 0 to {len(self.options) - 1} or None, not {label}")
        if confidence is not None and not 0 <= (confidence := float(confidence)) <= 1:
            raise ValueError(f"a confidence is 0 to 1, not {confidence}")
        self._state.decide(task, label, confidence)

    def withdraw(self, task: int, worker: int | None = None) -> None:
        """Cancel the task's requests, or the one sent to `worker`. Work in progress is not paid."""
        task = self._task(task)
        self._state.withdraw(task, None if worker is None else self._worker_state(worker))

    def block(self, worker: int, reason: str = "") -> None:
        """Give the worker no more of this requester's work. Work in progress is still paid.

        A real job cannot enforce this. It lists the worker for its user, with the reason.
        """
        self._state.block(self._worker_state(worker), str(reason)[: limits.NAME_LENGTH])

    def pass_over(self, worker: int) -> None:
        """Give the worker no more work, without counting them as blocked."""
        self._state.pass_over(self._worker_state(worker))

    def stop(self) -> None:
        """Hire nobody more. The run ends once the work in progress is finished."""
        self._state.stop()

    def wake_in(self, seconds: float) -> None:
        """Have the strategy's `woken` called once after `seconds`, unless the job ends first."""
        if not (hasattr(seconds, "__float__") and 0 <= float(seconds) <= limits.SECONDS):
            raise ValueError(f"wake_in() takes 0 to 10^12 seconds, not {quoted(seconds)}")
        self._platform.wake_in(float(seconds))

    def note(self, message: str) -> None:
        """Tell the user something about this run, in the log and beside the results."""
        self._state.note(str(message))

    def record(self, name: str, value: float) -> None:
        """Report a number of your own. Every value is logged; a run's last goes in the summary."""
        is_text = isinstance(name, str) and name.isprintable()
        if not (is_text and 0 < len(name) <= limits.NAME_LENGTH):
            raise ValueError(f"record() takes a short name first, not {quoted(name)}")
        if not (hasattr(value, "__float__") and abs(number := float(value)) < 1e100):
            raise ValueError(f"record() takes a finite number, not {quoted(value)}")
        if name not in self._state.recorded and len(self._state.recorded) >= limits.RECORDED_NAMES:
            raise ValueError(f"record() takes at most {limits.RECORDED_NAMES:,} different names")
        self._state.record(str(name), number)

    def _task(self, task: int) -> int:
        """The task as a plain integer, or a ValueError if there is no such task."""
        number = operator.index(task)
        if not 0 <= number < self._size:
            raise _no_task(task)
        return number

    def _arrived_task(self, task: int) -> int:
        """The same as `_task`, but it also refuses a task of a stream that has yet to arrive."""
        if self._state.arrived <= (number := self._task(task)) < len(self.tasks):
            raise ValueError(f"task {number} has not arrived yet; see desk.arrived")
        return number

    def _worker_state(self, worker: int) -> WorkerState:
        met = self._state.known_workers.by_number
        if not 0 <= worker < len(met):
            raise ValueError(f"no worker {quoted(worker)} has come to the market")
        return met[worker]


def _no_task(task: object) -> ValueError:
    return ValueError(f"there is no task {quoted(task)}")
