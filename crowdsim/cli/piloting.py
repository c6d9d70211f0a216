"""The commands that take a label file: `inspect`, `aggregate`, `calibrate` and `recommend`."""

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import crowdsim
from crowdsim.cli import options, tracebacks
from crowdsim.cli.keywords import Command, taking
from crowdsim.cli.output import show
from crowdsim.cli.progress import working
from crowdsim.errors import InputError, shown
from crowdsim.text import slug

LabelFile = Annotated[
    list[str], typer.Argument(metavar="FILE...", help="Files of answers, or a folder of them.")
]
OutFile = Annotated[
    Path | None, typer.Option("--out", "-o", metavar="FILE", help="Where to write.")
]

_READING = {
    "layout": ("NAME", "How rows hold answers: long, wide, by-worker, one-hot or counts."),
    "task": ("COLUMN", "The column of task ids."),
    "worker": ("COLUMN", "The column of worker ids."),
    "label": ("COLUMNS", "The columns of answers: names, or a pattern such as 'label_*'."),
    "truth": ("FILE|COLUMN", "The true labels, all or some."),
    "columns": ("A,B,C", "Names for the columns of a file with no header, in the file's order."),
    "missing": ("VALUES", "What stands for no answer, such as NA, with commas between."),
    "prices": ("FILE|LIST", "Pay by worker, crowd or file, such as 'gpt-*=0.002,*=0.05'."),
    "models": ("NAMES", "The workers, crowds or files that are models; or none."),
    "scale": ("LABELS", "Ordered labels, the lowest first; or numeric."),
    "encoding": ("NAME", "The file's encoding, such as cp1251."),
    "sheet": ("NAME", "The sheet of a workbook, or the file in a zip; a pattern joins several."),
}
_SWITCHES = {
    "anonymous": "No column says who gave an answer.",
    "keep_order": "Tell a|b from b|a, as in a ranking.",
    "split_boxes": "Where several boxes can be ticked, make each a yes/no task.",
    "keep_case": "Take `a` and `A` to differ.",
}


def reader_options(*names: str) -> Callable[[Command], Command]:
    """Give a command these of the reader's options; by default, all."""
    every: dict[str, Any] = {
        name: Annotated[str | None, typer.Option(f"--{name}", metavar=shape, help=text)]
        for name, (shape, text) in _READING.items()
    }
    for name, text in _SWITCHES.items():
        every[name] = Annotated[bool, typer.Option(f"--{name.replace('_', '-')}", help=text)]
    return taking({name: every[name] for name in names or every})


def _sources(files: list[str]) -> str | list[str]:
    return files[0] if len(files) == 1 else files


def _new_file(source: str, ending: str, *, reuse: bool) -> Path:
    stems = (slug(Path(source).stem) + f"-{n}" * (n > 1) for n in itertools.count(1))
    paths = (Path("results", stem + ending) for stem in stems)
    return next(path for path in paths if reuse or not path.exists())


def _by_class(targets: list[str] | None, flag: str) -> dict[str, float]:
    found = {}
    for target in targets or ():
        name, _, number = target.rpartition("=")
        try:
            found[name.strip()] = float(number) if name else float("")
        except ValueError:
            raise InputError(
                f"{flag} takes CLASS=NUMBER, such as spam=0.9, not {shown(target)}"
            ) from None
    return found


def _show(found: dict[str, Any], view: str, as_json: bool) -> None:
    from crowdsim.advice import wording

    show(found, getattr(wording, view), as_json)


@reader_options()
def inspect(file: LabelFile, as_json: options.Json = False, **reading: Any) -> None:
    """Show what a label file holds, and any suspect workers."""
    with working("reading"):
        found = crowdsim.inspect(_sources(file), **reading)
    _show(found, "inspection", as_json)


@reader_options()
def aggregate(
    file: LabelFile,
    method: Annotated[
        str | None, typer.Option(metavar="NAME", help="An aggregator. [default: pooled]")
    ] = None,
    params: options.Params = None,
    gold: Annotated[
        bool, typer.Option("--gold", help="Let the method see the truth, instead of scoring by it.")
    ] = False,
    out: OutFile = None,
    seed: options.Seed = 0,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    traceback: tracebacks.Flag = False,
    **reading: Any,
) -> None:
    """Combine each task's answers into one label."""
    with working("aggregating"):
        found = crowdsim.aggregate(
            _sources(file),
            method=method,
            params=options.parse_settings(params, "--param"),
            gold=gold,
            seed=seed or 0,
            out=out or _new_file(file[0], "-labels.csv", reuse=overwrite),
            overwrite=overwrite,
            **reading,
        )
    _show(found, "aggregation", as_json)


@reader_options()
def calibrate(
    file: LabelFile,
    out: OutFile = None,
    seed: options.Seed = 1,
    jobs: options.Jobs = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    **reading: Any,
) -> None:
    """Fit a crowd to a label file, and write it as a scenario."""
    out = out or _new_file(file[0], ".toml", reuse=overwrite)
    with working() as progress:
        found = crowdsim.calibrate(
            _sources(file),
            out=out,
            seed=seed or 0,
            jobs=jobs,
            overwrite=overwrite,
            progress=progress,
            **reading,
        )
    _show(found, "calibration", as_json)


@reader_options()
def recommend(
    source: Annotated[list[str], typer.Argument(metavar="FILE... | SCENARIO")],
    target_error: options.TargetError = None,
    recall: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CLASS=R", help="The least share of that class's tasks that must get its label."
        ),
    ] = None,
    precision: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CLASS=P",
            help="The least share of the tasks given that label that must be right.",
        ),
    ] = None,
    deadline: Annotated[
        str | None, typer.Option(metavar="TIME", help="The time for the job, such as 36h or 2d.")
    ] = None,
    budget: Annotated[
        float | None, typer.Option(metavar="B", help="The most that the job may cost.")
    ] = None,
    tasks: Annotated[
        int | None, typer.Option(metavar="N", help="The number of tasks in the real job.")
    ] = None,
    price: Annotated[float | None, typer.Option(metavar="P", help="The pay for an answer.")] = None,
    rounds: options.Rounds = None,
    attacks: Annotated[
        bool, typer.Option("--attacks/--no-attacks", help="Then test the policy against cheaters.")
    ] = True,
    save: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Choose a policy that `job start` can run, and write it here."
        ),
    ] = None,
    overwrite: options.Overwrite = False,
    seed: options.Seed = 1,
    jobs: options.Jobs = None,
    as_json: options.Json = False,
    traceback: tracebacks.Flag = False,
    **reading: Any,
) -> None:
    """Find the cheapest policy that meets your targets.

    With only a budget or a deadline, find the most accurate policy within it.
    """

    def show_answer(found: dict[str, Any]) -> None:
        with progress.paused():
            _show(found, "answer", as_json=False)

    with working() as progress:
        found = crowdsim.recommend(
            _sources(source),
            target_error=target_error,
            recall=_by_class(recall, "--recall"),
            precision=_by_class(precision, "--precision"),
            deadline=deadline,
            save=save,
            overwrite=overwrite,
            budget=budget,
            tasks=tasks,
            price=price,
            rounds=rounds,
            seed=seed or 0,
            jobs=jobs,
            progress=progress,
            attacks=attacks,
            on_answer=None if as_json else show_answer,
            **reading,
        )
    _show(found, "comparisons", as_json)
    if not found["reachable"]:
        raise typer.Exit(1)
