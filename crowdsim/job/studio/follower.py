"""One step of a live job: take in what is new, let the strategy ask, and open and close tasks."""

from collections import Counter
from typing import Any

from crowdsim.job.journal import Event
from crowdsim.job.record import Record
from crowdsim.job.replay import Replay, fresh_strategy
from crowdsim.job.studio.mirror import Mirror
from crowdsim.system.loops import run_trio
from crowdsim.text import counted

#: These rewrite the past, so the strategy is told the whole journal again.
_REVISIONS = ("items", "gold", "corrections")


class Follower:
    def __init__(self, record: Record, mirror: Mirror) -> None:
        self.record, self._mirror = record, mirror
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
        record = self.record
        assert record.studio is not None
        if news := self._mirror.news(record, owns_items=record.studio["owns_items"]):
            record.add(*news)
        if any(event.kind in _REVISIONS for event in news):
            self.close()
        run_trio(self._move_on)

    async def _move_on(self) -> None:
        replay = self.replay
        await replay.catch_up()
        is_due = bool(self.record.since_plan)
        while (hopeless := self._hopeless()) or is_due:
            is_due = False
            before = [Event("given up", {"tasks": hopeless, "team": self._team})] * bool(hopeless)
            orders, foreman = await replay.plan(*before), replay.foreman
            is_over = not orders and not (foreman.expected and foreman.books.is_hiring)
            replay.commit(orders, foreman.ending if is_over else None)

    @property
    def _team(self) -> int:
        return self.record.annotators or len(self._mirror.people)

    def _wanted(self) -> Counter[str]:
        wanted: Counter[str] = Counter()
        awaited = self.replay.foreman.money.awaited()
        for (task, _), count in () if self.record.ended else awaited.items():
            wanted[self.replay.tasks[task]] += count
        return wanted

    def _hopeless(self) -> list[str]:
        """The open tasks that are deleted, or that everybody has answered or skipped."""
        tasks, team = self._mirror.tasks, self._team

        def have_seen(name: str) -> set[int | None]:
            own = tasks[name].annotations
            return {one.who for one in own if not (one.is_truth and self.record.annotators)}

        return [
            name for name in self._wanted() if name not in tasks or len(have_seen(name)) >= team
        ]

    def why_stuck(self) -> str | None:
        """A message for the user, if nobody who has labelled so far can do any open task."""
        tasks, wanted = self._mirror.tasks, self._wanted()
        active = {
            one.who for task in tasks.values() for one in task.annotations if not one.is_truth
        }
        if not active or not wanted:
            return None
        if any(
            active - {one.who for one in tasks[name].annotations}
            for name in wanted
            if name in tasks
        ):
            return None
        return (
            f"{counted(len(wanted), 'open task')}, already answered or skipped by everybody who "
            "has labelled so far. Wait for another annotator, or run this again with "
            f"--annotators {len(active)} to decide them on the answers that they have"
        )

    def changes(self) -> list[dict[str, Any]]:
        """Where the server differs from what the job wants. Closing comes first: it saves money."""
        wanted, project, found = self._wanted(), self._mirror.project, []
        for name, task in self._mirror.tasks.items():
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
        task = self._mirror.tasks[change["task"]]
        if self._mirror.studio.set_state(task.id, change["overlap"], change["is_labeled"]):
            task.overlap, task.is_labeled = change["overlap"], change["is_labeled"]
        else:
            del self._mirror.tasks[change["task"]]
