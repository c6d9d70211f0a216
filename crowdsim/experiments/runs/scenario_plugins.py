"""The plugins that a scenario names: where they come from, and which ones its runs use."""

import os
from collections.abc import Iterator
from pathlib import Path

from crowdsim.common import limits
from crowdsim.common.errors import InputError, KeyProblem
from crowdsim.common.files import read_bytes
from crowdsim.plugin_api.registry import PluginFile, PluginSource
from crowdsim.simulator.scenario.keys import Scenario
from crowdsim.simulator.scenario.loading import is_plugin_file


def plugin_file(path: str) -> PluginFile:
    """Read a Python file of plugins, so that its source can travel with the runs."""
    return PluginFile(path, read_bytes(Path(path), limits.SCENARIO_BYTES))


def plugin_sources(scenario: Scenario) -> tuple[PluginSource, ...]:
    """What the scenario names in `plugins`, and any class it uses in place of a name."""
    sources: list[PluginSource] = []
    for entry in scenario.plugins:
        if isinstance(entry, type):
            sources.append(entry)
        elif is_plugin_file(name := os.fspath(entry)):
            try:
                sources.append(plugin_file(name))
            except InputError as error:
                raise KeyProblem("plugins", str(error)) from None
        else:
            sources.append(name)
    classes = (plugin for _, plugin in plugins_used(scenario) if isinstance(plugin, type))
    return tuple(dict.fromkeys([*sources, *classes]))


def plugins_used(scenario: Scenario) -> Iterator[tuple[str, str | type | None]]:
    """The kind of each plugin that the scenario uses, and its name or class."""
    yield from (("behavior", group.behavior) for group in scenario.workers)
    if attack := scenario.attack:
        yield "behavior", attack.behavior
        yield from (("behavior", ally.behavior) for ally in attack.allies)
    for requester in scenario.requesters:
        yield from (("strategy", requester.strategy), ("aggregator", requester.aggregator))
