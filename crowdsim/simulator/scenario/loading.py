"""Scenario files: finding them, reading them, and turning a scenario back into plain data."""

import contextlib
import os
import re
import tomllib
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs

from crowdsim.common import limits
from crowdsim.common.errors import (
    InputError,
    KeyProblem,
    first_cause,
    lines_of,
    quoted,
    unknown,
    with_details,
)
from crowdsim.common.files import StrPath, decode, read_bytes
from crowdsim.common.json_types import Document
from crowdsim.common.key_validation import structure
from crowdsim.simulator.scenario.keys import Scenario, Unstated
from crowdsim.simulator.scenario.overrides import with_values

ScenarioSource = Scenario | StrPath | Mapping[str, Any]


def shipped_folder() -> Path:
    """The folder of the scenarios that come with crowdsim, in a wheel or in a checkout."""
    root = Path(__file__).parents[3]
    in_wheel = root / "crowdsim_scenarios"
    return in_wheel if in_wheel.is_dir() else root / "scenarios"


def shipped_scenarios() -> dict[str, Path]:
    """The file of each scenario that comes with crowdsim, by the name that runs it."""
    folder = shipped_folder()
    paths = sorted(folder.rglob("*.toml"))
    return {path.relative_to(folder).with_suffix("").as_posix(): path for path in paths}


def load_scenario(source: ScenarioSource, *, set: Mapping[str, object] | None = None) -> Scenario:
    """A checked scenario from a TOML file, a shipped scenario's name, or a mapping shaped like one.

    `set` replaces values by path, as in `{"workers.liars.count": 25}`. Paths inside a file become
    absolute. Names of plugins and their parameters are checked by `validate` and `run`.
    """
    with errors_attributed_to(source):
        folder = Path.cwd()
        if isinstance(source, Scenario):
            data = to_plain(source)
        elif isinstance(source, Mapping):
            data = dict(source)
        else:
            path = _locate(source)
            data, folder = {"name": path.stem[: limits.NAME_LENGTH], **read_toml(path)}, path.parent
        data = _plain(data)
        if isinstance(data.get("sweep"), dict):
            data["sweep"] = dict(_flattened(data["sweep"]))
        data = with_values(data, _plain(set or {}))
        return structure(_with_absolute_paths(data, folder.absolute()), Scenario)


@contextlib.contextmanager
def errors_attributed_to(source: ScenarioSource) -> Iterator[None]:
    """Put the scenario's file, or failing that its name, before any problem with a key."""
    try:
        yield
    except KeyProblem as problem:
        origin = "scenario" if isinstance(source, Scenario | Mapping) else os.fspath(source)
        headline, *details = lines_of(problem)
        raise with_details(InputError(f"{origin}: {headline}"), details) from first_cause(problem)


def _locate(source: StrPath) -> Path:
    """The file that a path or a shipped scenario's name stands for."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"a scenario is a path, a Scenario or a mapping, not {type(source).__name__}"
        )
    path = Path(source)
    if os.path.isfile(path):
        return path
    shipped = shipped_scenarios()
    if str(source) in shipped:
        return shipped[str(source)]
    if os.path.exists(path):
        return path
    with contextlib.suppress(OSError, ValueError):
        shipped |= {str(near): near for near in path.parent.glob("*.toml")}
    raise InputError(f"{source}: no such file, and {unknown('scenario', str(source), shipped)}")


def read_toml(path: Path) -> Document:
    text, is_not_utf8 = decode(read_bytes(path, limits.SCENARIO_BYTES), path)
    if is_not_utf8:
        warnings.warn(f"{path} is not UTF-8; it was read as Windows-1252", stacklevel=2)
    text = re.sub(r"\r+\n?", "\n", text).rstrip("\x1a")
    # Parsing a dotted key takes quadratic time, so its depth is checked beforehand.
    if any(
        line.partition("=")[0].count(".") > 1000 for line in text.splitlines() if "," not in line
    ):
        raise KeyProblem("", f"is nested more than {limits.NESTING} deep")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise KeyProblem("", f"is nested more than {limits.NESTING} deep") from None
    except ValueError as error:
        raise KeyProblem("", f"is not valid TOML: {error}{_toml_hint(text, str(error))}") from None


def _toml_hint(text: str, error: str) -> str:
    """The likely cause of a syntax error, to append to its message, or else nothing."""
    position = re.search(r"line (\d+)", error)
    line = text.split("\n")[int(position[1]) - 1] if position else ""
    if "\\" in line:
        return "; write a Windows path with / or in 'single quotes'"
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        return "; that line has typographic quotes, where TOML needs straight ones"
    if "\u00a0" in line:
        return "; that line has a non-breaking space"
    return "; write decimals with a point" if re.search(r"=\s*\d+,\d+\s*$", line) else ""


def _plain(value: Any, depth: int = 0) -> Any:
    """Dicts, lists and Python scalars in place of attrs instances, tuples, ranges and numpy."""
    if depth > limits.NESTING:
        raise KeyProblem("", f"is nested more than {limits.NESTING} deep")
    if isinstance(value, type):
        return value
    if attrs.has(type(value)):
        fields = attrs.asdict(value, recurse=False)
        value = {key: item for key, item in fields.items() if item is not None}
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        stated = {key: item for key, item in value.items() if not isinstance(item, Unstated)}
        return {_plain(key): _plain_at(key, item, depth + 1) for key, item in stated.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item, depth + 1) for item in value]
    # Results are stored as JSON, which can hold neither of these.
    if isinstance(value, int) and abs(value) >= 2**63:
        raise KeyProblem("", "is too large for a whole number")
    if isinstance(value, str) and re.search("[\ud800-\udfff]", value):
        raise KeyProblem("", f"is not valid text: {quoted(value)}")
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _plain_at(key: object, value: Any, depth: int) -> Any:
    """The same as `_plain`, but any problem names this key."""
    try:
        return _plain(value, depth)
    except KeyProblem as problem:
        raise problem.under(str(key)[:80]) from None


def to_plain(scenario: Scenario) -> Document:
    """The scenario as the plain data of a TOML file."""
    data: Document = _plain(scenario)
    return data


def _flattened(table: Document, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads an unquoted dotted key as nested tables; a sweep means it as one path."""
    for key, value in table.items():
        if isinstance(value, dict) and value:
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _with_absolute_paths(data: Document, folder: Path) -> Document:
    """Make the scenario's relative paths start at its folder."""

    def resolve(value: object) -> object:
        if not isinstance(value, str):
            return list(map(resolve, value)) if isinstance(value, list) else value
        windows_spelling = os.path.join(folder, value.replace("\\", "/"))
        return os.path.normpath(
            windows_spelling
            if os.path.exists(windows_spelling)
            else folder / os.path.expanduser(value.replace("\0", "?"))
        )

    def resolve_if_file(value: object) -> object:
        """It may also be something other than a file, such as a column's name."""
        is_file = os.path.isfile(str(resolve(value))) or os.path.isfile(str(value))
        return resolve(value) if is_file else value

    def resolve_plugin(value: object) -> object:
        if isinstance(value, str) and os.path.isfile(folder / f"{value}.py"):
            value = f"{value}.py"
        return resolve(value) if isinstance(value, str) and is_plugin_file(value) else value

    trace, sweep = data.get("trace"), data.get("sweep")
    for key, resolver in (
        ("answers", resolve),
        ("truth", resolve_if_file),
        ("prices", resolve_if_file),
    ):
        if isinstance(trace, dict) and key in trace:
            trace[key] = resolver(trace[key])
        if isinstance(sweep, dict) and isinstance(sweep.get(f"trace.{key}"), list):
            sweep[f"trace.{key}"] = list(map(resolver, sweep[f"trace.{key}"]))
    if isinstance(data.get("plugins"), list):
        data["plugins"] = list(map(resolve_plugin, data["plugins"]))
    return data


def is_plugin_file(name: str) -> bool:
    """Whether an entry of `plugins` is a path, rather than the name of a module."""
    return name.endswith(".py") or "/" in name or "\\" in name
