"""The docs name every shipped scenario, scenario key, built-in plugin and parameter."""

import re

from crowdsim.common.parameters import parameters
from crowdsim.plugin_api.registry import Registry
from crowdsim.simulator.scenario.json_schema import scenario_schema
from crowdsim.simulator.scenario.loading import shipped_scenarios
from helpers import ROOT

BUILT_IN = ("crowdsim_strategies", "crowdsim_behaviors", "crowdsim_aggregators")


def names_in(text):
    """The names that the text sets as code, outside its examples."""
    prose = re.sub(r"^```.*?^```", "", text, flags=re.DOTALL | re.MULTILINE)
    return set(re.findall(r"[\w/-]+", " ".join(re.findall(r"`([^`]+)`", prose))))


def pages():
    return [names_in(page.read_text()) for page in ROOT.glob("docs/**/*.md")]


def tables(schema):
    """The keys of each table in a JSON schema."""
    if isinstance(schema, dict):
        if "properties" in schema:
            yield set(schema["properties"])
        schema = list(schema.values())
    if isinstance(schema, list):
        for part in schema:
            yield from tables(part)


def least_missing(names, pages):
    """One page must have them all, since a name such as `window` means other things on others."""
    return min((names - page for page in pages), key=len)


def test_every_shipped_scenario_is_listed():
    lines = (ROOT / "docs/shipped-scenarios.md").read_text().splitlines()
    rows = [names_in(line) for line in lines if line.startswith("|")]
    for name in shipped_scenarios():
        assert not least_missing(set(name.rsplit("/", 1)), rows), name


def test_every_scenario_key_is_named():
    named, found = pages(), list(tables(scenario_schema()))
    assert {"seed", "drop_rate", "share_cap", "part", "beta"} <= set().union(*found)
    for keys in found:
        assert not least_missing(keys, named)


def test_every_built_in_plugin_is_named_with_its_parameters():
    named = pages()
    plugins = [one for one in Registry().all() if one.registrar in BUILT_IN]
    assert {one.registrar for one in plugins} == set(BUILT_IN)
    for plugin in plugins:
        assert not least_missing({plugin.name, *parameters(plugin.cls)}, named), plugin.name
