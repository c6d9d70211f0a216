"""A results folder. A run counts as stored once its record is there, and that is written last."""

import contextlib
import itertools
import os
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import orjson

from crowdsim.errors import InputError
from crowdsim.experiment.job import LABELS_FILE, LOG_FILE, RECORD_FORMAT, Record
from crowdsim.experiment.plan import Plan
from crowdsim.experiment.series import in_order
from crowdsim.experiment.summary import run_rows
from crowdsim.files import StrPath, flush_to_disk, make_folder, write_csv, write_whole
from crowdsim.scenario.loading import to_plain
from crowdsim.text import slug

MANIFEST_FORMAT = 1

MANIFEST, SUMMARY, RUNS_TABLE, REPORT = "manifest.json", "summary.json", "runs.csv", "report.html"
SCENARIO, CHARTS, SEARCH, WORST = "scenario.toml", "charts", "search", "worst"
_SCRATCH, _LOCK = ".partial", ".lock"
_OURS = (
    SUMMARY,
    RUNS_TABLE,
    REPORT,
    SCENARIO,
    "runs",
    "events",
    "labels",
    CHARTS,
    SEARCH,
    WORST,
    _SCRATCH,
    MANIFEST,
)


def to_json(document: object) -> bytes:
    return orjson.dumps(document, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE)


def read_json(path: Path, newest_format: int, *required: str) -> dict[str, Any]:
    try:
        document = orjson.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    check_format(document, newest_format, path)
    for key in required:
        if key not in document:
            raise InputError(f"{path}: is damaged: it has no {key!r}")
    return dict(document)


def check_format(document: object, newest_format: int, path: Path) -> None:
    if not isinstance(document, dict) or not isinstance(document.get("format"), int):
        raise InputError(f"{path}: was not written by crowdsim")
    if document["format"] > newest_format:
        raise InputError(f"{path}: has format {document['format']}, which needs a newer crowdsim")


def default_folder(name: str, *, reuse: bool) -> Path:
    """results/NAME, or the first free NAME-2, NAME-3...; with `reuse`, the last one in use."""
    folder = Path("results") / slug(name)
    for number in itertools.count(2):
        following = Path("results") / f"{slug(name)}-{number}"
        if not folder.exists() or (reuse and not following.exists()):
            break
        folder = following
    return folder


class Store:
    def __init__(self, folder: StrPath, *, compress: bool = False) -> None:
        self.folder = Path(folder)
        self.compress = compress

    @contextlib.contextmanager
    def opened(self, plan: Plan, *, resume: bool, overwrite: bool) -> Iterator[None]:
        """Hold the folder for this experiment, refusing anything that would lose results."""
        import filelock

        if resume and overwrite:
            raise InputError("--resume keeps stored runs and --overwrite deletes them; pass one")
        make_folder(self.folder)
        lock = filelock.FileLock(self.folder / _LOCK, timeout=0, thread_local=False)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise InputError(f"{self.folder}: another crowdsim process is writing there") from None
        except OSError as error:
            raise InputError(f"{self.folder}: cannot be written: {error.strerror}") from None
        try:
            self._prepare(plan, resume=resume, overwrite=overwrite)
            try:
                yield
            finally:
                shutil.rmtree(self.folder / _SCRATCH, ignore_errors=True)
        finally:
            with contextlib.suppress(OSError):
                (self.folder / _LOCK).unlink()
            lock.release()

    def _prepare(self, plan: Plan, *, resume: bool, overwrite: bool) -> None:
        from crowdsim.scenario.writing import to_toml

        present = [name for name in _OURS if os.path.lexists(self.folder / name)]
        manifest = {
            "format": MANIFEST_FORMAT,
            "name": plan.scenario.name,
            "seed": plan.scenario.seed,
            "runs": plan.size,
            "compress": self.compress,
            "versions": dict(sorted(plan.versions.items())),
            "fingerprint": plan.fingerprint(),
        }
        if present and MANIFEST not in present:
            raise InputError(
                f"{self.folder}: holds {present[0]}, which is not part of crowdsim results; "
                "choose another --out"
            )
        if present:
            stored = read_json(self.folder / MANIFEST, MANIFEST_FORMAT)
            if resume:
                _check_unchanged(stored, manifest, self.folder)
                self.compress = manifest["compress"] = stored["compress"]
            elif overwrite:
                for name in present:
                    _remove(self.folder / name)
            else:
                raise InputError(
                    f"{self.folder}: already holds results; pass --resume to finish them, "
                    "--overwrite to replace them, or another --out"
                )
        write_whole(self.folder / MANIFEST, to_json(manifest))
        write_whole(self.folder / SCENARIO, to_toml(to_plain(plan.scenario)).encode())
        _remove(self.folder / _SCRATCH)
        for name in ("runs", "labels", *(["events"] if plan.scenario.log else [])):
            (self.folder / name).mkdir(exist_ok=True)

    def scratch(self, run: str) -> Path:
        folder = self.folder / _SCRATCH / f"{run}-{os.getpid()}"
        _remove(folder)
        folder.mkdir(parents=True)
        return folder

    def log_path(self, run: str) -> Path | None:
        paths = (self.folder / "events" / f"{run}{ending}" for ending in (".jsonl", ".jsonl.gz"))
        return next(filter(Path.exists, paths), None)

    def keep(self, record: Record, scratch: Path) -> None:
        run = record["run"]
        places = {
            LOG_FILE: self.folder / "events" / f"{run}.jsonl{'.gz' * self.compress}",
            LABELS_FILE: self.folder / "labels" / f"{run}.csv",
        }
        for name, place in places.items():
            if (scratch / name).exists():
                flush_to_disk(scratch / name)
                (scratch / name).replace(place)
        write_whole(self.folder / "runs" / f"{run}.json", to_json(record))
        _remove(scratch)

    def records(self) -> list[Record]:
        paths = self.folder.glob("runs/*.json")
        return in_order(
            read_json(path, RECORD_FORMAT, "run", "replication", "world") for path in paths
        )

    def finished(self) -> dict[str, Record]:
        """The runs that need not be done again: not failed, and not damaged since."""
        found = {}
        for path in self.folder.glob("runs/*.json"):
            with contextlib.suppress(InputError):
                record = read_json(path, RECORD_FORMAT)
                has_log = not record.get("log_sha256") or self.log_path(path.stem)
                has_labels = (self.folder / "labels" / f"{path.stem}.csv").exists()
                if "results" in record and has_log and has_labels:
                    found[path.stem] = record
        return found

    def conclude(self, summary: dict[str, Any], records: Sequence[Record]) -> None:
        rows = run_rows(records)
        write_csv(self.folder / RUNS_TABLE, list(rows[0]), (row.values() for row in rows))
        write_whole(self.folder / SUMMARY, to_json(summary))


def _check_unchanged(stored: dict[str, Any], current: dict[str, Any], folder: Path) -> None:
    if stored.get("fingerprint") != current["fingerprint"]:
        cause = "the scenario, its seed, its plugin files or its data changed"
        if stored.get("versions") != current["versions"]:
            cause = (
                f"it was started with {stored.get('versions')}, and now runs {current['versions']}"
            )
        raise InputError(
            f"{folder}: cannot be resumed, because {cause}; see {folder / SCENARIO} for what was "
            "started, or pass --overwrite or another --out"
        )


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
