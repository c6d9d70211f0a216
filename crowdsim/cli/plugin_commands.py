"""The commands for plugin authors: `new-plugin` and `check-plugin`."""

from typing import Annotated

import typer

import crowdsim
from crowdsim.cli import options, tracebacks
from crowdsim.cli.output import print_json, say, show
from crowdsim.cli.progress import working

_KINDS = "strategy|behavior|aggregator"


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
        from crowdsim.presentation.plugin_checks import new_package_lines

        say(*new_package_lines(folder, name))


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
        from crowdsim.plugin_tools.conformance import run_conformance_suite
        from crowdsim.presentation.plugin_checks import check_lines

        report = run_conformance_suite(names, kind, options.parse_settings(params, "--param"))
    show(report, check_lines, as_json)
    if not report["passed"]:
        for text in [check["traceback"] for check in report["checks"] if "traceback" in check][:1]:
            tracebacks.show(text, offer=not as_json)
        raise typer.Exit(1)
