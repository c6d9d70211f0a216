"""One task's whole history: who was asked, what they said, and why it stopped."""

from pathlib import Path
from typing import Any

from crowdsim.common.errors import InputError, shown, unknown
from crowdsim.experiments.logs.reader import Event, LogReader, log_paths, run_of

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


def read_task_histories(
    home: Path | None, task: str, requester: str | None, replication: int
) -> list[dict[str, Any]]:
    paths = [path for path in log_paths(home) if run_of(path).endswith(f"-r{replication:03d}")]
    if not paths:
        raise InputError(f"{home}: has no log of replication {replication}; they count from 0")
    histories = [history for path in paths for history in _in_log(path, task)]
    if not histories:
        raise InputError(f"{home}: no log has a task named {shown(task)}")
    names = dict.fromkeys(history["requester"] for history in histories)
    if requester is not None and requester not in names:
        raise InputError(unknown("requester", requester, names))
    return [history for history in histories if requester in (None, history["requester"])]


def _in_log(path: Path, task: str) -> list[dict[str, Any]]:
    reader, groups = LogReader(path), {}
    histories: dict[str, dict[str, Any]] = {}
    facts: Event | None = None
    with reader.understood():
        for event in reader:
            kind = event["event"]
            if kind == "run":
                for entry in event["requesters"]:
                    known = {
                        "run": event["run"],
                        "requester": entry["name"],
                        "point": entry["point"],
                    }
                    histories[entry["name"]] = {**known, "events": [], "label": None, "why": None}
            elif kind == "worker":
                groups[event["worker"]] = event["group"]
            elif kind == "end":
                history = histories[event["requester"]]
                ending = _REASONS.get(event["reason"], event["reason"])
                history["why"] = (
                    history["why"] or f"it had no decision when the run ended: {ending}"
                )
            elif event.get("task") != task:
                continue
            elif kind == "task":
                facts = {key: event[key] for key in ("task", "type", "gold", "truth", "ease")}
            elif kind == "assignment":
                histories[event["requester"]]["events"].append(
                    {**event, "group": groups[event["worker"]]}
                )
            elif kind == "decision":
                history = histories[event["requester"]]
                history["events"].append(event)
                history.update(
                    label=event["label"], why=_REASONS.get(event["reason"], event["reason"])
                )
    if facts is None:
        return []
    why = {"why": "it is a gold task"} if facts["gold"] else {}
    return [{**facts, **history, **why} for history in histories.values()]
