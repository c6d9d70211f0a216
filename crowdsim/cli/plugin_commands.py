"""The commands for plugin authors: `new-plugin` and `check-plugin`."""

from typing import Annotated

import typer

import crowdsim
from crowdsim.cli import options, tracebacks
from crowdsim.cli.output import print_json, say
from crowdsim.cli.progress import working

_KINDS = "strategy|behavior|aggregator"
#: In place of the checks' names, which programs match on and which do not explain themselves.
_TITLES = {
    "a likely slip": "a likely mistake in the code",
    "an ordinary market": "runs in an ordinary market",
    "determinism": "gives the same result for the same seed",
    "no state between runs": "keeps no state between runs",
    "drops": "runs when workers drop or decline tasks",
    "empty budget": "runs with a budget of zero",
    "one worker": "runs with only one worker",
    "many options": "runs with many options",
    "cheaters": "runs with workers who cheat",
    "time an answer": "stays fast as the job grows",
}


def new_plugin(
    name: Annotated[str, typer.Argument(help="The name of the plugin and of its new folder.")],
    kind: Annotated[str, typer.Option(metavar=_KINDS, help="The kind of plugin.")] = "strategy",
    as_json: options.Json = False,
) -> None:
    """Create a package with a plugin for you to edit.

    It comes with a test and a scenario.
    """
    folder = crowdsim.new_plugin(name, kind=kind)
    if as_json:
        print_json({"format": 1, "written": [str(folder)]})
    else:
        say(
            f"Wrote the package {folder}. To install and check it:",
            f"  pip install -e ./{folder}",
            f"  crowdsim check-plugin {name}",
        )


def check_plugin(
    names: Annotated[
        list[str], typer.Argument(metavar="NAME...", help="Installed plugins, or Python files.")
    ],
    kind: Annotated[str | None, typer.Option(metavar=_KINDS, help="Check only this kind.")] = None,
    params: options.ParamSettings = None,
    as_json: options.Json = False,
    traceback: tracebacks.Flag = False,
) -> None:
    """Check a plugin for common mistakes.

    The checks are those of the conformance suite.
    """
    with working("checking"):
        values = options.parse_settings(params, "--param")
        found = crowdsim.check_plugin(*names, kind=kind, params=values)
    if as_json:
        print_json(found)
    for check in found["checks"] * (not as_json):
        mark, detail = "ok  " if check["passed"] else "FAIL", check["detail"]
        say(f"{mark} {check['plugin']}, {_TITLES[check['check']]}" + f": {detail}" * bool(detail))
    if not found["passed"]:
        for text in [check["traceback"] for check in found["checks"] if "traceback" in check][:1]:
            tracebacks.show(text, offer=not as_json)
        raise typer.Exit(1)
