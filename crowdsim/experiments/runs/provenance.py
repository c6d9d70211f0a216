"""The software behind a result, recorded so that runs of different code are never averaged."""

import contextlib
import functools
import hashlib
import importlib.util
import os
import re
import sys
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path

import attrs

from crowdsim._version import __version__
from crowdsim.experiments.runs.class_digest import ClassDigest
from crowdsim.experiments.runs.run import Cell
from crowdsim.experiments.runs.scenario_plugins import plugins_used
from crowdsim.plugin_api.registry import PluginFile, Registry

#: Their versions decide random draws and solvers' answers.
_NUMERICAL = ("numpy", "scipy")
_IMPORT = re.compile(
    rb"^[ \t]*(?:from[ \t]+(\w+)[\w.]*[ \t]+import|import[ \t]+([\w., \t]+))", re.M
)
_LARGEST_FILE_READ = 2**26
_TEMPORARY_ENDINGS = ("~", "#", ".bak", ".log", ".orig", ".swp", ".tmp")

#: By path: a module's digest when this process first met it, which is the code that it imported.
_first_digests: dict[tuple[str, ...], str] = {}


@attrs.define
class Software:
    """The versions and the code that some runs depend on."""

    #: By installed distribution.
    versions: dict[str, str] = attrs.field(factory=dict)
    #: Digests by package or class, for code that can change under one version.
    code: dict[str, str] = attrs.field(factory=dict)

    def changes_from(self, before: "Software") -> list[str]:
        """Each change in words.

        Only what both have is compared, since a package comes or goes only if some code changed.
        """
        return [
            f"{name} is {version}, not {before.versions[name]}"
            for name, version in self.versions.items()
            if before.versions.get(name, version) != version
        ] + [
            f"the code of {name} changed"
            for name, digest in self.code.items()
            if before.code.get(name, digest) != digest
        ]


def software_of(cells: Iterable[Cell]) -> Software:
    """What these runs depend on: the simulator, their plugins and what those import."""
    cells = list(cells)
    software = installed_software(*cells)
    for cls in (source for source in cells[0].plugins if isinstance(source, type)):
        in_memory = ClassDigest(cls)
        software.code[f"class {cls.__qualname__}"] = in_memory.digest
        _add_imports(software, in_memory.imports)
    return Software(dict(sorted(software.versions.items())), dict(sorted(software.code.items())))


def installed_software(*cells: Cell) -> Software:
    """The software that does not travel with a run, and so must be the same wherever it runs."""
    sources = cells[0].plugins
    registry = Registry(sources)
    versions = {name: metadata.version(name) for name in _NUMERICAL}
    python = "{}.{}".format(*sys.version_info)
    software = Software({"python": python, "crowdsim": __version__, **versions})
    software.code["crowdsim"] = _digest(_locations("crowdsim"))[0]
    used = {named for cell in cells for named in plugins_used(cell.scenario)}
    plugins = [plugin for plugin in registry.all() if (plugin.kind, plugin.name) in used]
    modules = [plugin.cls.__module__ for plugin in plugins if plugin.cls not in sources]
    modules += [plugin.registrar for plugin in plugins if plugin.registrar]
    modules += [source for source in sources if isinstance(source, str)]
    for name in dict.fromkeys(module.partition(".")[0] for module in modules):
        if locations := _locations(name):
            software.code[name], code = _digest(locations)
            _add_imports(software, _imports_in(*code))
    for source in sources:
        if isinstance(source, PluginFile):
            _add_imports(software, _imports_in(source.source))
    return software


def _add_imports(software: Software, names: Iterable[str]) -> None:
    """Add imported modules: a library by its version, and any other by its files and imports."""
    for name in sorted(names):
        if name in software.code or name in software.versions or name in sys.stdlib_module_names:
            continue
        if not (locations := _locations(name)):
            continue
        if version := _library_version(name, locations[0]):
            software.versions[name] = version
        else:
            software.code[name], code = _digest(locations)
            _add_imports(software, _imports_in(*code))


def _locations(name: str) -> tuple[str, ...]:
    """A top-level module's file, or a package's folders; none if it is not on disk."""
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return ()
    places = (spec.submodule_search_locations or [spec.origin or ""]) if spec else []
    return tuple(place for place in places if os.path.exists(place))


@functools.cache
def _library_version(name: str, location: str) -> str | None:
    """The version of an installed library, or None for code that lies anywhere else."""
    if not {"site-packages", "dist-packages"} & set(Path(location).parts):
        return None
    with contextlib.suppress(metadata.PackageNotFoundError):
        return metadata.version(name)
    distributions = metadata.packages_distributions().get(name, [])
    return ", ".join(sorted(set(map(metadata.version, distributions)))) or None


def _digest(locations: tuple[str, ...]) -> tuple[str, list[bytes]]:
    """A digest of all the files, data too, that survives a move; and the Python sources."""
    digest, sources = hashlib.sha256(), []
    for name, path in (file for location in locations for file in _files(location)):
        with contextlib.suppress(OSError):
            size = os.path.getsize(path)
            content = b"%d" % size
            if size <= _LARGEST_FILE_READ:
                with open(path, "rb") as file:
                    content = file.read()
            digest.update(ascii((name, size)).encode() + content)
            if name.endswith(".py"):
                sources.append(content)
    now = digest.hexdigest()[:16]
    first = _first_digests.setdefault(locations, now)
    # After an edit, this process runs the old code and its children the new. Match neither.
    return (now if now == first else f"{first} then {now}"), sources


def _files(location: str) -> Iterator[tuple[str, str]]:
    """Each file's name within the location, and its path. pathlib would triple the time."""
    if os.path.isfile(location):
        yield os.path.basename(location), location
    for folder, inner, names in os.walk(location):
        if "manifest.json" in names and "runs" in inner:  # Results kept beside the code.
            inner.clear()
            continue
        inner[:] = sorted(name for name in inner if not name.startswith((".", "__pycache__")))
        for name in sorted(names):
            is_ignored = name.startswith(".") or name.endswith(_TEMPORARY_ENDINGS)
            if not is_ignored and os.path.isfile(path := os.path.join(folder, name)):
                yield path.removeprefix(location).replace(os.sep, "/").lstrip("/"), path


def _imports_in(*sources: bytes) -> set[str]:
    """The top-level modules that some Python sources import."""
    statements = (b"".join(both) for source in sources for both in _IMPORT.findall(source))
    parts = (part for statement in statements for part in statement.split(b","))
    return {words[0].partition(b".")[0].decode() for part in parts if (words := part.split())}
