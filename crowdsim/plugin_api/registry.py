"""Finding plugins: installed entry points, and the files, modules and classes a scenario names."""

import functools
import hashlib
import importlib
import linecache
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from importlib import metadata
from types import ModuleType
from typing import Any

import attrs
import pluggy

from crowdsim.common.errors import InputError, quoted, unknown
from crowdsim.plugin_api import hooks
from crowdsim.plugin_api.aggregator import Aggregator
from crowdsim.plugin_api.behavior import Behavior
from crowdsim.plugin_api.likely_mistakes import likely_mistakes
from crowdsim.plugin_api.plugin_errors import describe_exception
from crowdsim.plugin_api.strategy import Strategy

#: Each kind of plugin, with the hook that registers it and its base class.
KINDS: dict[str, tuple[str, type]] = {
    "strategy": ("crowdsim_strategies", Strategy),
    "behavior": ("crowdsim_behaviors", Behavior),
    "aggregator": ("crowdsim_aggregators", Aggregator),
}


@attrs.frozen
class PluginFile:
    """A plugin file with its text, so that it can run on a machine that lacks the file."""

    path: str
    source: bytes


#: Where plugins can come from: a file, the name of a module, or one class.
PluginSource = PluginFile | str | type


@attrs.frozen
class Plugin:
    """A registered class, and where it came from."""

    kind: str
    name: str
    cls: type[Any]
    source: str
    #: The module that registered it, which need not be the one that defines it.
    registrar: str = ""


def plugin_name(cls: type) -> str:
    """The name of a class that no hook names: `LeadOf` becomes `lead-of`."""
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "-", cls.__name__).lower()


class Registry:
    """Every plugin that one scenario can use. Nothing is registered globally."""

    def __init__(self, sources: Iterable[PluginSource] = (), *, warns: bool = False) -> None:
        """With `warns`, a plugin's likely mistakes are pointed out when it is first used."""
        self._warns, self._checked = warns, set[type]()
        #: A message for each source that failed to load.
        self.failures: list[str] = []
        self._first_failure: BaseException | None = None
        self._plugins: dict[tuple[str, str], Plugin] = {}
        self._manager = pluggy.PluginManager(hooks.PROJECT)
        self._manager.add_hookspecs(hooks)
        for entry, package in _entry_points():
            self._load(f"{entry.value} (package {package})", entry.load)
        for source in sources:
            if isinstance(source, PluginFile):
                self._load(source.path, functools.partial(_run_file, source))
            elif isinstance(source, str):
                self._load(source, functools.partial(importlib.import_module, source))
            else:
                self._add(_by_class_name([source], f"class {source.__qualname__}"))

    def all(self, kind: str | None = None) -> list[Plugin]:
        """The plugins of one kind or of every kind, sorted by kind and name."""
        return [
            plugin for _, plugin in sorted(self._plugins.items()) if kind in (None, plugin.kind)
        ]

    def find(self, kind: str, named: str | type) -> Plugin:
        name = named if isinstance(named, str) else plugin_name(named)
        plugin = self._plugins.get((kind, name))
        if plugin is None:
            raise self.not_found(unknown(kind, name, (plugin.name for plugin in self.all(kind))))
        return plugin

    def not_found(self, problem: str) -> InputError:
        """An error that also lists the failures, since what is missing may be in one of them."""
        error = InputError(" Also, ".join([problem, *self.failures]))
        error.__cause__ = self._first_failure
        return error

    def warn_of_likely_mistakes(self, plugin: Plugin) -> None:
        if self._warns and plugin.cls not in self._checked:
            self._checked.add(plugin.cls)
            for mistake in likely_mistakes(plugin.cls):
                warnings.warn(f"{plugin.kind} {quoted(plugin.name)}: {mistake}", stacklevel=2)

    def _load(self, source: str, load: Callable[[], object]) -> None:
        try:
            module = load()
            if self._manager.is_registered(module):
                return
            self._manager.register(module, name=source)
            offered = self._offered_by(module, source)
        except (Exception, SystemExit) as error:
            self.failures.append(f"plugin {source} failed to load: {describe_exception(error)}")
            self._first_failure = self._first_failure or error
        else:
            registrar = getattr(module, "__name__", type(module).__module__)
            self._add(attrs.evolve(plugin, registrar=registrar) for plugin in offered)

    def _offered_by(self, module: object, source: str) -> list[Plugin]:
        """The classes that a module's hooks name. With no hooks, all the plugins it defines."""
        callers = self._manager.get_hookcallers(module) or []
        hook_names = [hook for hook, _ in KINDS.values()]
        for caller in callers:
            if caller.name not in hook_names:
                raise TypeError(unknown("hook", caller.name, hook_names))
        if not callers:
            home = getattr(module, "__name__", None)
            classes = [item for item in vars(module).values() if isinstance(item, type)]
            return _by_class_name([cls for cls in classes if cls.__module__ == home], source)
        # One plugin's hooks at a time, so that a failure or a clash can be traced to its source.
        others = [other for other in self._manager.get_plugins() if other is not module]
        offered = []
        for kind, (hook, base) in KINDS.items():
            for table in self._manager.subset_hook_caller(hook, others)():
                if not isinstance(table, Mapping):
                    raise TypeError(f"{hook} must return a mapping of names to classes")
                for name, cls in table.items():
                    if not (
                        isinstance(name, str) and isinstance(cls, type) and issubclass(cls, base)
                    ):
                        raise TypeError(
                            f"{quoted(name)} is not a subclass of crowdsim.{base.__name__}"
                        )
                    offered.append(Plugin(kind, name, cls, source))
        return offered

    def _add(self, plugins: Iterable[Plugin]) -> None:
        for plugin in plugins:
            first = self._plugins.setdefault((plugin.kind, plugin.name), plugin)
            if first.cls is not plugin.cls:
                raise InputError(
                    f"the {plugin.kind} name {quoted(plugin.name)} is registered twice: "
                    f"by {first.source} and by {plugin.source}"
                )


def _by_class_name(classes: Iterable[type], source: str) -> list[Plugin]:
    return [
        Plugin(kind, plugin_name(cls), cls, source)
        for cls in classes
        for kind, (_, base) in KINDS.items()
        if issubclass(cls, base)
    ]


def _entry_points() -> list[tuple[metadata.EntryPoint, str]]:
    """Each installed entry point with its package's name, cached until `sys.path` changes."""
    return _entry_points_on(tuple(sys.path))


@functools.cache
def _entry_points_on(_path: tuple[str, ...]) -> list[tuple[metadata.EntryPoint, str]]:
    entries = sorted(metadata.entry_points(group=hooks.PROJECT), key=lambda entry: entry.value)
    return [(entry, entry.dist.name) for entry in entries if entry.dist]


@functools.cache
def _run_file(file: PluginFile) -> ModuleType:
    """Run a plugin file's text as a new module."""
    digest = hashlib.sha256(file.path.encode(errors="replace") + file.source).hexdigest()[:16]
    module = ModuleType(f"crowdsim_plugin_{digest}")
    module.__file__ = file.path
    # attrs resolves string annotations through sys.modules, and tracebacks read linecache.
    sys.modules[module.__name__] = module
    lines = file.source.decode(errors="replace").splitlines(keepends=True)
    linecache.cache[file.path] = (len(file.source), None, lines, file.path)
    exec(compile(file.source, file.path, "exec", dont_inherit=True), vars(module))
    return module
