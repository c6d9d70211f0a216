"""Writing an experiment into its results folder, and resuming or overwriting what is there.

A run counts as stored once its record is there, and that is written last.
"""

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
from typing import cast

import attrs

from crowdsim.common.errors import InputError, quoted_list
from crowdsim.common.files import check_not_read, flush_to_disk, locked, write_csv
from crowdsim.common.json_files import read_json, to_json
from crowdsim.common.text import slug
from crowdsim.experiments.metrics.run_record import RECORD_FORMAT, RunRecord, in_plan_order
from crowdsim.experiments.metrics.runs_table import run_rows
from crowdsim.experiments.metrics.summary import Summary
from crowdsim.experiments.results import file_names
from crowdsim.experiments.results.file_inventory import Inventory
from crowdsim.experiments.results.file_names import MANIFEST, REPORT, RUNS_TABLE, SCENARIO, SUMMARY
from crowdsim.experiments.results.manifest import check_resumable, make_manifest, read_manifest
from crowdsim.experiments.runs.plan import Plan
from crowdsim.experiments.runs.run import LABELS_FILE, LOG_FILE
from crowdsim.simulator.scenario.loading import to_plain

#: What is made from the runs, and so is out of date as soon as there is another.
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
    """The results folder of one experiment, while its runs are being done."""

    folder: Path = attrs.field(converter=Path)
    compress: bool = False
    #: The scenario's file, where there is one. The plan knows the other inputs.
    source: object = None
    #: For a step of a larger experiment, such as a search: its store, which owns this folder.
    parent: "Store | None" = None
    #: Further files that will be written there, so that their places are checked at the start.
    later_files: Sequence[str] = ()

    @property
    def _scratch(self) -> Path:
        return self.folder / file_names.SCRATCH

    @contextlib.contextmanager
    def held_for(self, plan: Plan, *, resume: bool, overwrite: bool) -> Iterator[None]:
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
        """Make the folder ready for the plan's runs. Every refusal comes before any change."""
        from crowdsim.simulator.scenario.toml_writer import to_toml

        inventory, manifest = Inventory(self.folder), make_manifest(plan, compress=self.compress)
        inventory.check_free([MANIFEST])
        present = inventory.owned()
        resuming = resume and bool(present)
        if resuming:
            stored = read_manifest(self.folder)
            check_resumable(stored, manifest, self.folder)
            self.compress = stored["compress"]
        elif present and not overwrite:
            raise InputError(
                f"{self.folder}: already holds results; pass --resume to finish them, "
                "--overwrite to replace them, or another --out"
            )
        run_files = [
            name for run in plan.runs() for name in self._run_files(run.id, plan.scenario.log)
        ]
        has_scenario = resuming and (self.folder / SCENARIO).exists()
        replaced = [name for name in present if not (resuming and name == SCENARIO)]
        check_not_read((self.folder / name for name in replaced), [self.source, *plan.inputs()])
        inventory.check_free([SUMMARY, RUNS_TABLE, REPORT, *self.later_files, *run_files])
        inventory.check_free([] if resuming else [SCENARIO])
        for name in dict.fromkeys(name.partition("/")[0] for name in run_files):
            if (self.folder / name).is_symlink() or not (self.folder / name).is_dir():
                inventory.check_free([name])

        if self.parent is not None:
            own_name = self.folder.relative_to(self.parent.folder).as_posix()
            Inventory(self.parent.folder).adopt_folder(own_name)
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
        inventory.reserve(run_files)
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _run_files(self, run: str, has_log: bool) -> list[str]:
        """The names of a run's labels, log and record, in the order in which they are stored."""
        log = f"{file_names.LOGS}/{run}.jsonl{'.gz' * self.compress}"
        return [
            f"{file_names.LABELS}/{run}.csv",
            *[log] * has_log,
            f"{file_names.RECORDS}/{run}.json",
        ]

    def drop_derived(self) -> None:
        """Delete the summary and all else that was made from the runs, since more are coming."""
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
        """Make the folder in which a run writes its files until it is saved."""
        folder = self._scratch / f"{run}-{os.getpid()}"
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def save_run(self, record: RunRecord, scratch: Path) -> None:
        """Move a run's files from its scratch folder to their places, the record last."""
        if (scratch / LABELS_FILE).exists():
            record = {**record, "labels_sha256": _content_digest(scratch / LABELS_FILE)}
        (scratch / "record").write_bytes(to_json(record))
        places = self._run_files(record["run"], has_log=True)
        for name, place in zip((LABELS_FILE, LOG_FILE, "record"), places, strict=True):
            if (scratch / name).exists():
                flush_to_disk(scratch / name)
                (self.folder / place).parent.mkdir(exist_ok=True)
                (scratch / name).replace(self.folder / place)
        shutil.rmtree(scratch)

    def finished_runs(self, runs: Iterable[str]) -> dict[str, RunRecord]:
        """The records of those runs that need not be done again: not failed, and not damaged."""
        finished, damaged = {}, []
        for run in runs:
            labels, log, stored = (
                self.folder / name for name in self._run_files(run, has_log=True)
            )
            with contextlib.suppress(InputError):
                record = _read_record(stored)
                if (
                    record["run"] == run
                    and "results" in record
                    and record.get("labels_sha256", "") == _content_digest(labels)
                    and record.get("log_sha256")
                    == _content_digest(file_names.log_path(self.folder, run) or log)
                ):
                    finished[run] = record
                elif "results" in record:
                    damaged.append(run)
        if damaged:
            warnings.warn(
                f"runs with changed or missing files are done again: {quoted_list(damaged, 5)}",
                stacklevel=2,
            )
        return finished

    def save_summary(self, summary: Summary, records: Sequence[RunRecord]) -> None:
        """Write summary.json and runs.csv."""
        inventory, rows = Inventory(self.folder), run_rows(records)
        with inventory.writing(RUNS_TABLE):
            write_csv(self.folder / RUNS_TABLE, list(rows[0]), (row.values() for row in rows))
        inventory.write(SUMMARY, to_json(summary))


def read_records(folder: Path) -> list[RunRecord]:
    """The record of every run that is stored in a results folder."""
    return in_plan_order(map(_read_record, file_names.run_files(folder, file_names.RECORDS)))


def _read_record(path: Path) -> RunRecord:
    return cast(RunRecord, read_json(path, RECORD_FORMAT, "run", "replication", "world"))


def _content_digest(path: Path) -> str | None:
    """The digest of the file's uncompressed bytes, or None if they cannot all be read."""
    try:
        with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, EOFError, zlib.error):
        return None
