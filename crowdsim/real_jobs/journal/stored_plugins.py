"""A job's own plugins: remembering where they are, and finding them again in a later process."""

import importlib
import inspect
import operator
import os
import warnings
from collections.abc import Sequence
from pathlib import Path

import attrs

from crowdsim.common import limits
from crowdsim.common.errors import InputError, quoted_list
from crowdsim.common.files import StrPath, read_bytes
from crowdsim.plugin_api.registry import PluginFile, PluginSource, Registry, plugin_name
from crowdsim.simulator.scenario.loading import is_plugin_file


@attrs.frozen(kw_only=True)
class StoredPlugin:
    """Where a job finds a plugin: a module, a class in a module, or a file and a copy of it."""

    module: str | None = None
    cls: str | None = None
    path: str | None = None
    text: str | None = None


def stored_plugins(
    strategy: str | type | None, plugins: Sequence[StrPath]
) -> tuple[str, list[StoredPlugin]]:
    """The strategy's name, and all that is needed to find it."""
    names = [
        os.fspath(plugin) for plugin in ([plugins] if isinstance(plugins, str | Path) else plugins)
    ]
    stored = [
        _stored_file(name) if is_plugin_file(name) else StoredPlugin(module=name) for name in names
    ]
    if isinstance(strategy, type):
        return plugin_name(strategy), [*stored, _stored_class(strategy)]
    if strategy is None or not is_plugin_file(strategy := os.fspath(strategy)):
        return strategy or "", stored
    registry = Registry([_source(file := _stored_file(strategy))])
    strategies = [plugin.name for plugin in registry.all("strategy") if plugin.source == file.path]
    if len(strategies) != 1:
        problem = f"{strategy}: defines no strategy."
        if strategies:
            problem = (
                f"{strategy}: defines several strategies: {quoted_list(strategies)}; "
                "pass the file with "
                "--plugin, and name one of them with --strategy"
            )
        raise registry.not_found(problem)
    return strategies[0], list(dict.fromkeys([*stored, file]))


def registry_of(stored: Sequence[StoredPlugin], *, warns: bool = False) -> Registry:
    """The installed plugins together with the job's own."""
    return Registry(map(_source, stored), warns=warns)


def _stored_file(name: str) -> StoredPlugin:
    text = read_bytes(Path(name), limits.SCENARIO_BYTES).decode("latin-1")  # Any bytes survive it.
    return StoredPlugin(path=os.path.abspath(name), text=text)


def _stored_class(cls: type) -> StoredPlugin:
    if "<locals>" in cls.__qualname__:
        raise InputError(
            f"class {cls.__name__} is defined inside a function, so a later call could not find "
            "it; define it at the top of a module"
        )
    stored = StoredPlugin(module=cls.__module__, cls=cls.__qualname__)
    # A script cannot be loaded for its classes without running it.
    file = None if cls.__module__ == "__main__" else inspect.getsourcefile(cls)
    return (
        attrs.evolve(_stored_file(file), module=stored.module, cls=stored.cls) if file else stored
    )


def _source(plugin: StoredPlugin) -> PluginSource:
    """What to load the plugin from. Its file is used if that still exists, and else the copy."""
    if plugin.module and not plugin.cls:
        return plugin.module
    if plugin.module and plugin.cls:
        try:
            cls: type = operator.attrgetter(plugin.cls)(importlib.import_module(plugin.module))
            return cls
        except (ImportError, AttributeError):
            if plugin.path is None:
                raise InputError(
                    f"the job's strategy is class {plugin.cls} of the script or notebook that "
                    "started it, so the job can only be continued from there"
                ) from None
    assert plugin.path is not None
    source = copy = (plugin.text or "").encode("latin-1")
    if os.path.isfile(plugin.path):
        source = read_bytes(Path(plugin.path), limits.SCENARIO_BYTES)
    if source != copy:
        message = f"{plugin.path} has changed since the job started; the new version is used"
        warnings.warn(message, stacklevel=2)
    return PluginFile(plugin.path, source)
