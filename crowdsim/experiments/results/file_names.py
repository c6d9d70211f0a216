"""The names in a results folder, and reading its JSON. docs/outputs.md describes them for users."""

import re
from pathlib import Path
from typing import Any

from crowdsim.common.errors import InputError
from crowdsim.common.json_files import read_json
from crowdsim.common.text import slug

MANIFEST_FORMAT = 1

MANIFEST, SUMMARY, RUNS_TABLE, REPORT = "manifest.json", "summary.json", "runs.csv", "report.html"
SCENARIO, SCOREBOARD = "scenario.toml", "scoreboard.json"
RECORDS, LOGS, LABELS = "runs", "events", "labels"
CHARTS, EXPORT, SEARCH, WORST = "charts", "export", "search", "worst"
#: What crowdsim keeps for itself: its list of files, and the runs in progress.
FILE_LIST, SCRATCH = ".crowdsim-files.json", ".crowdsim-partial"

RUN_ID = r"\d{4,}-[\w-]+-r\d{3,}"
_ENDINGS = {RECORDS: r"\.json", LOGS: r"\.jsonl(\.gz)?", LABELS: r"\.csv"}
_MANIFEST_KEYS = {"format", "name", "seed", "runs", "compress", "versions", "fingerprint"}


def run_files(folder: Path, kind: str) -> list[Path]:
    """The records, logs or labels in a results folder, without whatever else lies among them."""
    pattern = re.compile(RUN_ID + _ENDINGS[kind])
    return sorted(path for path in folder.glob(f"{kind}/*") if pattern.fullmatch(path.name))


def worst_name(number: int, requester: str) -> str:
    return f"{WORST}/{number}-{slug(requester)}.toml"


def read_manifest(folder: Path) -> dict[str, Any]:
    manifest = read_json(folder / MANIFEST, MANIFEST_FORMAT, *sorted(_MANIFEST_KEYS))
    if not isinstance(manifest["versions"], dict) or "crowdsim" not in manifest["versions"]:
        raise InputError(f"{folder / MANIFEST}: was not written by crowdsim")
    return manifest
