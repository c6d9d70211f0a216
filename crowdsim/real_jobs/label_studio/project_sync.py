"""One step of a live job: take in what is new, let the strategy ask, and open and close tasks."""

from collections import Counter
from typing import TypedDict

from crowdsim.common.system.event_loops import run_trio
from crowdsim.real_jobs.journal.answers import JobAnswer
from crowdsim.real_jobs.journal.events import (
    AnswersEvent,
    CorrectionsEvent,
    GivenUpEvent,
    GoldEvent,
    ItemsEvent,
    JournalEvent,
    RenamesEvent,
    SettingsEvent,
)
from crowdsim.real_jobs.journal.job_state import JobState
from crowdsim.real_jobs.label_studio.answer_origins import AnswerOrigins
from crowdsim.real_jobs.label_studio.new_events import EventBuilder
from crowdsim.real_jobs.label_studio.overspending import (
    affordable_answers,
    why_budget_is_overrun,
    why_budget_is_unsafe,
)
from crowdsim.real_jobs.label_studio.project_cache import ProjectCache
from crowdsim.real_jobs.replay import Replay, logging_replay

#: These events rewrite the past, so the whole journal is replayed after one.
_REWRITING = (RenamesEvent, ItemsEvent, SettingsEvent, GoldEvent, CorrectionsEvent)


class TaskUpdate(TypedDict):
    """The state that a task on the server is to be put in. A labelled task is closed."""

    task: str
    overlap: int
    is_labeled: bool


class ProjectSync:
    """Keeps a job and its Label Studio project in step with each other."""

    def __init__(self, job: JobState, project_cache: ProjectCache, origins: AnswerOrigins) -> None:
        self.job, self.project_cache, self.origins = job, project_cache, origins
        self.event_builder = EventBuilder(project_cache, origins)
        #: How many annotations have come in this run for tasks that were not open for them.
        self.unasked = 0
        #: Why the job had to stop. Once this is set, no task is to be open.
        self.why_stopped: str | None = None
        self._replay: Replay | None = None

    @property
    def replay(self) -> Replay:
        if self._replay is None:
            self._replay = logging_replay(self.job)
        return self._replay

    def close(self) -> None:
        if self._replay is not None:
            self._replay.close()
            self._replay = None

    def take_in(self) -> None:
        """Record what has changed on the server, and let the strategy ask for more."""
        changed = self.project_cache.take_changed()
        self._add(self.event_builder.of_tasks(self.job, changed))
        changed = {name: task for name, task in changed.items() if name in self.job}
        self._add(self.event_builder.of_labels(self.job, changed))
        events = self.event_builder.of_annotations(self.job, changed)
        unasked = self._count_unasked(events)
        self._add(events)
        run_trio(self._plan)
        self.unasked += unasked
        self.why_stopped = self._why_stop(unasked)

    def _add(self, events: list[JournalEvent]) -> None:
        job = self.job
        if events:
            job.add(*events)
        if any(isinstance(event, RenamesEvent) for event in events):
            self.job = JobState(job.folder, job.events)
            self.job.is_dry_run = job.is_dry_run
        if any(isinstance(event, _REWRITING) for event in events):
            self.close()

    def _count_unasked(self, events: list[JournalEvent]) -> int:
        """How many of these new answers the server took from people beyond those wanted."""
        intakes = (event for event in events if isinstance(event, AnswersEvent))
        new = [JobAnswer._make(row) for event in intakes for row in event.rows]
        if not (new and self.job.batches):
            return 0
        run_trio(self.replay.catch_up)
        given = Counter(
            answer.task
            for answer in new
            for annotation in self.project_cache.tasks[answer.task].annotations
            if answer.receipt in (annotation.id, annotation.key)
            and not self.origins.is_imported(annotation)
        )
        # After a budget is lowered, the server still has the tasks open that it had before.
        is_changed = any(isinstance(event, SettingsEvent) for event in self.job.since_plan)
        return (given - (self._awaited() if is_changed else self.wanted())).total()

    def _why_stop(self, unasked: int) -> str | None:
        overrun = why_budget_is_overrun(self.replay, unasked, self._awaited().total())
        budget = self.job.settings.policy.budget
        return overrun or why_budget_is_unsafe(self.project_cache.project, budget)

    async def _plan(self) -> None:
        """Plan if anything has happened, and again for as long as there are tasks to give up."""
        replay = self.replay
        await replay.catch_up()
        is_due = bool(self.job.since_plan)
        while (unanswerable := self._unanswerable()) or is_due:
            is_due = False
            given_up = GivenUpEvent({"tasks": unanswerable, "team": self.team_size})
            orders = await replay.plan(*[given_up] * bool(unanswerable))
            replay.commit(orders, None if orders else self._ending())

    def _ending(self) -> str | None:
        """Why the job is over, given that the strategy can ask for nothing new."""
        planner, affordable = self.replay.planner, affordable_answers(self.replay)
        if not (planner.expected and planner.state.is_hiring):
            return planner.ending
        return "budget" if affordable is not None and affordable < 1 else None

    def _awaited(self) -> Counter[str]:
        """By task: the answers that have been asked for and have not come."""
        awaited: Counter[str] = Counter()
        slots = self.replay.planner.commitments.awaited()
        for (task, _), count in () if self.job.ended else slots.items():
            awaited[self.replay.tasks[task]] += count
        return awaited

    def wanted(self) -> Counter[str]:
        """By task: the awaited answers that the budget still covers, after those not asked for."""
        awaited, left, wanted = self._awaited(), affordable_answers(self.replay), Counter[str]()
        left = 0 if self.why_stopped else awaited.total() if left is None else left
        # The queue starts at the lowest number, so those are the tasks that people may be holding.
        for name in self.project_cache.tasks:
            if (count := min(awaited[name], left)) > 0:
                wanted[name], left = count, left - count
        return wanted

    @property
    def team_size(self) -> int:
        """How many people label: --annotators, or else everybody who has an account."""
        return self.job.annotators or len(self.project_cache.accounts)

    def labellers(self) -> set[int | None]:
        """Who has answered or skipped a task. An import is the owner's unless it names others."""
        owner, origins = self.project_cache.project.owner, self.origins
        return {
            annotation.account
            for task in self.project_cache.tasks.values()
            for annotation in (
                *origins.answers(task),
                *(skip for skip in task.annotations if skip.is_skip),
            )
            if not (annotation.account == owner and origins.is_imported(annotation))
        }

    def _unanswerable(self) -> list[str]:
        """The open tasks that are deleted, or that the queue can give to nobody in the team."""
        tasks, team = self.project_cache.tasks, self.team_size
        members = self.labellers() if self.job.annotators else self.project_cache.accounts.keys()
        return [
            name
            for name in self._awaited()
            if name not in tasks or len(tasks[name].authors & members) >= team
        ]

    def changes(self) -> list[TaskUpdate]:
        """Where the server differs from what the job wants. Closing comes first: it saves money."""
        wanted, project, updates = self.wanted(), self.project_cache.project, list[TaskUpdate]()
        for name, task in self.project_cache.tasks.items():
            overlap, is_labeled = project.state_for(task, wanted[name])
            is_right = (
                task.is_labeled
                if is_labeled
                else (task.overlap, task.is_labeled) == (overlap, False)
            )
            if name in self.job and not is_right:
                updates.append({"task": name, "overlap": overlap, "is_labeled": is_labeled})
        return sorted(updates, key=lambda change: not change["is_labeled"])

    def apply_change(self, change: TaskUpdate) -> None:
        """Make one change on the server, and in the copy of it."""
        task = self.project_cache.tasks[change["task"]]
        if self.project_cache.client.set_state(task.id, change["overlap"], change["is_labeled"]):
            task.overlap, task.is_labeled = change["overlap"], change["is_labeled"]
        else:
            del self.project_cache.tasks[change["task"]]
