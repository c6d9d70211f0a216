"""The phrases that the job's commands share."""

import shlex
from collections.abc import Iterator, Sequence

from crowdsim.common.errors import listed
from crowdsim.common.text import counted
from crowdsim.presentation.phrases import Found

ENDINGS = {
    "done": "every task is decided",
    "rounds": "the job has used all its rounds",
    "budget": "the budget cannot pay for more answers",
    "stalled": "the strategy asks for no more answers, though some tasks are undecided",
}


def command(found: Found, name: str, rest: str = "") -> str:
    return f"crowdsim job {name} {shlex.quote(found['folder'])} {rest}".rstrip()


def ending(found: Found) -> str:
    if found["ended"] == "budget" and found.get("held"):
        awaited = counted(found["unanswered"], "answer")
        return f"the rest of the budget is reserved for {awaited} still to come"
    return ENDINGS[found["ended"]]


def done_word(found: Found) -> str:
    return "Paused" if found["ended"] == "budget" and found.get("held") else "Done"


def notes(found: Found) -> Iterator[str]:
    return (f"Note: {note}" for note in found["notes"])


def worker_lists(found: Found) -> Iterator[str]:
    parts = {
        "listed": "The policy would stop using",
        "held_back": "The admission rules would pause",
    }
    for key, words in parts.items():
        if found[key]:
            count = counted(len(found[key]), "worker")
            yield f"{words} {count}. To see why: {command(found, 'workers')}"


def dropped(workers: Sequence[str]) -> Iterator[str]:
    if workers:
        yield f"Dropped, so that their answers are paid for but do not count: {listed(workers)}"
