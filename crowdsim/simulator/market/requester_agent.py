"""The requester agent, which connects one strategy to the market."""

from __future__ import annotations

from collections.abc import Awaitable, Iterable
from functools import partial
from typing import TYPE_CHECKING

from crowdsim.plugin_api.admission_rules import rules_in_force
from crowdsim.plugin_api.desk import Desk
from crowdsim.plugin_api.plugin_errors import PluginCaller
from crowdsim.plugin_api.requester_state.assignment import Assignment
from crowdsim.plugin_api.requester_state.job_spec import JobSpec
from crowdsim.plugin_api.requester_state.platform import Platform
from crowdsim.plugin_api.requester_state.request_queues import RequestQueue
from crowdsim.plugin_api.requester_state.state import RequesterState
from crowdsim.plugin_api.requester_state.worker_state import WorkerState
from crowdsim.plugin_api.strategy import Strategy
from crowdsim.simulator.market.admission_control import AdmissionControl
from crowdsim.simulator.market.end_of_run import HORIZON, LIVELOCK, EndDetector, Ending
from crowdsim.simulator.market.event_calendar import AgentProcess, interruptible, sleep
from crowdsim.simulator.market.requester_setup import RequesterSetup
from crowdsim.simulator.market.simulated_rounds import SimulatedRounds
from crowdsim.simulator.market.strategy_timers import StrategyTimers
from crowdsim.simulator.market.trace_queues import ShuffledTraceQueue, TraceQueue
from crowdsim.simulator.market.waiting_workers import WaitingWorkers
from crowdsim.simulator.world.hidden_facts import World

if TYPE_CHECKING:
    from crowdsim.simulator.market.marketplace import Marketplace
    from crowdsim.simulator.market.worker_account import Account


class RequesterAgent(Platform):
    """Hands a strategy's requests to workers, and tells the strategy what becomes of them.

    Workers call `offer` to get an assignment, and `receive` to hand in its answer. Everything
    else that the strategy must hear of waits for `update`, so that it is never called from inside
    one of its own calls.
    """

    def __init__(self, market: Marketplace, number: int, setup: RequesterSetup) -> None:
        world = market.world
        self.market, self.number, self.name, self.setup = market, number, setup.name, setup
        self.process = AgentProcess()
        self.online = market.online.keys()
        self._calendar = market.calendar

        #: The account behind each worker state.
        self.accounts: dict[WorkerState, Account] = {}
        #: The state of each worker's present account, by the worker's index in the world.
        self._workers_by_index: dict[int, WorkerState] = {}
        make_queue = None
        if world.answerers is not None:
            queue_class = ShuffledTraceQueue if world.shuffled else TraceQueue
            make_queue = partial(queue_class, world.answerers, self._workers_by_index)
        self.recorder = market.recorder.for_requester(self.name) if market.recorder else None
        self.state = RequesterState(_job_spec(world, setup.budget), self, self.recorder, make_queue)
        self._in_progress = self.state.in_progress
        self.waiting = WaitingWorkers(self.state.open_requests)
        self._admission: AdmissionControl | None = None

        self._strategy = setup.build()
        self._caller = PluginCaller("strategy", setup.strategy_name, market.clock)
        if market.rules.rounds is not None:
            self._strategy = SimulatedRounds(self, self._strategy, self._caller)
        #: Whether the strategy defines `worker_free`.
        self.watches_workers = type(self._strategy).worker_free is not Strategy.worker_free
        self._timers = StrategyTimers(
            self.state, market.calendar, world.arrivals, market.schedule_update
        )

        self.end_detector = EndDetector(self.state, self._strategy, self._timers)
        #: Why this requester's run ended, or None while it goes on.
        self.ending: Ending | None = None
        #: When the latest assignment ended.
        self.last_ended_at = 0.0
        #: The task, worker and label of every answer in one flat list. It is kept only if an
        #: aggregator or the crowds' shares need it.
        self.answers: list[int] | None = [] if setup.keeps_answers or world.crowds else None
        #: Tasks that nobody can take, to report once their other answers are in.
        self._exhausted_tasks: dict[int, None] = {}
        #: The queue whose waiting workers are being woken, one after another.
        self._queue_being_served: RequestQueue | None = None

    @interruptible
    async def run(self) -> None:
        """The requester's process: start the strategy, sleep until the run ends, and finish it."""
        self._desk = self._make_desk()
        self._set_up_admission()
        await self.notify("start")
        self._timers.start()
        self.state.dismiss_unaffordable()
        self.market.schedule_update()
        await sleep(None)
        while self.ending is None:  # It was woken because nothing else will happen.
            await self._call_idle()
            await sleep(None)
        self.state.decision_reason = self.ending.reason
        await self.notify("finish")
        self.market.on_requester_finished()

    def _make_desk(self) -> Desk:
        seeds, prices = self.market.world.seeds, self.state.known_workers.crowd_prices()
        # The crowds are shuffled, since the scenario may list the best one first.
        order = sorted(prices, key=lambda crowd: seeds.number("crowd", crowd))
        crowds = {crowd: prices[crowd] for crowd in order}
        return Desk(self.state, self, crowds, seeds.generator("strategy", self.number))

    def _set_up_admission(self) -> None:
        rules = rules_in_force(self._strategy, self._desk, self._caller, self.setup.admission)
        self.state.limit_gold_reuse(rules.gold_reuse)
        if rules.share_cap or rules.hourly_cap or rules.wait or rules.qualification:
            self._admission = self._desk.online = AdmissionControl(self, rules)

    async def notify(self, callback: str, *arguments: object) -> None:
        """Call one of the strategy's callbacks, and await it if it is `async def`."""
        returned = self._caller.call(callback, self._strategy, self._desk, *arguments)
        if returned is not None and (rest := self._rest_of_call(callback, returned)):
            await rest

    def _rest_of_call(self, callback: str, returned: object) -> Awaitable[object] | None:
        """What is left to await, if the callback was `async def`."""
        if not isinstance(returned, Awaitable):
            return None
        return self._calendar.pause_for(self._caller.complete(callback, returned))

    # What workers call

    def enrol(self, worker: WorkerState, account: Account) -> None:
        self.accounts[worker] = account
        self._workers_by_index[account.worker.index] = worker
        self.state.enrol(worker)
        if self._admission is not None:
            self._admission.enrol(worker)

    def offer(self, worker: WorkerState) -> Assignment | None:
        """The worker's next assignment, if there is both work and money for them."""
        state = self.state
        if not (worker.is_available and state.is_hiring):
            return None
        if state.ledger and worker.price > state.ledger.available:
            self.waiting.for_money[worker] = None
            return None
        if self._admission is None:
            assignment = state.assign(worker, self._calendar.now)
        else:
            assignment = self._assign_if_admitted(worker, self._admission)
        if self.waiting.size and assignment and assignment.queue:
            self._serve_others_soon(assignment.queue)
        return assignment

    def _assign_if_admitted(
        self, worker: WorkerState, admission: AdmissionControl
    ) -> Assignment | None:
        state = self.state
        if not (self.watches_workers or state.open_requests.has_work_for(worker)):
            if not self._in_progress and not state.open_requests.is_empty:
                admission.share_cap.stop_waiting_for(worker)
            return None
        if admission.holds_back(worker):
            return None
        if question := admission.qualification.next_question(worker):
            return question
        if not worker.is_available:  # They have just failed the test.
            return None
        if assignment := state.assign(worker, self._calendar.now):
            admission.count_assignment(worker)
        return assignment

    def _serve_others_soon(self, queue: RequestQueue) -> None:
        """After a request is taken, see that those behind it go to the workers who wait."""
        if (
            queue is not self._queue_being_served
            and self.waiting.by_queue[queue]
            and queue.may_have_requests
        ):
            self.market.schedule_update()

    def should_report_free(self, worker: WorkerState) -> bool:
        """Whether the strategy's `worker_free` should be called for this worker."""
        state = self.state
        is_affordable = not state.ledger or worker.price <= state.ledger.available
        is_free = worker.is_available and not worker.is_held
        return self.watches_workers and is_free and state.is_hiring and is_affordable

    def receive(
        self, assignment: Assignment, label: int, seconds: float, confidence: float | None
    ) -> Awaitable[object] | None:
        """Pay for an answer and tell the strategy. The worker must await whatever is returned."""
        if assignment not in self._in_progress:  # It was withdrawn meanwhile.
            return None
        answer = self.state.accept(assignment, label, seconds, confidence)
        self.last_ended_at = self._calendar.now
        if self.answers is not None:
            self.answers += (answer.task, answer.worker, label)
        if self._admission is not None and self._admission.qualification.mark(assignment, label):
            self.market.schedule_update()
            return None
        try:  # This is `notify("answered", answer)`, without the cost of a coroutine each time.
            returned = self._strategy.answered(self._desk, answer)
        except (Exception, SystemExit) as cause:
            raise self._caller.error("answered", cause) from cause
        return None if returned is None else self._rest_of_call("answered", returned)

    # The `Platform` interface

    @property
    def now(self) -> float:
        return self._calendar.now

    def qualified(self, task: int) -> Iterable[int] | None:
        if (answerers := self.market.world.answerers) is None:
            return None
        numbers = (self._workers_by_index[index].number for index in answerers[task])
        return [number for number in numbers if number >= 0]

    def wake_in(self, seconds: float) -> None:
        self._timers.wake_in(seconds)

    def schedule_update(self) -> None:
        self.market.schedule_update()

    def on_queued_request(self, queue: RequestQueue) -> None:
        # `update` wakes a waiting or dormant worker, or finds that nobody can take it. While work
        # is in progress and nobody waits, the next worker to finish finds the request unaided.
        is_awaited = self.waiting.size and self.waiting.by_queue[queue]
        if is_awaited or not self._in_progress or self.market.dormant:
            self.market.schedule_update()

    def on_direct_request(self, worker: WorkerState) -> None:
        self.accounts[worker].worker.presence.on_direct_request(self, worker)

    def on_assignment_released(self) -> None:
        self.last_ended_at = self.now
        while self.waiting.for_money:
            worker, _ = self.waiting.for_money.popitem()
            self._wake(worker)

    def on_worker_dismissed(self, worker: WorkerState) -> None:
        self.waiting.remove(worker)
        if self._admission is not None:
            self._admission.remove(worker)
        if worker.passed_over:
            self.accounts[worker].on_passed_over()

    def on_worker_blocked(self, worker: WorkerState) -> None:
        account = self.accounts[worker]
        account.worker.on_blocked(account)

    def on_hiring_resumed(self) -> None:
        self.market.wake_idle_workers()

    # Waking workers

    def on_hold_ended(self, worker: WorkerState) -> None:
        """Admission control was holding the worker back, and is no longer."""
        self._wake(worker)
        self.market.wake_dormant_soon()

    def _wake(self, worker: WorkerState) -> None:
        self.accounts[worker].worker.presence.wake()

    # The update, which runs between events

    async def update(self) -> None:
        """Wake workers who can work, report what cannot happen, and end the run if it is over."""
        state, detector = self.state, self.end_detector
        if self._timers.due:
            await self._report_timers_and_arrivals()
        is_all_served = await self._serve_waiting_workers()
        is_out_of_money = state.priced_out and not state.open_requests.anyone.members
        if not is_all_served and state.is_hiring and not is_out_of_money:
            self._remove_unanswerable()
        if state.misses or self._exhausted_tasks:
            await self._report_failures()
        if state.is_livelocked:
            self.close(LIVELOCK)
        elif self._timers.is_stalled:
            self.close(detector.stalled("the strategy keeps setting timers, and nothing happens"))
        elif not state.in_progress and not self.market.needs_update:
            if ending := detector.ending_when_idle():
                self.close(ending)
            elif detector.expects_nothing:
                await self._call_idle()

    async def _report_timers_and_arrivals(self) -> None:
        due = self._timers.due
        while due:
            if (task := due.popleft()) is None:
                await self.notify("woken")
            else:
                self.state.arrived = task + 1
                await self.notify("task_arrived", task)
        if self.watches_workers:
            self.market.wake_idle_workers()

    async def _serve_waiting_workers(self) -> bool:
        """Wake a waiting worker for each queued request. Return whether none is left open."""
        is_all_served = True
        for queue in self.state.open_requests.queues.values():
            self._queue_being_served = queue
            while self.state.is_hiring and queue.may_have_requests:
                if (worker := self.waiting.choose(queue, self.market.rng)) is None:
                    is_all_served = False
                    break
                self._wake(worker)
                await sleep(0.0)
        self._queue_being_served = None
        return is_all_served

    def _remove_unanswerable(self) -> None:
        for queue in self.state.open_requests.queues.values():
            for task in queue.unanswerable():
                self.market.schedule_update()  # Waiting workers may suit the requests behind it.
                if self.state.remove_unanswerable(task, queue):
                    self._exhausted_tasks[task] = None

    async def _report_failures(self) -> None:
        """Call the strategy's `missed` and `exhausted`."""
        state = self.state
        for _ in range(len(state.misses)):
            await self.notify("missed", state.misses.popleft())
            self.market.schedule_update()
        for task in [task for task in self._exhausted_tasks if not state.pending(task)]:
            del self._exhausted_tasks[task]
            if not state.decided[task]:
                self.end_detector.note_exhausted(task)
                state.decision_reason = "exhausted"
                await self.notify("exhausted", task)
                state.decision_reason = "strategy"
                state.count_refusal()

    # The end of the run

    async def _call_idle(self) -> None:
        """Give the strategy a last chance to act, before the run counts as stalled."""
        self.end_detector.note_idle_call()
        await self.notify("idle")
        if self.watches_workers:
            self.market.wake_idle_workers()
        self.market.schedule_update()

    def ending_at_standstill(self) -> Ending:
        """Why the run ends, when the calendar is empty and the strategy has not finished."""
        wants_workers = self.watches_workers or not self.state.open_requests.is_empty
        if self._admission is not None and wants_workers and self._admission.has_lost_held_account:
            return Ending("exhausted", "the workers who are left never wait to be admitted")
        cause = "workers keep looking, but the strategy gives them no work"
        return self.end_detector.stalled(cause)

    def close(self, ending: Ending) -> None:
        """End the run for this requester, and wake its process to let the strategy finish."""
        self.ending = ending
        self.state.close()
        for message in self.end_detector.notes(ending):
            self.state.note(message)
        if self._admission is not None:
            for message in self._admission.share_cap.notes(is_cut_short=ending is HORIZON):
                self.state.note(message)
        self._calendar.schedule(0.0, self.process)


def _job_spec(world: World, budget: float | None) -> JobSpec:
    """All that a strategy may know of the tasks."""
    tasks = world.tasks
    return JobSpec(
        tasks=tasks.count,
        gold={task: tasks.truths[task] for task in range(tasks.count, len(tasks.names))},
        options=tasks.options,
        type_names=tasks.type_names,
        types=tasks.types,
        tie_seed=world.seeds.number("ties") % 2**29,
        budget=budget,
        models=tuple(sorted(world.models, key=lambda crowd: world.seeds.number("crowd", crowd))),
        mistake_costs=tasks.mistake_costs,
        is_stream=bool(world.arrivals),
    )
