"""Rebuilding a strategy's state, by replaying the job's journal to a new instance of it.

Nothing of a strategy is stored, so every command that needs one replays the journal.
"""

import contextlib
import functools
import warnings
from collections import Counter
from collections.abc import Container

from crowdsim.common.errors import CrowdsimError, InputError, KeyProblem, first_cause
from crowdsim.common.system.event_loops import run_trio
from crowdsim.plugin_api.binding import bind
from crowdsim.plugin_api.plugin_errors import PluginCaller
from crowdsim.plugin_api.requester_state.ledger import UNITS
from crowdsim.plugin_api.strategy import Strategy
from crowdsim.real_jobs.journal.answers import REJECTED, JobAnswer
from crowdsim.real_jobs.journal.event_log import open_job_log
from crowdsim.real_jobs.journal.events import (
    AnswersEvent,
    BatchesClosedEvent,
    CorrectionsEvent,
    GivenUpEvent,
    JobStartEvent,
    JournalEvent,
    PlanEvent,
    RoundEndEvent,
)
from crowdsim.real_jobs.journal.job_state import JobState
from crowdsim.real_jobs.journal.settings import JobSettings
from crowdsim.real_jobs.journal.stored_plugins import registry_of
from crowdsim.simulator.market.log_events import RequesterRecorder
from crowdsim.simulator.market.log_writer import EventLog
from crowdsim.simulator.rounds.batch_planner import BatchAnswer, BatchPlanner
from crowdsim.simulator.rounds.commitments import BatchRow
from crowdsim.simulator.rounds.strategy_needs import unmet_need_message

#: The work time that a strategy gets if an export has none. Only `is` tells it from a real 30.
UNKNOWN_SECONDS = 30.0


def fresh_strategy(settings: JobSettings, *, warns: bool = False) -> Strategy:
    """A new instance of the job's strategy."""
    policy = settings.policy
    try:
        registry = registry_of(settings.plugins, warns=warns)
        strategy: Strategy = bind(registry, "strategy", policy.strategy, policy.params)[1]()
    except KeyProblem as problem:
        raise InputError(str(problem)) from first_cause(problem)
    return strategy


class Replay:
    """A batch planner with the job's strategy, to which the journal's events are applied."""

    def __init__(self, job: JobState, strategy: Strategy, *, logs: bool = False) -> None:
        self.job, settings = job, job.settings
        #: The tasks, in the order of the numbers that the strategy knows them by.
        self.tasks = [*job.tasks(), *job.gold]
        self.task_numbers = {task: number for number, task in enumerate(self.tasks)}
        self._labels = {label: number for number, label in enumerate(settings.options)}
        self._workers: dict[str, int] = {}
        #: By worker's number: the round and the time of their first answer.
        self.first_seen: list[tuple[int, float]] = []
        #: The answers that count: not withdrawn, not a dropped worker's, and not a worker's second.
        self.answers: list[BatchAnswer] = []
        #: By round: the money spent by its end.
        self.spent_by_round: dict[int, float] = {}
        #: How many tasks the strategy had not decided when it was made to finish.
        self.open_tasks = 0
        #: How many of the journal's events have been applied, and the time of the last.
        self._applied, self._now = 0, 0.0
        #: Events that `plan` has applied, and that `commit` will store.
        self._pending: tuple[JournalEvent, ...] = ()
        self._log: EventLog | None = None
        self._recorder: RequesterRecorder | None = None
        if logs:
            self._log, self._recorder = open_job_log(job, self.tasks, self._clock)
        gold = [self._labels[label] for label in job.gold.values()]
        self.planner = BatchPlanner(
            settings.job_spec(len(self.tasks) - len(gold), gold),
            settings.round_rules(is_live=job.is_live),
            strategy,
            PluginCaller("strategy", settings.policy.strategy, self._clock, is_real=True),
            settings.seeds,
            self._recorder,
        )

    @property
    def spent(self) -> float:
        return self.planner.commitments.spent / UNITS

    @property
    def held(self) -> float:
        """The money reserved for answers to come. An ended job has none, unless it ran out."""
        return self.planner.commitments.held / UNITS if self.job.ended in (None, "budget") else 0.0

    @property
    def tasks_without_answers(self) -> int:
        tasks = self.planner.state.job_spec.tasks
        return tasks - len({answer.task for answer in self.answers if answer.task < tasks})

    def _clock(self) -> float:
        return self._now

    async def catch_up(self) -> None:
        """Apply the job's events that have not been applied yet."""
        for event in self.job.events[self._applied :]:
            self._applied, self._now = self._applied + 1, event.at - self.job.started_at
            await self._apply(event)

    async def plan(self, *before: JournalEvent) -> list[BatchRow]:
        """Apply these events, and then draft a batch. Nothing is stored until `commit`."""
        await self.catch_up()
        self._pending = before
        for event in before:
            self._now = event.at - self.job.started_at
            await self._apply(event)
        await self._run_strategy()
        return self.planner.next_batch()

    async def _run_strategy(self) -> None:
        planner, ledger = self.planner, self.planner.state.ledger
        self._release_unwanted(planner.state.job_spec.gold)
        await planner.plan()
        self._release_unwanted(planner.state.job_spec.gold)
        # Gold that was mixed in stays open, unless its money is all that could pay for real work.
        is_short = ledger is not None and ledger.available < planner.commitments.prices[None]
        if is_short and not planner.expected:
            self._release_unwanted(())

    def _release_unwanted(self, kept: Container[int]) -> None:
        """A live job can close a task, so it holds no money for answers that are not wanted."""
        planner = self.planner
        if self.job.is_live and planner.commitments.unanswered > planner.expected.total():
            unwanted = planner.commitments.awaited() - planner.expected
            released = {slot: n for slot, n in unwanted.items() if slot[0] not in kept}
            planner.commitments.cancel(Counter(released))

    @functools.cached_property
    def _last_deletions(self) -> dict[str, int]:
        """By task: the number of the last event that took one of its answers away."""
        tasks = {answer.receipt: answer.task for answer in self.job.answers}
        return {
            tasks[receipt]: number
            for number, event in enumerate(self.job.events, 1)
            if isinstance(event, CorrectionsEvent)
            for receipt, label in event.details["labels"].items()
            if label is None and receipt in tasks
        }

    async def _give_up(self, tasks: list[str]) -> None:
        """Stop waiting for these tasks, except those that a later deletion reopens.

        Whoever's answer was deleted can answer that task again.
        """
        planner = self.planner
        slots = [
            (self.task_numbers[task], crowd)
            for task in tasks
            if self._last_deletions.get(task, 0) <= self._applied
            for crowd in planner.state.open_requests.queues
        ]
        awaited = planner.commitments.awaited()
        planner.commitments.cancel(Counter({slot: awaited[slot] for slot in slots}))
        for slot in slots:
            await planner.give_up(slot)

    def commit(self, orders: list[BatchRow], ended: str | None) -> None:
        """Store the drafted batch and the events before it. `ended` is why the job ends, if so."""
        rows = [(self.tasks[task], crowd, answers) for task, crowd, answers in orders]
        plan = PlanEvent({"ended": ended} if ended else {}, rows)
        self.job.add(*self._pending, plan)
        self._applied, self._now = len(self.job.events), plan.at - self.job.started_at
        self._post(plan)
        if self._log:
            self._log.flush()

    async def finish(self) -> None:
        """Make the strategy give its final labels. No event can be applied after this."""
        await self.catch_up()
        self.open_tasks = self.planner.state.undecided
        await self.planner.finish(self.job.ended or "unfinished")
        if self._recorder:
            workers = list(self._workers)
            self._recorder.other_event("end", reason=self.job.ended, workers=workers)

    def close(self) -> None:
        if self._log:
            self._log.close()

    def notes(self) -> list[str]:
        """What the user should know of how the strategy behaved."""
        strategy, need = self.job.settings.policy.strategy, self.planner.need
        return [*self.planner.state.notes, *([unmet_need_message(strategy, need)] if need else [])]

    async def _apply(self, event: JournalEvent) -> None:
        planner = self.planner
        match event:
            case JobStartEvent():
                await planner.start()
            case AnswersEvent():
                for row in event.rows:
                    await self._take_answer(JobAnswer._make(row))
                self.spent_by_round[planner.round] = self.spent
            case BatchesClosedEvent():
                planner.commitments.close(event.details["round"])
            case RoundEndEvent():
                await planner.end_round()
            # With more people now, a task that everybody had seen can be answered after all.
            case GivenUpEvent() if event.details["team"] >= (self.job.annotators or 0):
                await self._give_up(event.details["tasks"])
            case PlanEvent():
                await self._run_strategy()
                self._post(event)

    def _post(self, plan: PlanEvent) -> None:
        if plan.rows:
            orders = [BatchRow(self.task_numbers[task], crowd, n) for task, crowd, n in plan.rows]
            self.planner.post(orders)
            if self._recorder:
                requests = plan.answers_asked
                self._recorder.other_event("batch", round=self.planner.round, requests=requests)

    async def _take_answer(self, answer: JobAnswer) -> None:
        planner, job = self.planner, self.job
        label, reason, confidence, _ = job.current_revision(answer)
        if reason == REJECTED:
            return
        if (worker := self._workers.get(answer.worker)) is None:
            profile = job.settings.profile(job.crowds[answer.worker])
            worker = self._workers[answer.worker] = planner.enrol(answer.worker, profile)
            self.first_seen.append((planner.round, self._now))
        task = self.task_numbers[answer.task]
        seconds = answer.seconds or UNKNOWN_SECONDS
        delivery = BatchAnswer(
            task, worker, self._labels[label or answer.label], seconds, confidence
        )
        is_second = task in planner.state.known_workers.by_number[worker].seen
        if label is None or is_second or answer.worker in job.dropped_workers:
            planner.discard(delivery, has_label=label is not None)
        else:
            self.answers.append(delivery)
            await planner.take(delivery)


def logging_replay(job: JobState) -> Replay:
    """A replay that also writes the job's log, except in a dry run. The caller must close it."""
    return Replay(job, fresh_strategy(job.settings), logs=not job.is_dry_run)


def rewrite_log(job: JobState) -> Replay:
    """Write the job's log again, after a command has changed the journal."""
    try:
        with contextlib.closing(logging_replay(job)) as replay:
            run_trio(replay.finish if job.ended else replay.catch_up)
    except CrowdsimError as error:
        replay = _without_strategy(job, error, "fix or change it")
    return replay


def finished_replay(job: JobState) -> tuple[Replay, str | None]:
    """The replay as if the job ended now, and the strategy's error if it had to be left out."""
    try:
        replay = Replay(job, fresh_strategy(job.settings))
        run_trio(replay.finish)
    except CrowdsimError as error:
        replay = _without_strategy(job, error, "the labels come from an aggregator instead")
        run_trio(replay.finish)
        return replay, str(error)
    return replay, None


def _without_strategy(job: JobState, error: CrowdsimError, consequence: str) -> Replay:
    """Warn that the strategy failed, and replay without it, which still counts every answer."""
    warnings.warn(f"the strategy failed, so {consequence}: {error}", stacklevel=3)
    replay = Replay(job, Strategy())
    run_trio(replay.catch_up)
    return replay
