"""The names of the files in a results folder. docs/outputs.md describes them for users."""

import re
from pathlib import Path

from crowdsim.common.text import slug

MANIFEST, SUMMARY, RUNS_TABLE, REPORT = "manifest.json", "summary.json", "runs.csv", "report.html"
SCENARIO, SCOREBOARD = "scenario.toml", "scoreboard.json"
RECORDS, LOGS, LABELS = "runs", "events", "labels"
CHARTS, EXPORT, SEARCH, WORST = "charts", "export", "search", "worst"
#: What crowdsim keeps for itself: its list of files, and the runs in progress.
FILE_LIST, SCRATCH = ".crowdsim-files.json", ".crowdsim-partial"

RUN_ID = r"\d{4,}-[\w-]+-r\d{3,}"
_ENDINGS = {RECORDS: r"\.json", LOGS: r"\.jsonl(\.gz)?", LABELS: r"\.csv"}


def run_files(folder: Path, kind: str) -> list[Path]:
    """The records, logs or labels in a results folder, without whatever else lies among them."""
    pattern = re.compile(RUN_ID + _ENDINGS[kind])
    return sorted(path for path in folder.glob(f"{kind}/*") if pattern.fullmatch(path.name))


def log_path(folder: Path, run: str) -> Path | None:
    """A run's log in a results folder, compressed or not, if it has one."""
    paths = (folder / LOGS / f"{run}{ending}" for ending in (".jsonl", ".jsonl.gz"))
    return next(filter(Path.exists, paths), None)


def worst_name(number: int, requester: str) -> str:
    """The file in which a stress test saves the worst attack that it found against a policy."""
    return f"{WORST}/{number}-{slug(requester)}.toml"
