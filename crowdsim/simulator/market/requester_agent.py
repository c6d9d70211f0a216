"""The requester agent: it stands between the market and one strategy's books."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import attrs

from crowdsim.plugin_api.admission_rules import Admission, combined
from crowdsim.plugin_api.desk import Desk
from crowdsim.plugin_api.plugin_errors import PluginCaller
from crowdsim.plugin_api.requester_state.entries import Assignment, JobSpec, WorkerState
from crowdsim.plugin_api.requester_state.platform import Platform
from crowdsim.plugin_api.requester_state.request_queues import Queue
from crowdsim.plugin_api.requester_state.state import RequesterState
from crowdsim.plugin_api.strategy import Strategy
from crowdsim.simulator.market.admission_control import AdmissionControl
from crowdsim.simulator.market.end_of_run import HORIZON, SPINNING, Ending, Referee
from crowdsim.simulator.market.event_calendar import Life, sleep, story
from crowdsim.simulator.market.simulated_rounds import InRounds
from crowdsim.simulator.market.strategy_timers import StrategyTimers
from crowdsim.simulator.market.trace_queues import ShuffledQueue, TraceQueue
from crowdsim.simulator.market.waiting_workers import WaitingWorkers
from crowdsim.simulator.scenario.keys import price_at
from crowdsim.simulator.world.hidden_facts import WorkerFacts, World

if TYPE_CHECKING:
    from crowdsim.simulator.market.marketplace import Marketplace
    from crowdsim.simulator.market.worker_account import Account


@attrs.frozen
class RequesterSetup:
    """What a requester brings to the market."""

    name: str
    strategy_name: str
    build: Callable[[], Strategy]
    budget: float | None = None
    keeps_answers: bool = False
    admission: Admission | None = None
    pay: float | Mapping[str, float] | None = None

    def pay_for(self, facts: WorkerFacts) -> float:
        """Before the fee."""
        return price_at(self.pay, facts.price, facts.crowd, is_model=facts.is_model)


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


class RequesterAgent(Platform):
    def __init__(self, market: Marketplace, number: int, policy: RequesterSetup) -> None:
        world = market.world
        self.market, self.number, self.name = market, number, policy.name
        self.life, self.online, self._calendar = Life(), market.online.keys(), market.calendar
        #: Each seat's account, and by person the seat of their present account.
        self.accounts: dict[WorkerState, Account] = {}
        self._worker_states: dict[int, WorkerState] = {}
        kind = ShuffledQueue if world.shuffled else TraceQueue
        queues = (
            None if world.answerers is None else partial(kind, world.answerers, self._worker_states)
        )
        self.recorder = market.recorder.recorder(self.name) if market.recorder else None
        self.state = RequesterState(_job_spec(world, policy.budget), self, self.recorder, queues)
        self._in_hand, self.lobby = self.state.in_hand, WaitingWorkers()

        self._strategy, self.admission = policy.build(), policy.admission
        self._gate: AdmissionControl | None = None
        self._caller = PluginCaller("strategy", policy.strategy_name, market.clock)
        if market.rules.rounds is not None:
            self._strategy = InRounds(self, self._strategy, self._caller)
        self.watches_workers = type(self._strategy).worker_free is not Strategy.worker_free
        self.pay_for = policy.pay_for
        self._agenda = StrategyTimers(
            self.state, market.calendar, world.arrivals, market.settle_soon
        )
        self.referee = Referee(self.state, self._strategy, self._agenda)
        self.ending: Ending | None = None
        self.last_ended_at = 0.0
        #: (task, worker, label) of every answer, flat, for an aggregator or the crowds' shares.
        self.answers: list[int] | None = [] if policy.keeps_answers or world.crowds else None
        #: Tasks that nobody can take, to report once their other answers are in.
        self._stranded: dict[int, None] = {}
        #: The queue whose waiting workers are being called, one after another.
        self._calling: Queue | None = None

    @story
    async def live(self) -> None:
        self._desk = self._make_desk()
        self._put_up_gate()
        await self.tell("start")
        self._agenda.start()
        self.state.price_out()
        self.market.settle_soon()
        await sleep(None)
        while self.ending is None:  # It was woken because nothing else will happen.
            await self._last_call()
            await sleep(None)
        self.state.reason = self.ending.reason
        await self.tell("finish")
        self.market.requester_finished()

    def _make_desk(self) -> Desk:
        seeds, prices = self.market.world.seeds, self.state.known_workers.crowd_prices()
        # In an order of its own, since the scenario's order may list the best crowd first.
        order = sorted(prices, key=lambda crowd: seeds.number("crowd", crowd))
        crowds = {crowd: prices[crowd] for crowd in order}
        return Desk(self.state, self, crowds, seeds.generator("strategy", self.number))

    def _put_up_gate(self) -> None:
        rules = combined(self._strategy, self._desk, self._caller, self.admission)
        self.state.limit_gold(rules.gold_reuse)
        if rules.share_cap or rules.hourly_cap or rules.wait or rules.qualification:
            self._gate = self._desk.online = AdmissionControl(self, rules)

    async def tell(self, callback: str, *arguments: object) -> None:
        returned = self._caller.call(callback, self._strategy, self._desk, *arguments)
        if returned is not None and (rest := self._rest(callback, returned)):
            await rest

    def _rest(self, callback: str, returned: object) -> Awaitable[object] | None:
        """What is left to await, if the callback was `async def`."""
        if not isinstance(returned, Awaitable):
            return None
        return self._calendar.stand_still(self._caller.complete(callback, returned))

    # What workers do

    def enrol(self, worker_state: WorkerState, account: Account) -> None:
        self.accounts[worker_state], self._worker_states[account.worker.place] = (
            account,
            worker_state,
        )
        self.state.enrol(worker_state)
        if self._gate is not None:
            self._gate.enrol(worker_state)

    def offer(self, worker_state: WorkerState) -> Assignment | None:
        """The worker's next assignment, if there is both work and money for them."""
        state = self.state
        if not (worker_state.welcome and state.is_hiring):
            return None
        if state.ledger and worker_state.price > state.ledger.available:
            self.lobby.turned_away[worker_state] = None
            return None
        if self._gate is None:
            assignment = state.assign(worker_state, self._calendar.now)
        else:
            assignment = self._through_gate(worker_state, self._gate)
        if self.lobby.size and assignment and assignment.queue:
            self._call_next_in_line(assignment.queue)
        return assignment

    def _through_gate(self, worker_state: WorkerState, gate: AdmissionControl) -> Assignment | None:
        state = self.state
        if not (self.watches_workers or state.open_requests.has_work_for(worker_state)):
            if not self._in_hand and state.open_requests.has_open_requests:
                gate.excuse(worker_state)
            return None
        if gate.holds(worker_state):
            return None
        if assignment := gate.test(worker_state):
            return assignment
        if (
            assignment := state.assign(worker_state, self._calendar.now)
            if worker_state.welcome
            else None
        ):
            gate.count(worker_state)
        return assignment

    def _call_next_in_line(self, queue: Queue) -> None:
        if queue is not self._calling and self.lobby.waiting[queue] and queue.may_have_requests:
            self.market.settle_soon()

    def wants_word_of(self, worker_state: WorkerState) -> bool:
        """Whether the strategy should hear that this worker is free."""
        state = self.state
        is_affordable = not state.ledger or worker_state.price <= state.ledger.available
        is_free = worker_state.welcome and not worker_state.is_held
        return self.watches_workers and is_free and state.is_hiring and is_affordable

    def receive(
        self, assignment: Assignment, label: int, seconds: float, confidence: float | None
    ) -> Awaitable[object] | None:
        if assignment not in self._in_hand:  # It was withdrawn meanwhile.
            return None
        answer = self.state.accept(assignment, label, seconds, confidence)
        self.last_ended_at = self._calendar.now
        if self.answers is not None:
            self.answers += (answer.task, answer.worker, label)
        if self._gate is not None and self._gate.mark(assignment, label):
            self.market.settle_soon()
            return None
        try:  # As `tell("answered", answer)`, but with no coroutine made for each answer.
            returned = self._strategy.answered(self._desk, answer)
        except (Exception, SystemExit) as cause:
            raise self._caller.error("answered", cause) from cause
        return None if returned is None else self._rest("answered", returned)

    # What the books report

    @property
    def now(self) -> float:
        return self._calendar.now

    def qualified(self, task: int) -> Iterable[int] | None:
        if (answerers := self.market.world.answerers) is None:
            return None
        numbers = (self._worker_states[facts].number for facts in answerers[task])
        return [number for number in numbers if number >= 0]

    def wake_in(self, seconds: float) -> None:
        self._agenda.wake_in(seconds)

    def posted(self, queue: Queue) -> None:
        # `settle` wakes a waiting or dormant worker, or finds that nobody can take it. While work
        # is in hand and nobody waits, the next worker to finish will find the request unaided.
        is_awaited = self.lobby.size and self.lobby.waiting[queue]
        if is_awaited or not self._in_hand or self.market.dormant:
            self.market.settle_soon()

    def aimed(self, worker_state: WorkerState) -> None:
        self.accounts[worker_state].worker.presence.summon(self, worker_state)

    def released(self) -> None:
        self.last_ended_at = self.now
        while self.lobby.turned_away:
            self._wake(self.lobby.turned_away.popitem()[0])

    def dismissed(self, worker_state: WorkerState) -> None:
        self.lobby.leave(worker_state)
        if self._gate is not None:
            self._gate.forget(worker_state)
        if worker_state.passed_over:
            self.accounts[worker_state].reconsider()

    def blocked(self, worker_state: WorkerState) -> None:
        self.accounts[worker_state].worker.was_blocked(self.accounts[worker_state])

    def resumed(self) -> None:
        self.market.recall_idle()

    def needs_attention(self) -> None:
        self.market.settle_soon()

    def call_back(self, worker_state: WorkerState) -> None:
        """The worker was held back, and is no longer."""
        self._wake(worker_state)
        self.market.rouse_dormant_soon()

    def _wake(self, worker_state: WorkerState) -> None:
        self.accounts[worker_state].worker.presence.wake()

    # Between events

    async def settle(self) -> None:
        """Wake workers who can work, report what cannot happen, and end the run if it is over."""
        state, referee = self.state, self.referee
        if self._agenda.due:
            await self._tell_what_is_due()
        is_all_served = await self._call_waiting_workers()
        if (
            not is_all_served
            and state.is_hiring
            and (state.open_requests.anyone.members or not state.priced_out)
        ):
            self._give_up_unanswerable()
        if state.misses or self._stranded:
            await self._report_failures()
        if state.is_spinning:
            self.close(SPINNING)
        elif self._agenda.is_in_vain:
            self.close(referee.stalled("the strategy keeps setting timers, and nothing happens"))
        elif not state.in_hand and not self.market.is_unsettled:
            if ending := referee.at_rest():
                self.close(ending)
            elif referee.expects_nothing:
                await self._last_call()

    async def _tell_what_is_due(self) -> None:
        due = self._agenda.due
        while due:
            if (task := due.popleft()) is None:
                await self.tell("woken")
            else:
                self.state.arrived = task + 1
                await self.tell("task_arrived", task)
        if self.watches_workers:
            self.market.recall_idle()

    async def _call_waiting_workers(self) -> bool:
        """Whether that left no request open."""
        is_all_served = True
        for queue in self.state.open_requests.queues.values():
            self._calling = queue
            while self.state.is_hiring and queue.may_have_requests:
                if (worker_state := self.lobby.taker(queue, self.market.rng)) is None:
                    is_all_served = False
                    break
                self._wake(worker_state)
                await sleep(0.0)
        self._calling = None
        return is_all_served

    def _give_up_unanswerable(self) -> None:
        for queue in self.state.open_requests.queues.values():
            for task in queue.unanswerable():
                self.market.settle_soon()  # Waiting workers may suit the requests behind it.
                if self.state.give_up(task, queue):
                    self._stranded[task] = None

    async def _report_failures(self) -> None:
        state = self.state
        for _ in range(len(state.misses)):
            await self.tell("missed", state.misses.popleft())
            self.market.settle_soon()
        for task in [task for task in self._stranded if not state.pending(task)]:
            del self._stranded[task]
            if not state.decided[task]:
                self.referee.note_exhausted(task)
                state.reason = "exhausted"
                await self.tell("exhausted", task)
                state.reason = "strategy"
                state.count_refusal()

    async def _last_call(self) -> None:
        self.referee.note_last_call()
        await self.tell("idle")
        if self.watches_workers:
            self.market.recall_idle()
        self.market.settle_soon()

    def why_nobody_works(self) -> Ending:
        wants_workers = self.watches_workers or self.state.open_requests.has_open_requests
        if self._gate is not None and wants_workers and self._gate.has_turned_away_for_good:
            return Ending("exhausted", "the workers who are left never wait to be admitted")
        return self.referee.stalled("workers keep looking, but the strategy gives them no work")

    def close(self, ending: Ending) -> None:
        """End the run for this requester, and wake its task to let the strategy finish."""
        self.ending = ending
        self.state.close()
        for message in self.referee.explanations(ending):
            self.state.note(message)
        if self._gate is not None:
            for message in self._gate.remarks(is_cut_short=ending is HORIZON):
                self.state.note(message)
        self._calendar.add(0.0, self.life)
