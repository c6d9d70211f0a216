"""`crowdsim.job.start`."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

import attrs
import orjson

from crowdsim.common import limits
from crowdsim.common.errors import InputError, KeyProblem
from crowdsim.common.files import StrPath, locked
from crowdsim.common.parameters import Bounds
from crowdsim.common.text import counted
from crowdsim.labels.reading import column_names
from crowdsim.plugin_api.binding import bind
from crowdsim.real_jobs.journal import storage
from crowdsim.real_jobs.journal.job_state import (
    BATCHES,
    LOG,
    PAGE,
    SAMPLE,
    items_event,
    settings_event,
)
from crowdsim.real_jobs.journal.settings import Settings
from crowdsim.real_jobs.journal.storage import JOURNAL, Event
from crowdsim.real_jobs.journal.stored_plugins import StoredPlugin, registry_of
from crowdsim.real_jobs.setup.gold import with_gold
from crowdsim.real_jobs.setup.items import Items, read_new_items, without
from crowdsim.real_jobs.setup.policy_options import PolicyOptions, chosen_policy, with_options
from crowdsim.real_jobs.setup.strategy_trial import rehearse
from crowdsim.simulator.scenario.policy_file import PolicyFile

_REMEDY = "correct the file and start again in a new folder"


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
) -> dict[str, Any]:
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
    terms, plugins = chosen_policy(policy)
    if not terms.options:
        raise InputError("give the labels that an item can have, as in --options yes,no")
    advised, terms = terms.rounds, attrs.evolve(terms, rounds=rounds or terms.rounds)
    terms = with_options(terms, terms.options, "the policy")
    table, truths = read_new_items(items, id, encoding, _REMEDY), dict[str, str]()
    telltale = [
        n for n in table.columns if n != table.id and column_names.key(n) in column_names.TRUTHS
    ]
    table = without(table, telltale, "its name suggests that it holds the true labels")
    if gold is not None:
        table, truths = with_gold(table, gold, terms.options, encoding)
    events = first_events(terms, plugins, policy.get("seed"), table, truths, verbatim=verbatim)
    create(Path(folder), events)
    if terms.forecast and (advised is None or advised != terms.rounds):
        warnings.warn(_not_as_advised(advised, terms.rounds), stacklevel=2)
    return {
        "format": 1,
        "folder": str(folder),
        "tasks": len(table.cells) - len(truths),
        "gold": len(truths),
        "options": terms.options,
        "strategy": terms.policy.strategy,
        "params": terms.policy.params,
        "aggregator": terms.policy.aggregator,
        "rounds": terms.rounds,
        "budget": terms.policy.budget,
    }


def first_events(
    terms: PolicyFile,
    plugins: list[StoredPlugin],
    seed: int | None,
    items: Items,
    gold: Mapping[str, str],
    *,
    verbatim: bool = False,
) -> list[Event]:
    """The events that begin a journal, once the policy has passed a rehearsal."""
    if len(items.cells) == len(gold):
        raise InputError(f"{items.origin}: has no item to label")
    settings = Settings(
        seed=seed or 0,
        columns=items.columns,
        id=items.id,
        terms=terms,
        plugins=plugins,
        verbatim=verbatim,
    )
    tasks = len(items.cells) - len(gold)
    check_settings(settings, tasks, gold)
    if terms.forecast and settings.forecast_cost(tasks) is None:
        warnings.warn(
            "the budget is below the forecast cost, so the policy's forecast is dropped",
            stacklevel=2,
        )
    first = settings_event(settings, "start")
    return [first, items_event(items.cells), Event("gold", {"truths": dict(gold)})]


def check_settings(settings: Settings, tasks: int, gold: Mapping[str, str]) -> None:
    """Refuse settings that cannot be stored, or with which the policy fails a rehearsal."""
    terms = settings.terms
    Bounds(at_most=limits.TASKS_TIMES_OPTIONS).check(
        "items times labels", (tasks + len(gold)) * len(terms.options)
    )
    try:
        orjson.dumps(settings_event(settings).details)
    except TypeError as error:
        raise InputError(f"the policy cannot be stored: {error}") from None
    if (aggregator := terms.policy.aggregator) is not None:
        params = terms.policy.aggregator_params
        try:
            bind(registry_of(settings.plugins), "aggregator", aggregator, params)
        except KeyProblem as problem:
            raise InputError(str(problem)) from None
    rehearse(settings, tasks, list(map(terms.options.index, gold.values())))


def create(folder: Path, events: Sequence[Event]) -> None:
    with locked(folder):
        if (folder / JOURNAL).exists():
            raise InputError(f"{folder}: is a job already; continue it with `crowdsim job next`")
        for name in (BATCHES, LOG, PAGE, SAMPLE):
            if (folder / name).exists():
                raise InputError(
                    f"{folder / name}: would be overwritten; start the job in a new folder"
                )
        storage.create(folder, events)


def _not_as_advised(advised: int | None, rounds: int | None) -> str:
    made_for = counted(advised, "round") if advised else "a market with no rounds"
    return (
        f"the policy's forecast is for {made_for}, so this job's cost or error rate may be "
        f"higher; for advice that fits this job, run `crowdsim recommend --rounds {rounds or 'N'}`"
    )
