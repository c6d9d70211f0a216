"""A desk to drive by hand: the test plays the workers, one call at a time."""

import heapq
from collections.abc import Awaitable, Iterable, Mapping, Sequence
from typing import get_args

import attrs
import numpy as np

from crowdsim.common.errors import unknown
from crowdsim.common.system.event_loops import run_trio
from crowdsim.plugin_api.desk import Desk
from crowdsim.plugin_api.requester_state.answers import MissReason
from crowdsim.plugin_api.requester_state.assignment import Assignment
from crowdsim.plugin_api.requester_state.job_spec import JobSpec
from crowdsim.plugin_api.requester_state.ledger import to_units
from crowdsim.plugin_api.requester_state.platform import Platform
from crowdsim.plugin_api.requester_state.state import RequesterState
from crowdsim.plugin_api.requester_state.worker_state import Profile, WorkerState
from crowdsim.plugin_api.strategy import Strategy
from crowdsim.simulator.scenario.keys import DEFAULT_TYPE

_MOST_TIMERS = 1_000_000


@attrs.frozen
class Request:
    """One call of `desk.ask`."""

    task: int
    worker: int | None = None
    crowd: str | None = None


class _ManualPlatform(Platform):
    """A platform whose clock and online workers are set by the test."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.present: dict[int, None] = {}
        self.online = self.present.keys()
        self.timers: list[float] = []

    def wake_in(self, seconds: float) -> None:
        heapq.heappush(self.timers, self.seconds + seconds)

    @property
    def now(self) -> float:
        return self.seconds


class ManualDesk(Desk):
    """A desk for testing a strategy. The test plays the workers, one call at a time.

    Creating the desk calls the strategy's `start`. Methods such as `answer` and `miss` then make
    one thing happen and call the matching callback. The rules are those of a real run, so an answer
    that nobody asked for, or that the budget cannot pay, raises an AssertionError. The strategy's
    own exceptions come through unchanged.

    Args:
        tasks: How many tasks there are to label, or the type of each.
        options: How many labels there are, or their names.
        gold: The true label of each gold task. Gold tasks are numbered after the other tasks, and
            are given the task types in turn.
        crowds: Each crowd's name and price.
        models: The names of the crowds that are models.
        mistake_costs: The cost of each mistake, as `mistake_costs[truth][label]`.
        stream: Tasks arrive one at a time, each when the test calls `bring_task`.

    Attributes:
        asked: Every request so far, in order.
    """

    _platform: _ManualPlatform

    def __init__(
        self,
        strategy: Strategy,
        *,
        tasks: int | Sequence[str] = 1,
        options: int | Sequence[str] = 2,
        gold: Sequence[int] = (),
        crowds: Mapping[str, float] | None = None,
        budget: float | None = None,
        seed: int = 0,
        models: Sequence[str] = (),
        mistake_costs: Sequence[Sequence[float]] | None = None,
        stream: bool = False,
    ) -> None:
        if not isinstance(strategy, Strategy):
            raise TypeError("ManualDesk takes an instance of a Strategy, as in ManualDesk(Mine())")
        self._strategy, self._platform = strategy, _ManualPlatform()
        self.asked: list[Request] = []
        if unknown_crowds := [name for name in models if name not in (crowds or {})]:
            raise ValueError(unknown("crowd", unknown_crowds[0], crowds or {}))
        costs = None if mistake_costs is None else tuple(map(tuple, mistake_costs))
        job_spec = attrs.evolve(_job_spec(tasks, options, gold, budget, seed), is_stream=stream)
        state = RequesterState(
            attrs.evolve(job_spec, models=tuple(models), mistake_costs=costs), self._platform
        )
        for crowd in crowds or ():
            state.open_requests.add_crowd(crowd)
        super().__init__(state, self._platform, dict(crowds or {}), np.random.default_rng(seed))
        self._notify("start")

    # What the strategy has done

    def ask(self, task: int, *, crowd: str | None = None, worker: int | None = None) -> None:
        super().ask(task, crowd=crowd, worker=worker)
        self.asked.append(Request(int(task), worker, crowd))

    @property
    def requests(self) -> list[Request]:
        """The requests that are still open, in the order of their tasks."""
        open_requests, found = self._state.open_requests, []
        for task in range(self._size):
            found += [
                Request(task, worker_state.number)
                for worker_state in open_requests.direct.get(task, ())
            ]
            for crowd, queue in open_requests.queues.items():
                found += [Request(task, None, crowd)] * queue.wanted[task]
        return found

    @property
    def decisions(self) -> dict[int, int | None]:
        return {task: self._state.labels[task] for task in self.tasks if self.is_decided(task)}

    @property
    def blocked(self) -> list[int]:
        return [
            worker_state.number
            for worker_state in self._state.known_workers.by_number
            if worker_state.blocked
        ]

    @property
    def passed_over(self) -> list[int]:
        return [
            worker_state.number
            for worker_state in self._state.known_workers.by_number
            if worker_state.passed_over
        ]

    @property
    def stopped(self) -> bool:
        return self._state.is_stopped

    @property
    def notes(self) -> list[str]:
        return list(self._state.notes)

    @property
    def recorded(self) -> dict[str, float]:
        """The latest value that the strategy gave to `desk.record` under each name."""
        return dict(self._state.recorded)

    # What happens to it

    def arrive(
        self,
        *,
        price: float | None = None,
        crowd: str | None = None,
        reputation: str | None = None,
        capacity: int | None = None,
    ) -> int:
        """A new worker comes online and looks for work. Returns their number."""
        if crowd is not None and crowd not in self.crowds:
            raise ValueError(f"give ManualDesk the crowd first, as in crowds={{{crowd!r}: 1.0}}")
        price = self.crowds.get(crowd or "", 1.0) if price is None else price
        profile = Profile(price, crowd, reputation, capacity)
        worker_state = WorkerState(
            str(len(self._state.known_workers.by_number)), profile, to_units(price)
        )
        self._state.enrol(worker_state)
        self._state.give_number(worker_state)
        self._state.dismiss_unaffordable()
        self.look(worker_state.number)
        return worker_state.number

    def look(self, worker: int) -> None:
        """The worker looks for work. If no request suits them, `worker_free` is called."""
        worker_state = self._worker_state(worker)
        self._platform.present[worker] = None
        if (
            worker_state.is_available
            and self._state.is_hiring
            and not self._state.open_requests.has_work_for(worker_state)
        ):
            self._notify("worker_free", worker)

    def leave(self, worker: int) -> None:
        self._platform.present.pop(self._worker_state(worker).number, None)

    def take(self, task: int, *, worker: int | None = None) -> int:
        """A worker starts on a request, to `answer` or `miss` it later. Returns their number."""
        return self._assign(self._task(task), worker).worker_state.number

    def answer(
        self,
        task: int,
        label: int,
        *,
        worker: int | None = None,
        seconds: float = 30.0,
        confidence: float | None = None,
    ) -> int:
        """Let `seconds` pass, and answer a request. Returns the worker's number.

        By default the worker who was asked answers. If the request was for anyone, or for a crowd,
        a new worker does.
        """
        if label not in range(len(self.options)):
            raise ValueError(f"a label is 0 to {len(self.options) - 1}, not {label!r}")
        assignment = self._in_hand(task, worker)
        self._platform.seconds += seconds
        self._notify("answered", self._state.accept(assignment, int(label), seconds, confidence))
        return assignment.worker_state.number

    def miss(self, task: int, *, worker: int | None = None, reason: MissReason = "dropped") -> None:
        """Make a request fail, so that the strategy's `missed` is called.

        The reason "unavailable" means that nobody took the request. It applies only to a request
        for a particular worker, a particular crowd or a gold task.
        """
        state = self._state
        if reason not in get_args(MissReason):
            raise ValueError(unknown("reason", reason, get_args(MissReason)))
        if reason != "unavailable":
            state.fail(self._in_hand(task, worker), reason)
        elif (request := self._aimed_request(task, worker)).worker is not None:
            state.miss_direct_requests(self._worker_state(request.worker))
        else:
            state.miss_queued_requests(task, state.open_requests.queues[request.crowd])
        self._report_misses()

    def exhaust(self, task: int) -> None:
        """Tell the strategy that no worker is left for the task, by calling its `exhausted`."""
        self._state.withdraw(self._task(task), None)
        self._notify("exhausted", task)

    def bring_task(self) -> int:
        """The next task of a stream arrives. Returns its number."""
        if (task := self._state.arrived) == len(self.tasks):
            raise AssertionError("every task has arrived; a stream needs ManualDesk(stream=True)")
        self._state.arrived += 1
        self._notify("task_arrived", task)
        return task

    def wait(self, seconds: float) -> None:
        """Let time pass, and wake the strategy for each of its timers that is due by then."""
        platform, end = self._platform, self.now + seconds
        for _ in range(_MOST_TIMERS):
            if not platform.timers or platform.timers[0] > end:
                platform.seconds = end
                return
            platform.seconds = max(heapq.heappop(platform.timers), platform.seconds)
            self._notify("woken")
        raise AssertionError("the strategy keeps setting timers, and time does not pass")

    def idle(self) -> None:
        self._notify("idle")

    def finish(self) -> None:
        self._state.close()
        self._notify("finish")

    def _aimed_request(self, task: int, worker: int | None) -> Request:
        for request in self.requests:
            is_aimed = request != Request(task) or task in self.gold
            if request.task == task and is_aimed and worker in (None, request.worker):
                return request
        raise AssertionError(
            f"task {task} has no such request for a particular worker or crowd; to fail a request "
            "for anyone, use exhaust()"
        )

    def _in_hand(self, task: int, worker: int | None) -> Assignment:
        for assignment in self._state.in_progress:
            if assignment.task == task and worker in (None, assignment.worker_state.number):
                return assignment
        return self._assign(self._task(task), worker)

    def _assign(self, task: int, worker: int | None) -> Assignment:
        if worker is None:
            own = [request for request in self.requests if request.task == task]
            worker = own[0].worker if own else None
            worker = self.arrive(crowd=own[0].crowd if own else None) if worker is None else worker
        worker_state, state = self._worker_state(worker), self._state
        self._platform.present[worker] = None
        if why := _why_not(state, worker_state, task):
            raise AssertionError(f"worker {worker} cannot take task {task}: {why}")
        if (assignment := state.assign(worker_state, self.now, task)) is None:
            raise AssertionError(
                f"task {task} has no request for worker {worker}; the open requests are "
                f"{self.requests[:10]}"
            )
        if len(worker_state.seen) == worker_state.profile.capacity:
            state.dismiss(worker_state)
        return assignment

    def _notify(self, callback: str, *arguments: object) -> None:
        """Call one of the strategy's callbacks, and then report any misses that it caused."""
        self._call(callback, *arguments)
        self._report_misses()

    def _report_misses(self) -> None:
        """Misses are queued, so that a strategy is never called from inside its own call."""
        state = self._state
        while state.misses:
            if state.is_livelocked:
                raise AssertionError("the strategy keeps asking for answers that nobody can give")
            self._call("missed", state.misses.popleft())

    def _call(self, callback: str, *arguments: object) -> None:
        returned = getattr(self._strategy, callback)(self, *arguments)
        if isinstance(returned, Awaitable):

            async def rest() -> None:
                await returned

            run_trio(rest)


def _why_not(state: RequesterState, worker_state: WorkerState, task: int) -> str | None:
    """Why a worker cannot take a task, or None if they can."""
    if worker_state.blocked or worker_state.passed_over:
        return "the strategy has blocked them or passed them over"
    if len(worker_state.seen) == worker_state.profile.capacity:
        return "their capacity is used up"
    if not worker_state.is_available or (
        state.ledger and worker_state.price > state.ledger.available
    ):
        return "the budget cannot pay them"
    if task in worker_state.seen:
        return "they have had that task already"
    if not state.is_hiring:
        return "the strategy has stopped" if state.is_stopped else "every task is decided"
    return None


def _job_spec(
    tasks: int | Sequence[str],
    options: int | Iterable[str],
    gold: Sequence[int],
    budget: float | None,
    seed: int,
) -> JobSpec:
    task_types = [DEFAULT_TYPE] * tasks if isinstance(tasks, int) else list(tasks)
    names = tuple(dict.fromkeys(task_types))
    if not names:
        raise ValueError("a desk needs at least one task")
    labels = tuple(map(str, range(options) if isinstance(options, int) else options))
    if isinstance(gold, Mapping) or not set(gold) <= set(range(len(labels))):
        raise ValueError(f"gold is a list of labels, each 0 to {len(labels) - 1}")
    return JobSpec(
        tasks=len(task_types),
        gold=dict(enumerate(gold, len(task_types))),
        options=labels,
        type_names=names,
        types=[*map(names.index, task_types), *(index % len(names) for index in range(len(gold)))],
        tie_seed=seed,
        budget=budget,
    )
