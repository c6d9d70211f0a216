"""Rebuilding a strategy by telling it the journal. Nothing of it is stored."""

import contextlib
import functools
import warnings
from collections import Counter
from collections.abc import Container, Iterator

from crowdsim.books.ledger import UNITS
from crowdsim.errors import CrowdsimError, InputError, KeyProblem, first_cause
from crowdsim.experiment.binding import bind
from crowdsim.job.journal import Event
from crowdsim.job.log import opened_log
from crowdsim.job.plugins import registry_of
from crowdsim.job.record import REJECTED, Paid, Record, answers_asked
from crowdsim.job.settings import Settings
from crowdsim.market.events import EventLog
from crowdsim.market.recorder import RequesterJournal
from crowdsim.plugin.failure import Blame
from crowdsim.plugin.strategy import Strategy
from crowdsim.rounds.foreman import Delivery, Foreman
from crowdsim.rounds.needs import cannot_give
from crowdsim.rounds.orders import Order
from crowdsim.system.loops import run_trio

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

    def __init__(self, record: Record, strategy: Strategy, *, logs: bool = False) -> None:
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
        self._journal: RequesterJournal | None = None
        if logs:
            self._log, self._journal = opened_log(record, self.tasks, self._clock)
        gold = [self._labels[label] for label in record.gold.values()]
        self.foreman = Foreman(
            settings.brief(len(self.tasks) - len(gold), gold),
            settings.workforce(is_live=record.studio is not None),
            strategy,
            Blame("strategy", settings.terms.policy.strategy, self._clock, is_real=True),
            settings.seeds,
            self._journal,
        )

    @property
    def spent(self) -> float:
        return self.foreman.money.spent / UNITS

    @property
    def held(self) -> float:
        """A job that has ended waits for no answer, unless that money is what it lacks."""
        return self.foreman.money.held / UNITS if self.record.ended in (None, "budget") else 0.0

    @property
    def tasks_without_answers(self) -> int:
        tasks = self.foreman.books.brief.tasks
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
        return self.foreman.draft()

    async def _plan(self) -> None:
        foreman, ledger = self.foreman, self.foreman.books.ledger
        self._release_unwanted(foreman.books.brief.gold)
        await foreman.plan()
        self._release_unwanted(foreman.books.brief.gold)
        # Gold that was mixed in stays open, unless its money is all that could pay for real work.
        is_short = ledger is not None and ledger.available < foreman.money.prices[None]
        if is_short and not foreman.expected:
            self._release_unwanted(())

    def _release_unwanted(self, kept: Container[int]) -> None:
        """A live job can close a task, so it holds no money for answers that are not wanted."""
        foreman = self.foreman
        if self.record.studio and foreman.money.unanswered > foreman.expected.total():
            unwanted = foreman.money.awaited() - foreman.expected
            foreman.money.cancel(Counter({s: n for s, n in unwanted.items() if s[0] not in kept}))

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
        foreman = self.foreman
        slots = [
            (self.numbers[task], crowd)
            for task in tasks
            if self._last_deletions.get(task, 0) <= self._told
            for crowd in foreman.books.board.queues
        ]
        awaited = foreman.money.awaited()
        foreman.money.cancel(Counter({slot: awaited[slot] for slot in slots}))
        for slot in slots:
            await foreman.give_up(slot)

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
        self.open_tasks = self.foreman.books.undecided
        await self.foreman.finish(self.record.ended or "unfinished")
        if self._journal:
            workers = list(self._workers)
            self._journal.happening("end", reason=self.record.ended, workers=workers)

    def close(self) -> None:
        if self._log:
            self._log.close()

    def remarks(self) -> list[str]:
        strategy, need = self.record.settings.terms.policy.strategy, self.foreman.need
        return [*self.foreman.books.notes, *([cannot_give(strategy, need)] if need else [])]

    async def _tell(self, event: Event) -> None:
        foreman = self.foreman
        match event.kind:
            case "start":
                await foreman.start()
            case "answers":
                for row in event.rows:
                    await self._take(Paid._make(row))
                self.spent_by_round[foreman.round] = self.spent
            case "closed":
                foreman.money.close(event.details["round"])
            case "round":
                await foreman.end_round()
            # With more people now, a task that everybody had seen can be answered after all.
            case "given up" if event.details["team"] >= (self.record.annotators or 0):
                await self._give_up(event.details["tasks"])
            case "plan":
                await self._plan()
                self._post(event)

    def _post(self, plan: Event) -> None:
        if plan.rows:
            self.foreman.post([Order(self.numbers[task], *rest) for task, *rest in plan.rows])
            if self._journal:
                requests = answers_asked(plan)
                self._journal.happening("batch", round=self.foreman.round, requests=requests)

    async def _take(self, paid: Paid) -> None:
        foreman, record = self.foreman, self.record
        label, reason, confidence, _ = record.now(paid)
        if reason == REJECTED:
            return
        if (worker := self._workers.get(paid.worker)) is None:
            profile = record.settings.profile(record.crowds[paid.worker])
            worker = self._workers[paid.worker] = foreman.enrol(paid.worker, profile)
            self.first_seen.append((foreman.round, self._now))
        task = self.numbers[paid.task]
        seconds = paid.seconds or UNKNOWN_SECONDS
        delivery = Delivery(task, worker, self._labels[label or paid.label], seconds, confidence)
        is_second = task in foreman.books.roster.met[worker].seen
        if label is None or is_second or paid.worker in record.dropped:
            foreman.discard(delivery, has_label=label is not None)
        else:
            self.answers.append(delivery)
            await foreman.take(delivery)


@contextlib.contextmanager
def directing(record: Record) -> Iterator[Replay]:
    """A replay that also writes the event log, for a command that moves the job on."""
    replay = Replay(record, fresh_strategy(record.settings), logs=not record.is_dry)
    with contextlib.closing(replay):
        yield replay


def logged(record: Record) -> Replay:
    """Write the event log again, after a command has changed the journal."""
    try:
        with directing(record) as replay:
            run_trio(replay.finish if record.ended else replay.catch_up)
    except CrowdsimError as error:
        warnings.warn(f"the strategy failed, so fix or change it: {error}", stacklevel=2)
        run_trio((replay := Replay(record, Strategy())).catch_up)
    return replay


def finished(record: Record) -> tuple[Replay, str | None]:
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
