"""Gathering a strategy's requests into batches, and telling it of the answers that come back."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import attrs

from crowdsim.common.seeds import Seeds
from crowdsim.plugin_api.admission_rules import Admission, rules_in_force
from crowdsim.plugin_api.desk import Desk
from crowdsim.plugin_api.plugin_errors import PluginCaller
from crowdsim.plugin_api.requester_state.answers import Answer
from crowdsim.plugin_api.requester_state.assignment import Assignment
from crowdsim.plugin_api.requester_state.event_recorder import EventRecorder
from crowdsim.plugin_api.requester_state.job_spec import JobSpec
from crowdsim.plugin_api.requester_state.ledger import to_units
from crowdsim.plugin_api.requester_state.platform import Platform
from crowdsim.plugin_api.requester_state.request_queues import RequestQueue
from crowdsim.plugin_api.requester_state.state import RequesterState
from crowdsim.plugin_api.requester_state.worker_state import Profile, WorkerState
from crowdsim.plugin_api.strategy import Strategy
from crowdsim.simulator.rounds.commitments import BatchRow, Commitments, RequestKey, match_answer
from crowdsim.simulator.rounds.row_selection import RowSelector
from crowdsim.simulator.rounds.strategy_needs import (
    NEEDS_DIRECT_REQUESTS,
    NEEDS_TIMERS,
    NobodyOnline,
)

#: How many rounds in a row may bring no answer to a request before it is given up. A task with no
#: answer at all gets the larger number.
_SILENT_ROUNDS, _SILENT_ROUNDS_IF_NO_VOTES = 3, 10


@attrs.frozen(kw_only=True)
class RoundRules:
    """The limit on rounds, and what is known of the workforce before anybody answers."""

    #: Each crowd's price. Under None is the money to reserve for an answer from anyone.
    prices: Mapping[str | None, float]
    #: Each crowd's size. Under None are the workers who are in no crowd.
    sizes: Mapping[str | None, int]
    rounds: float
    admission: Admission | None = None


class BatchAnswer(NamedTuple):
    """An answer that has come back from a batch."""

    task: int
    worker: int
    label: int
    seconds: float
    confidence: float | None


class BatchPlanner(Platform):
    """The platform of a strategy that works in rounds.

    A round is `plan`, `next_batch`, `post`, `take` for each answer, and `end_round`. All that
    the planner knows comes through its methods, so calling them again in order rebuilds it.
    What goes out is whatever `post` is given, which need not be what the strategy asked for.
    """

    def __init__(
        self,
        job_spec: JobSpec,
        round_rules: RoundRules,
        strategy: Strategy,
        caller: PluginCaller,
        seeds: Seeds,
        recorder: EventRecorder | None = None,
    ) -> None:
        self._strategy, self._caller = strategy, caller
        self._seeds, self._recorder = seeds, recorder
        self.online, self.crowd_sizes = NobodyOnline(self._note_need), round_rules.sizes
        self.round, self.rounds_left, self.price = 0, round_rules.rounds, round_rules.prices[None]
        self.state = RequesterState(job_spec, self, recorder)
        crowds = {crowd: price for crowd, price in round_rules.prices.items() if crowd is not None}
        for crowd in crowds:
            self.state.open_requests.add_crowd(crowd)
        self._desk = Desk(self.state, self, crowds, seeds.generator("strategy", 0))
        self.commitments = Commitments(round_rules.prices, self.state.ledger)
        self._row_selector = RowSelector(self.state, self.commitments.prices)
        self._takes_unasked = type(strategy).answered_unasked is not Strategy.answered_unasked
        #: The requests that are out, and that the strategy waits for.
        self.expected: Counter[RequestKey] = Counter()
        #: Each task's answers that the strategy has not asked for, and may yet.
        self._kept_answers: defaultdict[int, list[BatchAnswer]] = defaultdict(list)
        #: Tasks with a request that may be dealt with at once, with no batch.
        self._tasks_to_check: deque[int] = deque()
        #: The requests that got an answer in this round; and for the others, how many rounds in
        #: a row have brought none.
        self._answered_this_round: set[RequestKey] = set()
        self._silent_rounds: Counter[RequestKey] = Counter()
        self._models: dict[str, WorkerState] = {}
        self._posted_at = 0.0
        #: The planner enforces only `gold_reuse`. The other rules are up to whoever runs the batch.
        self.rules = round_rules.admission or Admission()
        #: How many answers no batch asked for, and how many requests were given up.
        self.unasked = self.given_up = 0
        #: Something that the strategy wanted, and that batches cannot give.
        self.need: str | None = None

    # The `Platform` interface

    @property
    def now(self) -> float:
        return self._caller.clock()

    def on_queued_request(self, queue: RequestQueue) -> None:
        if queue.newest in self._kept_answers or queue.crowd in self._models:
            self._tasks_to_check.append(queue.newest)

    def on_direct_request(self, worker: WorkerState) -> None:
        self._note_need(NEEDS_DIRECT_REQUESTS)
        self.state.miss_direct_requests(worker)

    def wake_in(self, seconds: float) -> None:
        self._note_need(NEEDS_TIMERS)

    def on_task_withdrawn(self, task: int) -> None:
        for crowd in self.state.open_requests.queues:
            self.state.end_batch_requests(task, self.expected.pop((task, crowd), 0))

    def _note_need(self, need: str) -> None:
        self.need = self.need or need

    # One round

    async def start(self) -> None:
        self.rules = rules_in_force(self._strategy, self._desk, self._caller, self.rules)
        self.state.limit_gold_reuse(self.rules.gold_reuse)
        await self._notify("start")

    async def plan(self) -> None:
        """Have the strategy make the requests for the next batch."""
        state = self.state
        await self._update()
        await self._notify("between_rounds")
        change_count = -1
        while True:
            await self._update()
            is_waiting = self.expected or not state.open_requests.is_empty
            is_stuck = state.change_count == change_count or state.is_livelocked
            if is_waiting or is_stuck or not state.is_hiring:
                return
            change_count = state.change_count
            await self._notify("idle")

    def next_batch(self) -> list[BatchRow]:
        """The next batch. It is empty if there can be none."""
        if not (self.rounds_left and self.state.is_hiring) or self.state.is_livelocked:
            return []
        rng = self._seeds.generator("batch", self.round)
        return self._row_selector.select(rng, self.rules.gold_reuse)

    def post(self, rows: Iterable[BatchRow]) -> None:
        """Start a round in which these rows go out, and hold the money for them."""
        assert self.rounds_left is not None
        self.round, self.rounds_left = self.round + 1, max(self.rounds_left - 1, 0)
        self._posted_at, queues = self.now, self.state.open_requests.queues
        self._answered_this_round.clear()
        for row in rows:
            self.commitments.hold(self.round, row)
            self._row_selector.count_sent(row)
            queue = queues[row.crowd]
            if count := self.state.start_batch_requests(row.task, queue, row.answers):
                self.expected[row.task, row.crowd] += count

    def enrol(self, name: str, profile: Profile) -> int:
        """Add a worker, whose first answer has come. Return their number."""
        worker = WorkerState(name, profile, to_units(profile.price))
        self.state.enrol(worker)
        self.state.give_number(worker)
        if profile.crowd is not None and profile.crowd in self.state.job_spec.models:
            self._models[profile.crowd] = worker
        return worker.number

    def discard(self, answer: BatchAnswer, *, has_label: bool = True) -> None:
        """Pay for an answer that is not to count, such as a worker's second, and ask again."""
        self._pay(answer, answer.label if has_label else None)
        crowd = self._worker_of(answer).profile.crowd
        if key := match_answer(self.expected, answer.task, crowd):
            self._ask_again(key, 1)

    def _pay(self, answer: BatchAnswer, label: int | None) -> None:
        worker, task = self._worker_of(answer), answer.task
        self.unasked += not self.commitments.pay(task, worker.profile.crowd, worker.price)
        if self._recorder:
            assignment = Assignment(worker, task, None, self._posted_at)
            self._recorder.assignment(assignment, "answered", label, answer.confidence)

    async def take(self, answer: BatchAnswer) -> None:
        """Pay for an answer, and pass it to the strategy or keep it until it is asked for."""
        worker, task = self._worker_of(answer), answer.task
        self._pay(answer, answer.label)
        worker.seen.add(task)
        if key := match_answer(self.expected, task, worker.profile.crowd):
            self._answered_this_round.add(key)
            self.state.end_batch_requests(task)
            await self._notify("answered", self._count_answer(answer))
        elif self._takes_unasked:
            await self._notify("answered_unasked", self._count_answer(answer))
        else:
            self._kept_answers[task].append(answer)
            self._tasks_to_check.append(task)

    async def end_round(self) -> None:
        """Ask again for what has not come back, unless that has been tried often enough."""
        state = self.state
        silent = [key for key in self.expected if key not in self._answered_this_round]
        self._silent_rounds = Counter({key: self._silent_rounds[key] + 1 for key in silent})
        for key in list(self.expected):
            task, _ = key
            patience = _SILENT_ROUNDS if state.votes[task].total else _SILENT_ROUNDS_IF_NO_VOTES
            if self._silent_rounds[key] >= patience:
                await self.give_up(key)
            else:
                self._ask_again(key, self.expected.pop(key, 0))

    async def give_up(self, key: RequestKey) -> None:
        """Report that nobody will answer these requests."""
        (task, crowd), state = key, self.state
        self._ask_again(key, self.expected.pop(key, 0))
        queue = state.open_requests.queues[crowd]
        if not (count := queue.wanted[task]):
            return
        self.given_up += count
        if crowd is not None or task in state.job_spec.gold:
            state.miss_queued_requests(task, queue)
        else:
            queue.clear(task)
            state.count_refusal()
            state.decision_reason = "exhausted"
            await self._notify("exhausted", task)
            state.decision_reason = "strategy"

    def _ask_again(self, key: RequestKey, count: int) -> None:
        """Reopen requests that went out and brought no usable answer."""
        (task, crowd), state = key, self.state
        state.end_batch_requests(task, count)
        if not state.decided[task]:
            for _ in range(count):
                state.ask(task, state.open_requests.queues[crowd])

    # The end

    @property
    def ending(self) -> str:
        """Why there is no next batch: done, stalled, rounds or budget."""
        state = self.state
        if not state.is_hiring:
            return "done"
        if state.is_livelocked:
            return "stalled"
        if not self.rounds_left:
            return "rounds"
        return "stalled" if state.open_requests.is_empty else "budget"

    async def finish(self, reason: str) -> None:
        """Have the strategy decide what is open, and count the answers that it never asked for."""
        state = self.state
        await self._update()
        state.close()
        state.decision_reason = reason
        await self._notify("finish")
        is_one_crowd = len(self._desk.crowds) < 2
        for task, answers in self._kept_answers.items():
            votes = state.votes[task]
            label = None if task in state.job_spec.gold else state.labels[task]
            # The strategy has finished, so the label is updated only if it was a plain majority.
            is_vote = not votes.total if label is None else is_one_crowd and label == votes.top
            for answer in answers:
                self._count_answer(answer)
            if task not in state.job_spec.gold and is_vote and (label is None or votes.lead):
                state.relabel(task, votes.top)

    # Telling the strategy

    async def _update(self) -> None:
        """Deal with the requests that need no batch: a kept answer fills them, or none can."""
        state = self.state
        while (state.misses or self._tasks_to_check) and not state.is_livelocked:
            if state.misses:
                await self._notify("missed", state.misses.popleft())
            elif not await self._use_kept_answer(task := self._tasks_to_check.popleft()):
                for crowd, model in self._models.items():
                    if task in model.seen:
                        state.miss_queued_requests(task, state.open_requests.queues[crowd])

    async def _use_kept_answer(self, task: int) -> bool:
        """Fill one of the task's open requests with a kept answer. Return whether one fitted."""
        state = self.state
        if not state.is_hiring:
            return False
        for answer in self._kept_answers.get(task, ()):
            for crowd in (self._worker_of(answer).profile.crowd, None):
                if state.start_batch_requests(task, state.open_requests.queues[crowd], 1):
                    state.end_batch_requests(task)
                    self._kept_answers[task].remove(answer)
                    self._tasks_to_check.append(task)
                    await self._notify("answered", self._count_answer(answer))
                    return True
        return False

    def _worker_of(self, answer: BatchAnswer) -> WorkerState:
        return self.state.known_workers.by_number[answer.worker]

    def _count_answer(self, answer: BatchAnswer) -> Answer:
        task, _, label, seconds, confidence = answer
        return self.state.count_answer(self._worker_of(answer), task, label, seconds, confidence)

    async def _notify(self, callback: str, *arguments: object) -> None:
        returned = self._caller.call(callback, self._strategy, self._desk, *arguments)
        if returned is not None:
            await self._caller.complete(callback, returned)
