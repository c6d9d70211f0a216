"""`job start`: creating a job's folder and the first events of its journal."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict, Unpack

import attrs

from crowdsim.common import limits
from crowdsim.common.errors import InputError
from crowdsim.common.files import StrPath, locked
from crowdsim.common.json_types import Params
from crowdsim.common.parameters import Bounds
from crowdsim.common.text import counted
from crowdsim.labels.reading import column_names
from crowdsim.real_jobs.file_names import (
    AUDIT_SAMPLE,
    BATCHES_FOLDER,
    JOURNAL,
    LOG_FILE,
    STATUS_PAGE,
)
from crowdsim.real_jobs.journal import sqlite_storage
from crowdsim.real_jobs.journal.events import (
    GoldEvent,
    JobStartEvent,
    JournalEvent,
    items_event,
    settings_details,
)
from crowdsim.real_jobs.journal.settings import JobSettings
from crowdsim.real_jobs.journal.stored_plugins import StoredPlugin
from crowdsim.real_jobs.setup.gold import with_gold
from crowdsim.real_jobs.setup.items import ItemTable, read_new_items, without_columns
from crowdsim.real_jobs.setup.policy_options import PolicyOptions, chosen_policy, with_options
from crowdsim.real_jobs.setup.settings_checks import check_settings
from crowdsim.simulator.scenario.policy_file import PolicyFile

_REMEDY = "correct the file and start again in a new folder"


class JobStartResult(TypedDict):
    """What `job start` returns: the new job's size and settings."""

    format: int
    folder: str
    tasks: int
    gold: int
    options: list[str]
    strategy: str
    params: Params
    aggregator: str | None
    rounds: int | None
    budget: float | None


def start(
    folder: StrPath,
    *,
    items: Any,
    id: str,
    rounds: int | None = None,
    gold: Any = None,
    encoding: str | None = None,
    verbatim: bool = False,
    **policy: Unpack[PolicyOptions],
) -> JobStartResult:
    """Create a job's folder. Call `next` afterwards to write the first batch.

    Give either `policy`, a file saved by `recommend`, or `strategy` with `options`, the possible
    labels. The keywords `params`, `aggregator`, `admission`, `plugins`, `budget`, `price`,
    `prices`, `models` and `seed` work like the flags of `crowdsim job start`, and override the
    policy file.

    Args:
        items: A file or a data frame, with a row for each item to label.
        id: The column of `items` that holds each item's unique id.
        rounds: The largest number of batches that the job may send out.
        gold: A file or a data frame with ids and their true labels.
        encoding: The text encoding of those files.
        verbatim: Write cells unchanged. By default, a cell that a spreadsheet would run as a
            formula gets an apostrophe in front.
    """
    Bounds(1, limits.ROUNDS).check("--rounds", rounds)
    policy_file, plugins = chosen_policy(policy)
    if not policy_file.options:
        raise InputError("give the labels that an item can have, as in --options yes,no")
    advised = policy_file.rounds
    policy_file = attrs.evolve(policy_file, rounds=rounds or advised)
    policy_file = with_options(policy_file, policy_file.options, "the policy")
    table, truths = read_new_items(items, id, encoding, _REMEDY), dict[str, str]()
    revealing = [
        name
        for name in table.columns
        if name != table.id and column_names.key(name) in column_names.TRUTHS
    ]
    table = without_columns(table, revealing, "its name suggests that it holds the true labels")
    if gold is not None:
        table, truths = with_gold(table, gold, policy_file.options, encoding)
    events = first_events(
        policy_file, plugins, policy.get("seed"), table, truths, verbatim=verbatim
    )
    create_job(Path(folder), events)
    if policy_file.forecast and (advised is None or advised != policy_file.rounds):
        warnings.warn(_other_rounds_warning(advised, policy_file.rounds), stacklevel=2)
    return {
        "format": 1,
        "folder": str(folder),
        "tasks": len(table.cells) - len(truths),
        "gold": len(truths),
        "options": policy_file.options,
        "strategy": policy_file.policy.strategy,
        "params": policy_file.policy.params,
        "aggregator": policy_file.policy.aggregator,
        "rounds": policy_file.rounds,
        "budget": policy_file.policy.budget,
    }


def first_events(
    policy_file: PolicyFile,
    plugins: list[StoredPlugin],
    seed: int | None,
    items: ItemTable,
    gold: Mapping[str, str],
    *,
    verbatim: bool = False,
) -> list[JournalEvent]:
    """The events that begin a journal, once the settings have passed their checks."""
    if len(items.cells) == len(gold):
        raise InputError(f"{items.origin}: has no item to label")
    settings = JobSettings(
        seed=seed or 0,
        columns=items.columns,
        id=items.id,
        terms=policy_file,
        plugins=plugins,
        verbatim=verbatim,
    )
    tasks = len(items.cells) - len(gold)
    check_settings(settings, tasks, gold)
    if policy_file.forecast and settings.forecast_cost(tasks) is None:
        warnings.warn(
            "the budget is below the forecast cost, so the policy's forecast is dropped",
            stacklevel=2,
        )
    first = JobStartEvent(settings_details(settings))
    return [first, items_event(items.cells), GoldEvent({"truths": dict(gold)})]


def create_job(folder: Path, events: Sequence[JournalEvent]) -> None:
    """Write a new job's journal, unless the folder has files that the job would overwrite."""
    with locked(folder):
        if (folder / JOURNAL).exists():
            raise InputError(f"{folder}: is a job already; continue it with `crowdsim job next`")
        for name in (BATCHES_FOLDER, LOG_FILE, STATUS_PAGE, AUDIT_SAMPLE):
            if (folder / name).exists():
                raise InputError(
                    f"{folder / name}: would be overwritten; start the job in a new folder"
                )
        sqlite_storage.create(folder, events)


def _other_rounds_warning(advised: int | None, rounds: int | None) -> str:
    made_for = counted(advised, "round") if advised else "a market with no rounds"
    return (
        f"the policy's forecast is for {made_for}, so this job's cost or error rate may be "
        f"higher; for advice that fits this job, run `crowdsim recommend --rounds {rounds or 'N'}`"
    )
