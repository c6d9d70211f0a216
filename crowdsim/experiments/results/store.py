"""A results folder. A run counts as stored once its record is there, and that is written last."""

import contextlib
import gzip
import hashlib
import itertools
import os
import shutil
import warnings
import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import attrs

from crowdsim.common.errors import InputError, listed
from crowdsim.common.files import check_not_read, flush_to_disk, locked, write_csv
from crowdsim.common.json_files import read_json, to_json
from crowdsim.common.text import slug
from crowdsim.experiments.metrics.run_record import RECORD_FORMAT, RunRecord, in_plan_order
from crowdsim.experiments.metrics.runs_table import run_rows
from crowdsim.experiments.metrics.summary import Summary
from crowdsim.experiments.results import file_names
from crowdsim.experiments.results.file_inventory import Inventory
from crowdsim.experiments.results.file_names import MANIFEST, REPORT, RUNS_TABLE, SCENARIO, SUMMARY
from crowdsim.experiments.results.provenance import Software, software
from crowdsim.experiments.runs.plan import Plan
from crowdsim.experiments.runs.run import LABELS_FILE, LOG_FILE
from crowdsim.simulator.scenario.loading import to_plain

#: Made from the runs, and so out of date as soon as there is another.
_DERIVED = (SUMMARY, RUNS_TABLE, REPORT, file_names.CHARTS, file_names.EXPORT)


def default_folder(name: str, *, reuse: bool) -> Path:
    """results/NAME, or the first free NAME-2, NAME-3...; with `reuse`, the last one in use."""
    folder = Path("results") / slug(name)
    for number in itertools.count(2):
        following = Path("results") / f"{slug(name)}-{number}"
        if not folder.exists() or (reuse and not following.exists()):
            break
        folder = following
    return folder


@attrs.define
class Store:
    folder: Path = attrs.field(converter=Path)
    compress: bool = False
    #: The scenario's file, where there is one. The plan knows the other inputs.
    source: object = None
    #: For a step of a larger experiment, such as a search: its store, which owns this folder.
    whole: "Store | None" = None
    #: Further files that will be written there, so that their places are checked at the start.
    extras: Sequence[str] = ()

    @property
    def _scratch(self) -> Path:
        return self.folder / file_names.SCRATCH

    @contextlib.contextmanager
    def opened(self, plan: Plan, *, resume: bool, overwrite: bool) -> Iterator[None]:
        """Hold the folder for this experiment, refusing anything that would lose results."""
        if resume and overwrite:
            raise InputError("--resume keeps stored runs and --overwrite deletes them; pass one")
        with locked(self.folder, leaves_file=False):
            self._prepare(plan, resume=resume, overwrite=overwrite)
            try:
                yield
            finally:
                shutil.rmtree(self._scratch, ignore_errors=True)
                with contextlib.suppress(OSError, InputError):
                    Inventory(self.folder).forget_missing()

    def _prepare(self, plan: Plan, *, resume: bool, overwrite: bool) -> None:
        """Every refusal comes before the first change."""
        from crowdsim.simulator.scenario.toml_writer import to_toml

        inventory, manifest = Inventory(self.folder), self._manifest(plan)
        inventory.check_free([MANIFEST])
        present = inventory.owned()
        resuming = resume and bool(present)
        if resuming:
            stored = file_names.read_manifest(self.folder)
            _check_unchanged(stored, manifest, self.folder)
            self.compress = stored["compress"]
        elif present and not overwrite:
            raise InputError(
                f"{self.folder}: already holds results; pass --resume to finish them, "
                "--overwrite to replace them, or another --out"
            )
        of_runs = [name for job in plan.jobs() for name in self._names(job.id, plan.scenario.log)]
        has_scenario = resuming and (self.folder / SCENARIO).exists()
        replaced = [name for name in present if not (resuming and name == SCENARIO)]
        check_not_read((self.folder / name for name in replaced), [self.source, *plan.inputs()])
        inventory.check_free([SUMMARY, RUNS_TABLE, REPORT, *self.extras, *of_runs])
        inventory.check_free([] if resuming else [SCENARIO])
        for name in dict.fromkeys(name.partition("/")[0] for name in of_runs):
            if (self.folder / name).is_symlink() or not (self.folder / name).is_dir():
                inventory.check_free([name])

        if self.whole is not None:
            own_name = self.folder.relative_to(self.whole.folder).as_posix()
            Inventory(self.whole.folder).adopt_folder(own_name)
        if not resuming:
            for name in inventory.edited():
                warnings.warn(
                    f"{self.folder / name} was edited, so it is kept, but it shows the old results",
                    stacklevel=2,
                )
            inventory.remove(present)
            inventory.write(MANIFEST, to_json(manifest))
        if not has_scenario:
            inventory.write(SCENARIO, to_toml(to_plain(plan.scenario)).encode())
        inventory.reserve(of_runs)
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _manifest(self, plan: Plan) -> dict[str, Any]:
        return {
            "format": file_names.MANIFEST_FORMAT,
            "name": plan.scenario.name,
            "seed": plan.scenario.seed,
            "runs": plan.size,
            "compress": self.compress,
            **attrs.asdict(software(plan.cells)),
            "fingerprint": plan.fingerprint(),
        }

    def _names(self, run: str, has_log: bool) -> list[str]:
        """A run's labels, log and record, in the order in which they are stored."""
        log = f"{file_names.LOGS}/{run}.jsonl{'.gz' * self.compress}"
        return [
            f"{file_names.LABELS}/{run}.csv",
            *[log] * has_log,
            f"{file_names.RECORDS}/{run}.json",
        ]

    def drop_derived(self) -> None:
        """More runs are coming, and nothing made from fewer may be left beside them."""
        inventory = Inventory(self.folder)
        stale = [name for name in inventory.owned() if name.partition("/")[0] in _DERIVED]
        if stale:
            inventory.remove(stale)
        for kind in dict.fromkeys(name.partition("/")[0] for name in stale if "/" in name):
            warnings.warn(
                f"what crowdsim wrote in {self.folder / kind} was made from fewer runs, and is "
                "deleted; write it again when they are done",
                stacklevel=2,
            )

    def scratch(self, run: str) -> Path:
        folder = self._scratch / f"{run}-{os.getpid()}"
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def log_path(self, run: str) -> Path | None:
        paths = (self.folder / file_names.LOGS / f"{run}{end}" for end in (".jsonl", ".jsonl.gz"))
        return next(filter(Path.exists, paths), None)

    def keep(self, record: RunRecord, scratch: Path) -> None:
        if (scratch / LABELS_FILE).exists():
            record = {**record, "labels_sha256": _content_digest(scratch / LABELS_FILE)}
        (scratch / "record").write_bytes(to_json(record))
        places = self._names(record["run"], has_log=True)
        for name, place in zip((LABELS_FILE, LOG_FILE, "record"), places, strict=True):
            if (scratch / name).exists():
                flush_to_disk(scratch / name)
                (self.folder / place).parent.mkdir(exist_ok=True)
                (scratch / name).replace(self.folder / place)
        shutil.rmtree(scratch)

    def records(self) -> list[RunRecord]:
        return in_plan_order(
            map(_read_record, file_names.run_files(self.folder, file_names.RECORDS))
        )

    def finished(self, runs: Iterable[str]) -> dict[str, RunRecord]:
        """Of these runs, those that need not be done again: not failed, and not damaged since."""
        found, damaged = {}, []
        for run in runs:
            labels, log, stored = (self.folder / name for name in self._names(run, has_log=True))
            with contextlib.suppress(InputError):
                record = _read_record(stored)
                if (
                    record["run"] == run
                    and "results" in record
                    and record.get("labels_sha256", "") == _content_digest(labels)
                    and record.get("log_sha256") == _content_digest(self.log_path(run) or log)
                ):
                    found[run] = record
                elif "results" in record:
                    damaged.append(run)
        if damaged:
            warnings.warn(
                f"runs with changed or missing files are done again: {listed(damaged, 5)}",
                stacklevel=2,
            )
        return found

    def conclude(self, summary: Summary, records: Sequence[RunRecord]) -> None:
        inventory, rows = Inventory(self.folder), run_rows(records)
        with inventory.writing(RUNS_TABLE):
            write_csv(self.folder / RUNS_TABLE, list(rows[0]), (row.values() for row in rows))
        inventory.write(SUMMARY, to_json(summary))


def _read_record(path: Path) -> RunRecord:
    return read_json(path, RECORD_FORMAT, "run", "replication", "world")


def _content_digest(path: Path) -> str | None:
    """Of the file's uncompressed bytes; None if they cannot all be read."""
    try:
        with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, EOFError, zlib.error):
        return None


def _check_unchanged(stored: dict[str, Any], current: dict[str, Any], folder: Path) -> None:
    before, now = (Software(one["versions"], one.get("code", {})) for one in (stored, current))
    if not before.code:
        cause = "it was started by an earlier crowdsim, which did not record what code it ran"
    elif changes := now.changes_from(before):
        cause = "; ".join(changes)
    elif stored["fingerprint"] != current["fingerprint"]:
        cause = "the scenario, its seed, its plugin files or its data changed"
    elif before != now:
        cause = "its plugins now come from, or import, other packages"
    else:
        return
    raise InputError(
        f"{folder}: cannot be resumed, because {cause}; see {folder / SCENARIO} for what was "
        "started, or pass --overwrite or another --out"
    )
