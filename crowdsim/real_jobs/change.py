"""`job change`: adding items or labels, dropping workers, and changing the policy or its limits."""

from collections.abc import Iterator, Sequence
from typing import Any, TypedDict, Unpack

from crowdsim.common import limits
from crowdsim.common.errors import InputError, quoted, quoted_list, unknown
from crowdsim.common.files import StrPath
from crowdsim.common.json_types import Params
from crowdsim.common.parameters import Bounds
from crowdsim.common.text import counted
from crowdsim.real_jobs import spreadsheet_damage
from crowdsim.real_jobs.journal import sqlite_storage
from crowdsim.real_jobs.journal.events import (
    DroppedWorkersEvent,
    JournalEvent,
    SettingsEvent,
    at_one_time,
    items_event,
    settings_details,
)
from crowdsim.real_jobs.journal.job_state import JobState, open_job_to_write
from crowdsim.real_jobs.journal.settings import JobSettings
from crowdsim.real_jobs.label_studio.project_setup import check_one_crowd
from crowdsim.real_jobs.name_lookup import NameLookup
from crowdsim.real_jobs.replay import Replay, rewrite_log
from crowdsim.real_jobs.setup.items import read_new_items
from crowdsim.real_jobs.setup.policy_options import PolicyOptions, changed_policy
from crowdsim.real_jobs.setup.settings_checks import check_settings


class JobChangeResult(TypedDict):
    """What `job change` returns: the job's settings and totals after the change."""

    format: int
    folder: str
    changed: bool
    live: bool
    strategy: str
    params: Params
    aggregator: str | None
    options: list[str]
    rounds: int | None
    budget: float | None
    tasks: int
    #: How many items are new.
    added: int
    dropped: list[str]
    spent: float
    held: float
    round: int
    #: The path of the batch that is waiting for answers.
    batch: str | None
    notes: list[str]


def change(
    folder: StrPath,
    *,
    items: Any = None,
    drop_worker: str | Sequence[str] = (),
    restore_worker: str | Sequence[str] = (),
    rounds: int | None = None,
    encoding: str | None = None,
    **policy: Unpack[PolicyOptions],
) -> JobChangeResult:
    """Change a job that has started. Every answer is kept, and `next` then asks for what is needed.

    The keywords `policy`, `strategy`, `params`, `aggregator`, `admission`, `plugins` and `budget`
    work as in `start`. `options` adds labels. `price` and `prices` correct what every answer
    costs, past ones too, and with `models` they can add a crowd.

    Args:
        items: A file or a data frame of items to add. Those that the job has are passed over.
        drop_worker: Workers whose answers, past and future, are paid for but do not count.
        restore_worker: Dropped workers whose answers are to count again.
        rounds: The largest number of batches that the job may send out.
        encoding: The text encoding of the `items` file.
    """
    Bounds(1, limits.ROUNDS).check("--rounds", rounds)
    with open_job_to_write(folder) as before:
        if before.is_live and (items is not None or policy.get("options") or rounds):
            raise InputError(
                f"{folder}: follows a Label Studio project, so it has no rounds, and takes its "
                "items and labels from there"
            )
        settings = changed_policy(before.settings, policy).with_limits(rounds=rounds)
        if before.is_live:
            check_one_crowd(list(settings.policy_file.prices))
        added = {} if items is None else _new_items(before, items, encoding)
        dropped = _dropped_after(before, _as_list(drop_worker), _as_list(restore_worker))
        events: list[JournalEvent] = []
        if settings != before.settings:
            events.append(SettingsEvent(settings_details(settings)))
        if added:
            events.append(items_event(added))
        if dropped != before.dropped_workers:
            events.append(DroppedWorkersEvent({"workers": sorted(dropped)}))
        events = at_one_time(*events)
        if rounds is not None and rounds < len(before.batches):
            raise InputError(f"--rounds: the job has had {counted(len(before.batches), 'round')}")
        job = JobState(before.folder, [*before.history, *events])
        if added or settings != before.settings:
            check_settings(settings, len(job.tasks()), job.gold)
        sqlite_storage.append(job.folder, events)
        replay = rewrite_log(job)
    return {
        "format": 1,
        "folder": str(folder),
        "changed": bool(events),
        "live": job.is_live,
        "strategy": settings.policy.strategy,
        "params": settings.policy.params,
        "aggregator": settings.policy.aggregator,
        "options": settings.options,
        "rounds": settings.policy_file.rounds,
        "budget": settings.policy.budget,
        "tasks": len(job.tasks()),
        "added": len(added),
        "dropped": sorted(dropped),
        "spent": replay.spent,
        "held": replay.held,
        "round": len(job.batches),
        "batch": job.waiting_batch_path,
        "notes": list(_notes(before.settings, replay)) if events else [],
    }


def _as_list(given: str | Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(map(str, given))


def _dropped_after(job: JobState, drop: Sequence[str], restore: Sequence[str]) -> set[str]:
    """The workers who are dropped once these have been dropped and those restored."""

    def worker(flag: str, text: str, among: Sequence[str]) -> str:
        if (name := NameLookup(among).find(job.aliases.get(text, text))) is None:
            raise InputError(f"{flag}: {unknown('worker', text, among)}")
        return name

    dropped = {worker("--drop-worker", text, list(job.crowds)) for text in drop}
    if models := [name for name in dropped if job.crowds[name] in job.settings.policy_file.models]:
        raise InputError(
            f"--drop-worker: {quoted(models[0])} is a model, which the policy would go on asking. "
            "Hand in a new file of its answers, which replaces the old, or change the policy"
        )
    restored = {worker("--restore-worker", text, sorted(job.dropped_workers)) for text in restore}
    return (job.dropped_workers | dropped) - restored


def _new_items(job: JobState, source: object, encoding: str | None) -> dict[str, list[str]]:
    """The cells of each item that the job does not have yet, in the order of the job's columns."""
    columns = job.settings.columns
    table = read_new_items(source, job.settings.id, encoding, "use `crowdsim job undo`")
    given_columns = NameLookup(table.columns, str.casefold)
    spelled = {
        name: table.id if name == job.settings.id else given_columns.find(name) for name in columns
    }
    if lacking := [name for name in columns if spelled[name] is None]:
        raise InputError(
            f"{table.origin}: lacks these columns of the items: {quoted_list(lacking)}"
        )
    positions = [table.columns.index(name or "") for name in spelled.values()]
    meanings, added = NameLookup(job.items).meanings(table.cells), {}
    for task, row in table.cells.items():
        cells = [row[position] for position in positions]
        if any(
            all(map(spreadsheet_damage.may_be_same, job.cells(known), cells))
            for known in meanings[task]
        ):
            continue
        if task in job:
            raise InputError(
                f"{table.origin}: the job has an item {quoted(task)} already, with other cells. "
                "Nothing was changed; give each new item an id of its own"
            )
        added[task] = cells
    Bounds(at_most=limits.TASKS).check("the number of items", len(job.items) + len(added))
    return added


def _notes(old: JobSettings, replay: Replay) -> Iterator[str]:
    """The consequences of the change that the user may not expect."""
    job, policy_file = replay.job, replay.job.settings.policy_file
    if (budget := policy_file.policy.budget) is not None and budget < replay.spent + replay.held:
        yield "More than the budget is spent, or reserved for answers that were asked for already."
    if budget != old.policy.budget and policy_file.price is None and not policy_file.prices:
        yield "The job has no price, so its budget counts answers. --price gives it one."
    had_no_price = not old.policy_file.prices and old.policy_file.price is None
    if had_no_price and policy_file.prices and policy_file.price == 1:
        yield "Workers in no crowd have no price, so each answer of theirs costs 1. See --price."
    if policy_file.rounds is not None and len(job.batches) >= policy_file.rounds:
        yield "The job has no round left for another batch. --rounds gives it more."
    crowds = set(job.crowds.values())
    if job.answers and any(old.price(crowd) != job.settings.price(crowd) for crowd in crowds):
        yield "The new price applies to the answers so far too."
    if job.answers and policy_file.options != old.options:
        yield "The answers so far were given without the new label, and they still count."
    if old.policy_file.forecast and not policy_file.forecast:
        yield "The forecast is dropped, because it was made for other settings."
