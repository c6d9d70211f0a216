"""The list of plugins, in a notebook and in the terminal."""

from collections.abc import Iterator

from crowdsim.common.text import value_text
from crowdsim.plugin_tools.plugin_list import ListedPlugin, ListedPlugins
from crowdsim.presentation.line_wrapping import wrapped
from crowdsim.presentation.result_dict import ResultDict, typed
from crowdsim.presentation.table import Table

_HEADINGS = {
    "strategy": "Strategies decide which answers to buy, and when to stop:",
    "behavior": "Behaviors decide how a simulated worker answers:",
    "aggregator": "Aggregators combine the answers into one label for each task:",
}


class PluginList(ResultDict[ListedPlugins]):
    """What `plugins` returns."""

    def _parts(self) -> list[str | Table]:
        listed = typed(self)
        rows = [
            [plugin["kind"], plugin["name"], plugin["summary"], ", ".join(plugin["params"])]
            for plugin in listed["plugins"]
        ]
        table = Table(["kind", "name", "what it does", "parameters"], rows, names=4)
        return [table, *(f"Warning: {failure}" for failure in listed["failures"])]


def plugin_list_lines(listed: ListedPlugins) -> Iterator[str]:
    """What the command `plugins` prints."""
    for number, (kind, heading) in enumerate(_HEADINGS.items()):
        if number:
            yield ""
        yield heading
        for plugin in listed["plugins"]:
            if plugin["kind"] == kind:
                yield from _plugin_lines(plugin)


def _plugin_lines(plugin: ListedPlugin) -> Iterator[str]:
    margin = " " * 21
    yield from wrapped(f"{plugin['name']:<18} {plugin['summary']}", "  ", margin)
    params = (
        name if param["default"] is None else f"{name}={value_text(param['default'])}"
        for name, param in plugin["params"].items()
    )
    yield from wrapped(", ".join(params), f"{margin}params: ", margin + " " * 8)
    if not plugin["source"].endswith("(package crowdsim)"):
        yield f"{margin}from {plugin['source']}"
