"""The foreman gathers a strategy's requests into batches, and tells it what comes back.

All that it knows comes through its methods, so calling them again in the same order rebuilds it.
What goes out is given to `post`, and need not be what the strategy asked for.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import attrs

from crowdsim.common.seeds import Seeds
from crowdsim.plugin_api.admission_rules import Admission, combined
from crowdsim.plugin_api.desk import Desk
from crowdsim.plugin_api.plugin_errors import PluginCaller
from crowdsim.plugin_api.requester_state.entries import Assignment, JobSpec, Profile, WorkerState
from crowdsim.plugin_api.requester_state.ledger import to_units
from crowdsim.plugin_api.requester_state.platform import EventRecorder, Platform
from crowdsim.plugin_api.requester_state.request_queues import Queue
from crowdsim.plugin_api.requester_state.state import RequesterState
from crowdsim.plugin_api.strategy import Strategy
from crowdsim.simulator.rounds.commitments import Commitments, Order, Slot, take_one
from crowdsim.simulator.rounds.row_selection import Drafter
from crowdsim.simulator.rounds.strategy_needs import AIMS, WAKES, Nobody

#: How many rounds in a row may bring no answer to a request before it is given up. A task with no
#: answer at all gets the larger number.
_SILENT_ROUNDS, _SILENT_ROUNDS_IF_BLANK = 3, 10


@attrs.frozen(kw_only=True)
class RoundRules:
    """What is known of the workforce before anybody answers."""

    #: By crowd; under None, the money to reserve for an answer from anyone.
    prices: Mapping[str | None, float]
    #: By crowd; under None, the workers who are in no crowd.
    sizes: Mapping[str | None, int]
    rounds: float
    admission: Admission | None = None


class Delivery(NamedTuple):
    """An answer as it comes back."""

    task: int
    worker: int
    label: int
    seconds: float
    confidence: float | None


class BatchPlanner(Platform):
    def __init__(
        self,
        job_spec: JobSpec,
        terms: RoundRules,
        strategy: Strategy,
        caller: PluginCaller,
        seeds: Seeds,
        recorder: EventRecorder | None = None,
    ) -> None:
        self._strategy, self._caller, self._seeds, self._recorder = (
            strategy,
            caller,
            seeds,
            recorder,
        )
        self.online, self.crowd_sizes = Nobody(self._found_need), terms.sizes
        self.round, self.rounds_left, self.price = 0, terms.rounds, terms.prices[None]
        self.state = RequesterState(job_spec, self, recorder)
        crowds = {crowd: price for crowd, price in terms.prices.items() if crowd is not None}
        for crowd in crowds:
            self.state.open_requests.add_crowd(crowd)
        self._desk = Desk(self.state, self, crowds, seeds.generator("strategy", 0))
        self.money = Commitments(terms.prices, self.state.ledger)
        self._drafter = Drafter(self.state, self.money.prices)
        self._takes_unasked = type(strategy).answered_unasked is not Strategy.answered_unasked
        #: The requests that are out, and that the strategy waits for.
        self.expected: Counter[Slot] = Counter()
        #: By task: answers that the strategy has not asked for, and may yet.
        self._kept: defaultdict[int, list[Delivery]] = defaultdict(list)
        #: Tasks with a request that may be dealt with at once, with no batch.
        self._to_look_at: deque[int] = deque()
        #: The slots that got an answer in this round; and for the others, their rounds without one.
        self._heard: set[Slot] = set()
        self._silent: Counter[Slot] = Counter()
        self._models: dict[str, WorkerState] = {}
        self._posted_at = 0.0
        #: Of these the foreman enforces only `gold_reuse`. The rest are up to the platform.
        self.rules = terms.admission or Admission()
        #: How many answers no batch asked for, and how many requests were given up.
        self.unasked = self.given_up = 0
        #: Something that the strategy wanted, and that batches cannot give.
        self.need: str | None = None

    # What the books report

    @property
    def now(self) -> float:
        return self._caller.clock()

    def posted(self, queue: Queue) -> None:
        if queue.newest in self._kept or queue.crowd in self._models:
            self._to_look_at.append(queue.newest)

    def aimed(self, worker_state: WorkerState) -> None:
        self._found_need(AIMS)
        self.state.give_up_on(worker_state)

    def wake_in(self, seconds: float) -> None:
        self._found_need(WAKES)

    def withdrawn(self, task: int) -> None:
        for crowd in self.state.open_requests.queues:
            self.state.call_in(task, self.expected.pop((task, crowd), 0))

    def _found_need(self, need: str) -> None:
        self.need = self.need or need

    # One round

    async def start(self) -> None:
        self.rules = combined(self._strategy, self._desk, self._caller, self.rules)
        self.state.limit_gold(self.rules.gold_reuse)
        await self._tell("start")

    async def plan(self) -> None:
        """Have the strategy put the next batch's requests on the board."""
        state = self.state
        await self._settle()
        await self._tell("between_rounds")
        changes = -1
        while True:
            await self._settle()
            is_waiting = self.expected or state.open_requests.has_open_requests
            if is_waiting or not state.is_hiring or state.changes == changes or state.is_spinning:
                return
            changes = state.changes
            await self._tell("idle")

    def draft(self) -> list[Order]:
        """The next batch. It is empty if there can be none."""
        if not (self.rounds_left and self.state.is_hiring) or self.state.is_spinning:
            return []
        return self._drafter.draft(
            self._seeds.generator("batch", self.round), self.rules.gold_reuse
        )

    def post(self, orders: Iterable[Order]) -> None:
        assert self.rounds_left is not None
        self.round, self.rounds_left = self.round + 1, max(self.rounds_left - 1, 0)
        self._posted_at, queues = self.now, self.state.open_requests.queues
        self._heard.clear()
        for order in orders:
            self.money.hold(self.round, order)
            self._drafter.sent(order)
            if count := self.state.send_out(order.task, queues[order.crowd], order.answers):
                self.expected[order.task, order.crowd] += count

    def enrol(self, name: str, profile: Profile) -> int:
        """A worker's number, from their first answer on."""
        worker_state = WorkerState(name, profile, to_units(profile.price))
        self.state.enrol(worker_state)
        self.state.meet(worker_state)
        if profile.crowd is not None and profile.crowd in self.state.job_spec.models:
            self._models[profile.crowd] = worker_state
        return worker_state.number

    def discard(self, delivery: Delivery, *, has_label: bool = True) -> None:
        """Pay for an answer that is not to count, such as a worker's second, and ask again."""
        self._pay(delivery, delivery.label if has_label else None)
        crowd = self.state.known_workers.met[delivery.worker].profile.crowd
        if slot := take_one(self.expected, delivery.task, crowd):
            self._put_back(slot, 1)

    def _pay(self, delivery: Delivery, label: int | None) -> None:
        worker_state, task = self.state.known_workers.met[delivery.worker], delivery.task
        self.unasked += not self.money.pay(task, worker_state.profile.crowd, worker_state.price)
        if self._recorder:
            assignment = Assignment(worker_state, task, None, self._posted_at)
            self._recorder.assignment(assignment, "answered", label, delivery.confidence)

    async def take(self, delivery: Delivery) -> None:
        worker_state, task = self.state.known_workers.met[delivery.worker], delivery.task
        self._pay(delivery, delivery.label)
        worker_state.seen.add(task)
        if slot := take_one(self.expected, task, worker_state.profile.crowd):
            self._heard.add(slot)
            self.state.call_in(task)
            await self._count("answered", delivery)
        elif self._takes_unasked:
            await self._count("answered_unasked", delivery)
        else:
            self._kept[task].append(delivery)
            self._to_look_at.append(task)

    async def end_round(self) -> None:
        """What has not come back is asked for again, unless that has been tried often enough."""
        state, silent = self.state, self._silent
        self._silent = Counter(
            {slot: silent[slot] + 1 for slot in self.expected if slot not in self._heard}
        )
        for slot in list(self.expected):
            patience = _SILENT_ROUNDS if state.votes[slot[0]].total else _SILENT_ROUNDS_IF_BLANK
            if self._silent[slot] >= patience:
                await self.give_up(slot)
            else:
                self._put_back(slot, self.expected.pop(slot, 0))

    async def give_up(self, slot: Slot) -> None:
        """Report that nobody will answer these requests."""
        (task, crowd), state = slot, self.state
        self._put_back(slot, self.expected.pop(slot, 0))
        queue = state.open_requests.queues[crowd]
        if not (count := queue.wanted[task]):
            return
        self.given_up += count
        if crowd is not None or task in state.job_spec.gold:
            state.miss_all(task, queue)
        else:
            queue.clear(task)
            state.count_refusal()
            state.reason = "exhausted"
            await self._tell("exhausted", task)
            state.reason = "strategy"

    def _put_back(self, slot: Slot, count: int) -> None:
        (task, crowd), state = slot, self.state
        state.call_in(task, count)
        for _ in range(0 if state.decided[task] else count):
            state.ask(task, state.open_requests.queues[crowd])

    # The end

    @property
    def ending(self) -> str:
        """Why there is no next batch."""
        state = self.state
        if not state.is_hiring:
            return "done"
        if state.is_spinning:
            return "stalled"
        if not self.rounds_left:
            return "rounds"
        return "budget" if state.open_requests.has_open_requests else "stalled"

    async def finish(self, reason: str) -> None:
        """Have the strategy decide what is open, and count the answers that it never asked for."""
        state = self.state
        await self._settle()
        state.close()
        state.reason = reason
        await self._tell("finish")
        is_one_crowd = len(self._desk.crowds) < 2
        for task, deliveries in self._kept.items():
            votes, met = state.votes[task], state.known_workers.met
            label = None if task in state.job_spec.gold else state.labels[task]
            # The strategy has finished, so the label is updated only if it was a plain majority.
            is_vote = not votes.total if label is None else is_one_crowd and label == votes.top
            for one in deliveries:
                state.count(met[one.worker], task, one.label, one.seconds, one.confidence)
            if task not in state.job_spec.gold and is_vote and (label is None or votes.lead):
                state.relabel(task, votes.top)

    # Telling the strategy

    async def _settle(self) -> None:
        """Deal with the requests that need no batch: a kept answer fills them, or none can."""
        state = self.state
        while (state.misses or self._to_look_at) and not state.is_spinning:
            if state.misses:
                await self._tell("missed", state.misses.popleft())
            elif not await self._use_kept(task := self._to_look_at.popleft()):
                for crowd, model in self._models.items():
                    if task in model.seen:
                        state.miss_all(task, state.open_requests.queues[crowd])

    async def _use_kept(self, task: int) -> bool:
        state = self.state
        for delivery in self._kept.get(task, ()) if state.is_hiring else ():
            for crowd in (state.known_workers.met[delivery.worker].profile.crowd, None):
                if state.send_out(task, state.open_requests.queues[crowd], 1):
                    state.call_in(task)
                    self._kept[task].remove(delivery)
                    self._to_look_at.append(task)
                    await self._count("answered", delivery)
                    return True
        return False

    async def _count(self, callback: str, delivery: Delivery) -> None:
        task, worker, label, seconds, confidence = delivery
        worker_state = self.state.known_workers.met[worker]
        await self._tell(callback, self.state.count(worker_state, task, label, seconds, confidence))

    async def _tell(self, callback: str, *arguments: object) -> None:
        returned = self._caller.call(callback, self._strategy, self._desk, *arguments)
        if returned is not None:
            await self._caller.complete(callback, returned)
