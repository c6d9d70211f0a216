"""The pluggy hooks. Each one only registers classes, by the name a scenario calls them."""

from collections.abc import Mapping

import pluggy

from crowdsim.plugin_api.aggregator import Aggregator
from crowdsim.plugin_api.behavior import Behavior
from crowdsim.plugin_api.strategy import Strategy

PROJECT = "crowdsim"

hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def crowdsim_strategies() -> Mapping[str, type[Strategy]] | None:
    """The strategies a plugin offers."""


@hookspec
def crowdsim_behaviors() -> Mapping[str, type[Behavior]] | None:
    """The worker behaviors a plugin offers."""


@hookspec
def crowdsim_aggregators() -> Mapping[str, type[Aggregator]] | None:
    """The aggregators a plugin offers."""
