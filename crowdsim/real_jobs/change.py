"""`crowdsim.job.change`."""

from collections.abc import Iterator, Sequence
from typing import Any, Unpack

from crowdsim.common import limits
from crowdsim.common.errors import InputError, listed, shown, unknown
from crowdsim.common.files import StrPath
from crowdsim.common.parameters import Bounds
from crowdsim.common.text import counted
from crowdsim.real_jobs import spreadsheet_damage
from crowdsim.real_jobs.journal import storage
from crowdsim.real_jobs.journal.job_state import JobState, items_event, settings_event, writing
from crowdsim.real_jobs.journal.settings import Settings
from crowdsim.real_jobs.journal.storage import Event
from crowdsim.real_jobs.label_studio.project_setup import check_one_crowd
from crowdsim.real_jobs.name_lookup import Names
from crowdsim.real_jobs.replay import Replay, logged
from crowdsim.real_jobs.setup.items import read_new_items
from crowdsim.real_jobs.setup.policy_options import PolicyOptions, changed_policy
from crowdsim.real_jobs.setup.start import check_settings


def change(
    folder: StrPath,
    *,
    items: Any = None,
    drop_worker: str | Sequence[str] = (),
    restore_worker: str | Sequence[str] = (),
    rounds: int | None = None,
    encoding: str | None = None,
    **policy: Unpack[PolicyOptions],
) -> dict[str, Any]:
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
    with writing(folder) as before:
        if before.studio and (items is not None or policy.get("options") or rounds):
            raise InputError(
                f"{folder}: follows a Label Studio project, so it has no rounds, and takes its "
                "items and labels from there"
            )
        settings = changed_policy(before.settings, policy).within(rounds=rounds)
        if before.studio:
            check_one_crowd(list(settings.terms.prices))
        added = {} if items is None else _new_items(before, items, encoding)
        dropped = _dropped(before, _names(drop_worker), _names(restore_worker))
        events = storage.together(
            *[settings_event(settings)] * (settings != before.settings),
            *[items_event(added)] * bool(added),
            *[Event("dropped", {"workers": sorted(dropped)})] * (dropped != before.dropped),
        )
        if rounds is not None and rounds < len(before.batches):
            raise InputError(f"--rounds: the job has had {counted(len(before.batches), 'round')}")
        record = JobState(before.folder, [*before.history, *events])
        if settings != before.settings or added:
            check_settings(settings, len(record.tasks()), record.gold)
        storage.append(record.folder, events)
        replay = logged(record)
    return {
        "format": 1,
        "folder": str(folder),
        "changed": bool(events),
        "live": record.studio is not None,
        "strategy": settings.terms.policy.strategy,
        "params": settings.terms.policy.params,
        "aggregator": settings.terms.policy.aggregator,
        "options": settings.terms.options,
        "rounds": settings.terms.rounds,
        "budget": settings.terms.policy.budget,
        "tasks": len(record.tasks()),
        "added": len(added),
        "dropped": sorted(dropped),
        "spent": replay.spent,
        "held": replay.held,
        "round": len(record.batches),
        "batch": record.batch_out,
        "notes": list(_notes(before.settings, replay)) if events else [],
    }


def _names(given: str | Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(map(str, given))


def _dropped(record: JobState, drop: Sequence[str], restore: Sequence[str]) -> set[str]:
    def worker(flag: str, text: str, among: Sequence[str]) -> str:
        if (name := Names(among).find(record.aliases.get(text, text))) is None:
            raise InputError(f"{flag}: {unknown('worker', text, among)}")
        return name

    dropped = {worker("--drop-worker", text, list(record.crowds)) for text in drop}
    if models := [name for name in dropped if record.crowds[name] in record.settings.terms.models]:
        raise InputError(
            f"--drop-worker: {shown(models[0])} is a model, which the policy would go on asking. "
            "Hand in a new file of its answers, which replaces the old, or change the policy"
        )
    restored = {worker("--restore-worker", text, sorted(record.dropped)) for text in restore}
    return (record.dropped | dropped) - restored


def _new_items(record: JobState, source: object, encoding: str | None) -> dict[str, list[str]]:
    """With their cells in the order of the job's columns."""
    columns = record.settings.columns
    table = read_new_items(source, record.settings.id, encoding, "use `crowdsim job undo`")
    own = Names(table.columns, str.casefold)
    found = {name: table.id if name == record.settings.id else own.find(name) for name in columns}
    if lacking := [name for name in columns if found[name] is None]:
        raise InputError(f"{table.origin}: lacks these columns of the items: {listed(lacking)}")
    places = [table.columns.index(name or "") for name in found.values()]
    meanings, added = Names(record.items).meanings(table.cells), {}
    for task, row in table.cells.items():
        cells = [row[place] for place in places]
        if any(
            all(map(spreadsheet_damage.may_be_same, record.cells(t), cells)) for t in meanings[task]
        ):
            continue
        if task in record:
            raise InputError(
                f"{table.origin}: the job has an item {shown(task)} already, with other cells. "
                "Nothing was changed; give each new item an id of its own"
            )
        added[task] = cells
    Bounds(at_most=limits.TASKS).check("the number of items", len(record.items) + len(added))
    return added


def _notes(old: Settings, replay: Replay) -> Iterator[str]:
    record, terms = replay.record, replay.record.settings.terms
    if (budget := terms.policy.budget) is not None and budget < replay.spent + replay.held:
        yield "More than the budget is spent, or reserved for answers that were asked for already."
    if budget != old.terms.policy.budget and terms.price is None and not terms.prices:
        yield "The job has no price, so its budget counts answers. --price gives it one."
    if terms.prices and not old.terms.prices and old.terms.price is None and terms.price == 1:
        yield "Workers in no crowd have no price, so each answer of theirs costs 1. See --price."
    if terms.rounds is not None and len(record.batches) >= terms.rounds:
        yield "The job has no round left for another batch. --rounds gives it more."
    if record.answers and any(
        old.price(c) != record.settings.price(c) for c in {*record.crowds.values()}
    ):
        yield "The new price applies to the answers so far too."
    if record.answers and terms.options != old.terms.options:
        yield "The answers so far were given without the new label, and they still count."
    if old.terms.forecast and not terms.forecast:
        yield "The forecast is dropped, because it was made for other settings."
