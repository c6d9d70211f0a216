"""Arguments and options that several commands share."""

import tomllib
from pathlib import Path
from typing import Annotated

import typer

from crowdsim.common.errors import InputError, quoted

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a shipped one such as demo.")
]
Out = Annotated[
    Path | None,
    typer.Option(
        "--out", "-o", metavar="DIR", help="Results folder. [default: a new one in results/]"
    ),
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Use this random seed.")]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="PATH=VALUE", help="Change a scenario's value, as in tasks.count=500."
    ),
]
ParamSettings = Annotated[
    list[str] | None, typer.Option("--param", metavar="NAME=VALUE", help="Set a parameter.")
]
TargetError = Annotated[
    float | None, typer.Option(metavar="E", help="The error rate you can accept, such as 0.05.")
]
Rounds = Annotated[
    int | None, typer.Option(metavar="N", help="Send the work out in at most N batches.")
]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")]
Jobs = Annotated[
    int | None,
    typer.Option(
        "--jobs", "-j", metavar="N", help="How many runs to do in parallel. [default: all cores]"
    ),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]
Log = Annotated[
    bool | None, typer.Option("--log/--no-log", help="Whether to write the event logs.")
]
Report = Annotated[bool, typer.Option("--report/--no-report", help="Whether to write report.html.")]
Resume = Annotated[
    bool, typer.Option("--resume", help="Continue after an interruption, keeping finished runs.")
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace earlier output in the same place.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]


def parse_settings(settings: list[str] | None, flag: str = "--set") -> dict[str, object]:
    """PATH=VALUE pairs. A value is TOML, or failing that plain text."""
    values: dict[str, object] = {}
    for setting in settings or ():
        path, equals, text = setting.partition("=")
        if not equals or not path.strip():
            raise InputError(f"{flag} takes NAME=VALUE, not {quoted(setting)}")
        try:
            values[path.strip()] = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            values[path.strip()] = text
    return values


def split_lists(given: list[str] | None) -> list[str]:
    """The items of an option that may be repeated, or hold several with commas between."""
    return [item.strip() for text in given or () for item in text.split(",") if item.strip()]
