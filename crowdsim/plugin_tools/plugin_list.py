"""Listing the plugins that a run could use, with their parameters."""

import os
from collections.abc import Sequence
from typing import TypedDict

import attrs

from crowdsim.common.parameters import BOUNDS, SEARCH, parameters
from crowdsim.experiments.runs.scenario_plugins import plugin_file, plugin_sources
from crowdsim.plugin_api.registry import Plugin, Registry
from crowdsim.simulator.scenario.loading import ScenarioSource, errors_attributed_to, load_scenario


class ListedParameter(TypedDict):
    """One parameter of a listed plugin."""

    #: None if there is no default, or if it is not a number, a flag or text.
    default: bool | int | float | str | None
    required: bool
    bounds: str | None
    #: The values that `recommend` or `stress --search` tries.
    search: Sequence[object] | None


class ListedPlugin(TypedDict):
    """One plugin in the list."""

    kind: str
    name: str
    #: The first line of its docstring.
    summary: str
    source: str
    params: dict[str, ListedParameter]


class ListedPlugins(TypedDict):
    """What `crowdsim.plugins` returns."""

    format: int
    plugins: list[ListedPlugin]
    #: Why each plugin that is missing from the list failed to load.
    failures: list[str]


def list_plugins(scenario: ScenarioSource | None) -> ListedPlugins:
    """The installed plugins, and those of a scenario or a Python file."""
    registry = Registry()
    if isinstance(scenario, str | os.PathLike) and (path := os.fspath(scenario)).endswith(".py"):
        registry = Registry([plugin_file(path)])
    elif scenario is not None:
        with errors_attributed_to(scenario):
            registry = Registry(plugin_sources(load_scenario(scenario)))
    listed = [_describe(plugin) for plugin in registry.all()]
    return {"format": 1, "plugins": listed, "failures": registry.failures}


def _describe(plugin: Plugin) -> ListedPlugin:
    params: dict[str, ListedParameter] = {}
    for name, field in parameters(plugin.cls).items():
        is_plain = isinstance(field.default, bool | int | float | str)
        params[name] = {
            "default": field.default if is_plain else None,
            "required": field.default is attrs.NOTHING,
            "bounds": str(field.metadata.get(BOUNDS, "")) or None,
            "search": field.metadata.get(SEARCH),
        }
    return {
        "kind": plugin.kind,
        "name": plugin.name,
        "summary": (plugin.cls.__doc__ or "").strip().partition("\n")[0],
        "source": plugin.source,
        "params": params,
    }
