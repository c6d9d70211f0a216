"""Recognising crowdsim's files in a folder of the first release, which kept no list of them.

A file counts only if both its name and its content are what crowdsim gives it.
"""

import contextlib
import gzip
import re
import tomllib
import zlib
from collections.abc import Iterator
from pathlib import Path

from crowdsim.common.errors import InputError
from crowdsim.experiments.results import file_names
from crowdsim.experiments.results.manifest import read_manifest

_CHART = (
    r"frontier|error-over-time|spend-over-time|money|online|heat-map|error-by-share"
    r"|[a-z]+-\d{4}-(figure|table|lemma)-[\w-]+"
)
_SEARCH_STEP = r"round-\d{3,}(-again)?|finalists|fresh|(defences|contenders|advised)(-\d+)?"
_BYTES_READ = 2**16

#: For each kind of file, patterns for its path and for how its content begins.
_SIGNATURES = {
    file_names.SUMMARY: rb'\{\s+"format": 1,\s+"name": ',
    file_names.SCOREBOARD: rb'\{\s+"format": 1,\s+"full": \w+,\s+"claims": ',
    file_names.RUNS_TABLE: rb"format,run,requester,",
    file_names.REPORT: r"<!doctype html>.*? · crowdsim</title>".encode(),
    rf"{file_names.RECORDS}/{file_names.RUN_ID}\.json": rb'\{\s+"format": 1,\s+"run": |$',
    rf"{file_names.LOGS}/{file_names.RUN_ID}\.jsonl(\.gz)?": rb'\{"event":"run",|$',
    rf"{file_names.LABELS}/{file_names.RUN_ID}\.csv": rb"requester,task,label\s|$",
    rf"{file_names.CHARTS}/({_CHART})\.svg": rb'<svg [^>]*class="marks"',
    rf"{file_names.CHARTS}/({_CHART})\.png": rb"\x89PNG.{8}IHDR.{21}pHYs.{17}IDAT",
    rf"{file_names.WORST}/\d+-[\w-]+\.toml": rb"# The worst attack found against ",
    rf"\.partial/{file_names.RUN_ID}-\d+/(events|labels)": rb"",
}


def recognised_files(folder: Path) -> Iterator[str]:
    """The files that crowdsim wrote, as paths from the folder."""
    if _holds_results(folder):
        yield file_names.MANIFEST
        if _is_stored_scenario(folder / file_names.SCENARIO):
            yield file_names.SCENARIO
    elif not any(
        _begins_with(folder / n, _SIGNATURES[n])
        for n in (file_names.SCOREBOARD, file_names.SUMMARY)
    ):
        return
    inner = (
        file_names.RECORDS,
        file_names.LOGS,
        file_names.LABELS,
        file_names.CHARTS,
        file_names.WORST,
        ".partial/*",
    )
    for pattern in ("*", *(f"{name}/*" for name in inner)):
        for path in folder.glob(pattern):
            name = path.relative_to(folder).as_posix()
            if any(
                re.fullmatch(p, name) and _begins_with(path, signature)
                for p, signature in _SIGNATURES.items()
            ):
                yield name
    for path in folder.glob(f"{file_names.EXPORT}/*"):
        if is_export(path):
            yield f"{file_names.EXPORT}/{path.name}"


def recognised_folders(folder: Path) -> Iterator[str]:
    """The steps of a search, each of which holds results of its own."""
    for step in folder.glob(f"{file_names.SEARCH}/*") if _holds_results(folder) else ():
        if re.fullmatch(_SEARCH_STEP, step.name) and _holds_results(step):
            yield f"{file_names.SEARCH}/{step.name}"


def is_export(path: Path) -> bool:
    """Whether the file has the name and the first columns of a table that `export` writes."""
    if not re.fullmatch(r"(runs|assignments|tasks|workers|recorded)\.(csv|parquet)", path.name):
        return False
    columns = rb"(format,)?run,requester,"
    if path.suffix == ".csv":
        return _begins_with(path, columns)
    import polars

    with contextlib.suppress(OSError, polars.exceptions.PolarsError), path.open("rb") as file:
        return bool(re.match(columns, ",".join(polars.read_parquet_schema(file)).encode()))
    return False


def _holds_results(folder: Path) -> bool:
    try:
        return bool(read_manifest(folder))
    except InputError:
        return False


def _begins_with(path: Path, signature: bytes) -> bool:
    if not path.is_file():
        return False
    try:
        with (gzip.open if path.suffix == ".gz" else open)(path, "rb") as file:
            return bool(re.match(signature, file.read1(_BYTES_READ), re.DOTALL))
    except (OSError, EOFError, zlib.error):
        return False


def _is_stored_scenario(path: Path) -> bool:
    """Whether the file has every default filled in, and is laid out as crowdsim writes it."""
    from crowdsim.simulator.scenario.toml_writer import to_toml

    try:
        text = path.read_text("utf-8")
        stored = tomllib.loads(text)
        is_full = {"name", "seed", "log", "replications"} <= stored.keys()
        return is_full and "fee" in stored["market"] and to_toml(stored) == text
    except (OSError, ValueError, LookupError, TypeError):
        return False
