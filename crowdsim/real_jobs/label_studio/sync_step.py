"""One step of a live job: take in what is new, let the strategy ask, and open and close tasks."""

from collections import Counter
from typing import Any

from crowdsim.common.number_formats import money
from crowdsim.common.system.event_loops import run_trio
from crowdsim.common.text import counted
from crowdsim.real_jobs.journal.job_state import JobState, Paid
from crowdsim.real_jobs.journal.storage import Event
from crowdsim.real_jobs.journal.task_renames import RENAMED
from crowdsim.real_jobs.label_studio.answer_origins import Origins
from crowdsim.real_jobs.label_studio.new_events import News
from crowdsim.real_jobs.label_studio.project import Project
from crowdsim.real_jobs.label_studio.project_copy import Mirror
from crowdsim.real_jobs.replay import Replay, fresh_strategy

#: These rewrite the past, so the strategy is told the whole journal again.
_REVISIONS = (RENAMED, "items", "settings", "gold", "corrections")

HOW_UNASKED = (
    'Label Studio keeps to the number wanted only under "Label All Tasks", and not for "Label '
    'Tasks As Displayed", selected tasks or a task opened from the Data Manager'
)


def why_no_budget(project: Project, budget: float | None) -> str | None:
    problem = project.why_unlimited()
    return f"the job could exceed its budget, because {problem}" if problem and budget else None


class Follower:
    def __init__(self, record: JobState, mirror: Mirror, origins: Origins) -> None:
        self.record, self.mirror, self.origins = record, mirror, origins
        self.news = News(mirror, origins)
        #: How many annotations have come in this run for tasks that were not open for them.
        self.unasked = 0
        #: Once this is set, no task is to be open.
        self.why_stopped: str | None = None
        self._replay: Replay | None = None

    @property
    def replay(self) -> Replay:
        if self._replay is None:
            record = self.record
            self._replay = Replay(record, fresh_strategy(record.settings), logs=not record.is_dry)
        return self._replay

    def close(self) -> None:
        if self._replay is not None:
            self._replay.close()
            self._replay = None

    def take_in(self) -> None:
        changed = self.mirror.take_changed()
        self._add(self.news.of_tasks(self.record, changed))
        changed = {name: task for name, task in changed.items() if name in self.record}
        self._add(self.news.of_labels(self.record, changed))
        events = self.news.of_annotations(self.record, changed)
        unasked = self._count_unasked(events)
        self._add(events)
        run_trio(self._move_on)
        self.unasked += unasked
        self.why_stopped = self._why_stop(unasked)

    def _add(self, events: list[Event]) -> None:
        record, kinds = self.record, {event.kind for event in events}
        if events:
            record.add(*events)
        if RENAMED in kinds:
            self.record = JobState(record.folder, record.events)
            self.record.is_dry = record.is_dry
        if kinds.intersection(_REVISIONS):
            self.close()

    def _count_unasked(self, events: list[Event]) -> int:
        """Of these new answers: how many the server took from people beyond those wanted."""
        new = [Paid._make(row) for one in events if one.kind == "answers" for row in one.rows]
        if not (new and self.record.batches):
            return 0
        run_trio(self.replay.catch_up)
        given = Counter(
            paid.task
            for paid in new
            for one in self.mirror.tasks[paid.task].annotations
            if paid.receipt in (one.id, one.key) and not self.origins.is_imported(one)
        )
        # After a budget is lowered, the server still has the tasks open that it had before.
        is_changed = any(event.kind == "settings" for event in self.record.since_plan)
        return (given - (self._awaited() if is_changed else self.wanted())).total()

    def _why_stop(self, unasked: int) -> str | None:
        budget, affordable = self.record.settings.terms.policy.budget, self._affordable()
        if budget and unasked and affordable is not None and affordable < self._awaited().total():
            return (
                f"stopped, having spent {money(self.replay.spent)} of {money(budget)}: "
                f"{counted(unasked, 'annotation')} came that the job had not asked for, so it "
                f"cannot keep to its budget. {HOW_UNASKED}"
            )
        return why_no_budget(self.mirror.project, budget)

    async def _move_on(self) -> None:
        replay = self.replay
        await replay.catch_up()
        is_due = bool(self.record.since_plan)
        while (hopeless := self._hopeless()) or is_due:
            is_due = False
            before = [Event("given up", {"tasks": hopeless, "team": self.team})] * bool(hopeless)
            orders = await replay.plan(*before)
            replay.commit(orders, None if orders else self._ending())

    def _ending(self) -> str | None:
        """Why the job is over, given that the strategy can ask for nothing new."""
        planner, affordable = self.replay.planner, self._affordable()
        if not (planner.expected and planner.state.is_hiring):
            return planner.ending
        return "budget" if affordable is not None and affordable < 1 else None

    def _affordable(self) -> int | None:
        """How many more answers the budget pays for: negative once exceeded, None if unlimited."""
        planner = self.replay.planner
        ledger, price = planner.state.ledger, planner.money.prices[None]
        return ledger.unspent // price if ledger and price else None

    def _awaited(self) -> Counter[str]:
        awaited: Counter[str] = Counter()
        slots = self.replay.planner.money.awaited()
        for (task, _), count in () if self.record.ended else slots.items():
            awaited[self.replay.tasks[task]] += count
        return awaited

    def wanted(self) -> Counter[str]:
        """By task: the awaited answers that the budget still covers, after those not asked for."""
        awaited, left, wanted = self._awaited(), self._affordable(), Counter[str]()
        left = 0 if self.why_stopped else awaited.total() if left is None else left
        # The queue starts at the lowest number, so those are the tasks that people may be holding.
        for name in self.mirror.tasks:
            if (count := min(awaited[name], left)) > 0:
                wanted[name], left = count, left - count
        return wanted

    @property
    def team(self) -> int:
        return self.record.annotators or len(self.mirror.people)

    def labellers(self) -> set[int | None]:
        """Who has answered or skipped a task. An import is the owner's unless it names others."""
        owner, origins = self.mirror.project.owner, self.origins
        return {
            one.who
            for task in self.mirror.tasks.values()
            for one in (*origins.answers(task), *(a for a in task.annotations if a.is_skip))
            if not (one.who == owner and origins.is_imported(one))
        }

    def _hopeless(self) -> list[str]:
        """The open tasks that are deleted, or that the queue can give to nobody in the team."""
        tasks, team = self.mirror.tasks, self.team
        members = self.labellers() if self.record.annotators else self.mirror.people.keys()
        return [
            name
            for name in self._awaited()
            if name not in tasks or len(tasks[name].authors & members) >= team
        ]

    def changes(self) -> list[dict[str, Any]]:
        """Where the server differs from what the job wants. Closing comes first: it saves money."""
        wanted, project, found = self.wanted(), self.mirror.project, []
        for name, task in self.mirror.tasks.items():
            overlap, is_labeled = project.state_for(task, wanted[name])
            is_right = (
                task.is_labeled
                if is_labeled
                else (task.overlap, task.is_labeled) == (overlap, False)
            )
            if name in self.record and not is_right:
                found.append({"task": name, "overlap": overlap, "is_labeled": is_labeled})
        return sorted(found, key=lambda change: not change["is_labeled"])

    def make(self, change: dict[str, Any]) -> None:
        task = self.mirror.tasks[change["task"]]
        if self.mirror.studio.set_state(task.id, change["overlap"], change["is_labeled"]):
            task.overlap, task.is_labeled = change["overlap"], change["is_labeled"]
        else:
            del self.mirror.tasks[change["task"]]
