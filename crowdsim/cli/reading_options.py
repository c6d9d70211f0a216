"""The arguments and options of every command that reads label files."""

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from crowdsim.cli.option_groups import Command, with_options
from crowdsim.common.text import slug

LabelFile = Annotated[
    list[str], typer.Argument(metavar="FILE...", help="Files of answers, or a folder of them.")
]
OutFile = Annotated[
    Path | None, typer.Option("--out", "-o", metavar="FILE", help="Where to write.")
]
#: For each option that takes a value: its metavar and its help.
_WITH_VALUES = {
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
    annotations = {
        name: Annotated[str | None, typer.Option(f"--{name}", metavar=metavar, help=text)]
        for name, (metavar, text) in _WITH_VALUES.items()
    }
    for name, text in _SWITCHES.items():
        annotations[name] = Annotated[bool, typer.Option(f"--{name.replace('_', '-')}", help=text)]
    return with_options({name: annotations[name] for name in names or annotations})


def label_sources(files: list[str]) -> str | list[str]:
    """The files of the command line, as the `source` of a public function."""
    return files[0] if len(files) == 1 else files


def default_output(source: str, ending: str, *, reuse: bool) -> Path:
    """A path in results/ named after the source, numbered to be new unless `reuse` is set."""
    stems = (slug(Path(source).stem) + f"-{n}" * (n > 1) for n in itertools.count(1))
    paths = (Path("results", stem + ending) for stem in stems)
    return next(path for path in paths if reuse or not path.exists())
