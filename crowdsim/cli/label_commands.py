"""The commands `inspect` and `aggregate`."""

from typing import TYPE_CHECKING, Annotated, Unpack

import typer

import crowdsim
from crowdsim.cli import options, tracebacks
from crowdsim.cli.output import show
from crowdsim.cli.progress import working
from crowdsim.cli.reading_options import (
    LabelFile,
    OutFile,
    default_output,
    label_sources,
    reader_options,
)

if TYPE_CHECKING:
    from crowdsim.labels.reading.read_options import ReadOptions


@reader_options()
def inspect(
    file: LabelFile, as_json: options.Json = False, **reading: "Unpack[ReadOptions]"
) -> None:
    """Show what a label file holds, and any suspect workers."""
    with working("reading"):
        result = crowdsim.inspect(label_sources(file), **reading)
    from crowdsim.presentation.labels.sentences import inspection
    from crowdsim.presentation.result_dict import typed

    show(typed(result), inspection, as_json)


@reader_options()
def aggregate(
    file: LabelFile,
    method: Annotated[
        str | None, typer.Option(metavar="NAME", help="An aggregator. [default: pooled]")
    ] = None,
    params: options.ParamSettings = None,
    gold: Annotated[
        bool, typer.Option("--gold", help="Let the method see the truth, instead of scoring by it.")
    ] = False,
    out: OutFile = None,
    seed: options.Seed = 0,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    traceback: tracebacks.Flag = False,
    **reading: "Unpack[ReadOptions]",
) -> None:
    """Combine each task's answers into one label."""
    with working("aggregating"):
        result = crowdsim.aggregate(
            label_sources(file),
            method=method,
            params=options.parse_settings(params, "--param"),
            gold=gold,
            seed=seed or 0,
            out=out or default_output(file[0], "-labels.csv", reuse=overwrite),
            overwrite=overwrite,
            **reading,
        )
    from crowdsim.presentation.labels.sentences import aggregation
    from crowdsim.presentation.result_dict import typed

    show(typed(result), aggregation, as_json)
