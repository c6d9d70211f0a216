"""One task's whole history: who was asked, what they said, and why it stopped."""

from pathlib import Path
from typing import TypedDict

from crowdsim.common.errors import InputError, quoted, unknown
from crowdsim.common.json_types import Point
from crowdsim.experiments.logs.event_types import DecisionEvent
from crowdsim.experiments.logs.logged_run import LoggedTask
from crowdsim.experiments.logs.reader import LogReader, log_paths, run_id_of
from crowdsim.simulator.market.log_events import AssignmentEvent, TaskDescription

#: In words, the reason of a decision or of a run's end.
_REASONS = {
    "strategy": "the strategy's own rule decided it",
    "exhausted": "no worker was left to ask",
    "aggregator": "the aggregator replaced the strategy's label",
    "done": "the strategy stopped the run",
    "budget": "the budget ran out",
    "horizon": "the time limit (market.horizon) was reached",
    "rounds": "the rounds ran out",
    "stalled": "the run stalled",
}


class AssignmentInHistory(AssignmentEvent):
    """An assignment of the task, with the group that its worker belongs to."""

    group: str


class _RequesterHistory(TypedDict):
    """What one requester did about the task in one run."""

    run: str
    requester: str
    point: Point
    events: list[AssignmentInHistory | DecisionEvent]
    label: str | None
    #: Why no more answers were bought. None if the log is cut off before it says.
    why: str | None


class TaskHistory(_RequesterHistory, TaskDescription):
    """An entry of what `crowdsim.task_history` returns."""


def read_task_histories(
    folder: Path | None, task: str, requester: str | None, replication: int
) -> list[TaskHistory]:
    """The task's history in each log of one replication, for one requester or for all."""
    paths = [path for path in log_paths(folder) if run_id_of(path).endswith(f"-r{replication:03d}")]
    if not paths:
        raise InputError(f"{folder}: has no log of replication {replication}; they count from 0")
    histories = [history for path in paths for history in _in_log(path, task)]
    if not histories:
        raise InputError(f"{folder}: no log has a task named {quoted(task)}")
    names = dict.fromkeys(history["requester"] for history in histories)
    if requester is not None and requester not in names:
        raise InputError(unknown("requester", requester, names))
    return [history for history in histories if requester in (None, history["requester"])]


def _in_log(path: Path, task: str) -> list[TaskHistory]:
    reader = LogReader(path)
    groups: dict[str, str] = {}
    histories: dict[str, _RequesterHistory] = {}
    facts: LoggedTask | None = None
    with reader.blaming_line():
        for event in reader:
            if event["event"] == "run":
                for entry in event["requesters"]:
                    histories[entry["name"]] = {
                        "run": event["run"],
                        "requester": entry["name"],
                        "point": entry["point"],
                        "events": [],
                        "label": None,
                        "why": None,
                    }
            elif event["event"] == "worker":
                groups[event["worker"]] = event["group"]
            elif event["event"] == "end":
                history = histories[event["requester"]]
                ending = _REASONS.get(event["reason"], event["reason"])
                if not history["why"]:
                    history["why"] = f"it had no decision when the run ended: {ending}"
            elif event.get("task") != task:
                continue
            elif event["event"] == "task":
                facts = LoggedTask(event["type"], event["gold"], event["truth"], event["ease"])
            elif event["event"] == "assignment":
                history = histories[event["requester"]]
                history["events"].append({**event, "group": groups[event["worker"]]})
            elif event["event"] == "decision":
                history = histories[event["requester"]]
                history["events"].append(event)
                history["label"] = event["label"]
                history["why"] = _REASONS.get(event["reason"], event["reason"])
    if facts is None:
        return []
    return [
        {
            "task": task,
            "type": facts.type,
            "gold": facts.gold,
            "truth": facts.truth,
            "ease": facts.ease,
            **history,
            "why": "it is a gold task" if facts.gold else history["why"],
        }
        for history in histories.values()
    ]
