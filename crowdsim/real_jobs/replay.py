"""Rebuilding a strategy by telling it the journal. Nothing of it is stored."""

import contextlib
import functools
import warnings
from collections import Counter
from collections.abc import Container, Iterator

from crowdsim.common.errors import CrowdsimError, InputError, KeyProblem, first_cause
from crowdsim.common.system.event_loops import run_trio
from crowdsim.plugin_api.binding import bind
from crowdsim.plugin_api.plugin_errors import PluginCaller
from crowdsim.plugin_api.requester_state.ledger import UNITS
from crowdsim.plugin_api.strategy import Strategy
from crowdsim.real_jobs.journal.event_log import opened_log
from crowdsim.real_jobs.journal.job_state import REJECTED, JobState, Paid, answers_asked
from crowdsim.real_jobs.journal.settings import Settings
from crowdsim.real_jobs.journal.storage import Event
from crowdsim.real_jobs.journal.stored_plugins import registry_of
from crowdsim.simulator.market.log_events import RequesterRecorder
from crowdsim.simulator.market.log_writer import EventLog
from crowdsim.simulator.rounds.batch_planner import BatchPlanner, Delivery
from crowdsim.simulator.rounds.commitments import Order
from crowdsim.simulator.rounds.strategy_needs import cannot_give

#: What a strategy is told where an export gives no work time. Only `is` tells it from a real 30.
UNKNOWN_SECONDS = 30.0


def fresh_strategy(settings: Settings, *, warns: bool = False) -> Strategy:
    policy = settings.terms.policy
    try:
        registry = registry_of(settings.plugins, warns=warns)
        strategy: Strategy = bind(registry, "strategy", policy.strategy, policy.params)[1]()
    except KeyProblem as problem:
        raise InputError(str(problem)) from first_cause(problem)
    return strategy


class Replay:
    """A foreman who has been told the journal so far."""

    def __init__(self, record: JobState, strategy: Strategy, *, logs: bool = False) -> None:
        self.record, settings = record, record.settings
        #: By the desk's numbers.
        self.tasks = [*record.tasks(), *record.gold]
        self.numbers = {task: number for number, task in enumerate(self.tasks)}
        self._labels = {label: number for number, label in enumerate(settings.terms.options)}
        self._workers: dict[str, int] = {}
        #: By worker's number: the round and the time of their first answer.
        self.first_seen: list[tuple[int, float]] = []
        #: Those that count: not withdrawn, not a dropped worker's, and not a worker's second.
        self.answers: list[Delivery] = []
        #: By round: the money spent by its end.
        self.spent_by_round: dict[int, float] = {}
        #: How many the strategy had not decided, when it was made to finish.
        self.open_tasks = 0
        #: How many of the journal's events the foreman has been told, and the time of the last.
        self._told, self._now = 0, 0.0
        #: Events that `plan` has told, and that `commit` will journal.
        self._pending: tuple[Event, ...] = ()
        self._log: EventLog | None = None
        self._journal: RequesterRecorder | None = None
        if logs:
            self._log, self._journal = opened_log(record, self.tasks, self._clock)
        gold = [self._labels[label] for label in record.gold.values()]
        self.planner = BatchPlanner(
            settings.job_spec(len(self.tasks) - len(gold), gold),
            settings.workforce(is_live=record.studio is not None),
            strategy,
            PluginCaller("strategy", settings.terms.policy.strategy, self._clock, is_real=True),
            settings.seeds,
            self._journal,
        )

    @property
    def spent(self) -> float:
        return self.planner.money.spent / UNITS

    @property
    def held(self) -> float:
        """A job that has ended waits for no answer, unless that money is what it lacks."""
        return self.planner.money.held / UNITS if self.record.ended in (None, "budget") else 0.0

    @property
    def tasks_without_answers(self) -> int:
        tasks = self.planner.state.job_spec.tasks
        return tasks - len({answer.task for answer in self.answers if answer.task < tasks})

    def _clock(self) -> float:
        return self._now

    async def catch_up(self) -> None:
        for event in self.record.events[self._told :]:
            self._told, self._now = self._told + 1, event.at - self.record.started_at
            await self._tell(event)

    async def plan(self, *before: Event) -> list[Order]:
        """Tell these events, and then draft a batch. None of it is journalled until `commit`."""
        await self.catch_up()
        self._pending = before
        for event in before:
            self._now = event.at - self.record.started_at
            await self._tell(event)
        await self._plan()
        return self.planner.draft()

    async def _plan(self) -> None:
        planner, ledger = self.planner, self.planner.state.ledger
        self._release_unwanted(planner.state.job_spec.gold)
        await planner.plan()
        self._release_unwanted(planner.state.job_spec.gold)
        # Gold that was mixed in stays open, unless its money is all that could pay for real work.
        is_short = ledger is not None and ledger.available < planner.money.prices[None]
        if is_short and not planner.expected:
            self._release_unwanted(())

    def _release_unwanted(self, kept: Container[int]) -> None:
        """A live job can close a task, so it holds no money for answers that are not wanted."""
        planner = self.planner
        if self.record.studio and planner.money.unanswered > planner.expected.total():
            unwanted = planner.money.awaited() - planner.expected
            planner.money.cancel(Counter({s: n for s, n in unwanted.items() if s[0] not in kept}))

    @functools.cached_property
    def _last_deletions(self) -> dict[str, int]:
        """By task: the number of the last event that took one of its answers away."""
        tasks = {paid.receipt: paid.task for paid in self.record.answers}
        return {
            tasks[receipt]: number
            for number, event in enumerate(self.record.events, 1)
            if event.kind == "corrections"
            for receipt, label in event.details["labels"].items()
            if label is None and receipt in tasks
        }

    async def _give_up(self, tasks: list[str]) -> None:
        """Whoever's answer was deleted later can answer that task again, so it stays open."""
        planner = self.planner
        slots = [
            (self.numbers[task], crowd)
            for task in tasks
            if self._last_deletions.get(task, 0) <= self._told
            for crowd in planner.state.open_requests.queues
        ]
        awaited = planner.money.awaited()
        planner.money.cancel(Counter({slot: awaited[slot] for slot in slots}))
        for slot in slots:
            await planner.give_up(slot)

    def commit(self, orders: list[Order], ended: str | None) -> None:
        rows = [(self.tasks[task], crowd, answers) for task, crowd, answers in orders]
        plan = Event("plan", {"ended": ended} if ended else {}, rows)
        self.record.add(*self._pending, plan)
        self._told, self._now = len(self.record.events), plan.at - self.record.started_at
        self._post(plan)
        if self._log:
            self._log.flush()

    async def finish(self) -> None:
        """After this nothing more can be told."""
        await self.catch_up()
        self.open_tasks = self.planner.state.undecided
        await self.planner.finish(self.record.ended or "unfinished")
        if self._journal:
            workers = list(self._workers)
            self._journal.happening("end", reason=self.record.ended, workers=workers)

    def close(self) -> None:
        if self._log:
            self._log.close()

    def remarks(self) -> list[str]:
        strategy, need = self.record.settings.terms.policy.strategy, self.planner.need
        return [*self.planner.state.notes, *([cannot_give(strategy, need)] if need else [])]

    async def _tell(self, event: Event) -> None:
        planner = self.planner
        match event.kind:
            case "start":
                await planner.start()
            case "answers":
                for row in event.rows:
                    await self._take(Paid._make(row))
                self.spent_by_round[planner.round] = self.spent
            case "closed":
                planner.money.close(event.details["round"])
            case "round":
                await planner.end_round()
            # With more people now, a task that everybody had seen can be answered after all.
            case "given up" if event.details["team"] >= (self.record.annotators or 0):
                await self._give_up(event.details["tasks"])
            case "plan":
                await self._plan()
                self._post(event)

    def _post(self, plan: Event) -> None:
        if plan.rows:
            self.planner.post([Order(self.numbers[task], *rest) for task, *rest in plan.rows])
            if self._journal:
                requests = answers_asked(plan)
                self._journal.happening("batch", round=self.planner.round, requests=requests)

    async def _take(self, paid: Paid) -> None:
        planner, record = self.planner, self.record
        label, reason, confidence, _ = record.now(paid)
        if reason == REJECTED:
            return
        if (worker := self._workers.get(paid.worker)) is None:
            profile = record.settings.profile(record.crowds[paid.worker])
            worker = self._workers[paid.worker] = planner.enrol(paid.worker, profile)
            self.first_seen.append((planner.round, self._now))
        task = self.numbers[paid.task]
        seconds = paid.seconds or UNKNOWN_SECONDS
        delivery = Delivery(task, worker, self._labels[label or paid.label], seconds, confidence)
        is_second = task in planner.state.known_workers.met[worker].seen
        if label is None or is_second or paid.worker in record.dropped:
            planner.discard(delivery, has_label=label is not None)
        else:
            self.answers.append(delivery)
            await planner.take(delivery)


@contextlib.contextmanager
def directing(record: JobState) -> Iterator[Replay]:
    """A replay that also writes the event log, for a command that moves the job on."""
    replay = Replay(record, fresh_strategy(record.settings), logs=not record.is_dry)
    with contextlib.closing(replay):
        yield replay


def logged(record: JobState) -> Replay:
    """Write the event log again, after a command has changed the journal."""
    try:
        with directing(record) as replay:
            run_trio(replay.finish if record.ended else replay.catch_up)
    except CrowdsimError as error:
        warnings.warn(f"the strategy failed, so fix or change it: {error}", stacklevel=2)
        run_trio((replay := Replay(record, Strategy())).catch_up)
    return replay


def finished(record: JobState) -> tuple[Replay, str | None]:
    """The replay as if the job ended now, and the strategy's error if it had to be left out."""
    try:
        replay = Replay(record, fresh_strategy(record.settings))
        run_trio(replay.finish)
    except CrowdsimError as error:
        warnings.warn(
            f"the strategy failed, so the labels come from an aggregator instead: {error}",
            stacklevel=2,
        )
        replay = Replay(record, Strategy())
        run_trio(replay.finish)
        return replay, str(error)
    return replay, None
