"""The command line: thin commands over the Python functions of the same names.

Commands import what they need when they run, so that `--help` starts quickly.
"""

import os
import re
import warnings
from typing import Annotated

import typer

from crowdsim._version import __version__
from crowdsim.cli import (
    advice_commands,
    job_commands,
    label_commands,
    plugin_commands,
    reproduce_command,
    results_commands,
    run_commands,
    stress_command,
    tracebacks,
)
from crowdsim.cli.output import complain
from crowdsim.common.errors import CrowdsimError, InputError
from crowdsim.common.files import file_problem

# How a shortage of address space shows when a library loads or a thread starts.
_OUT_OF_MEMORY = "failed to map segment|can't start new thread"

app = typer.Typer(
    name="crowdsim",
    help="Which crowdsourcing policy is cheapest, and does it survive cheaters?",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    run_commands.run,
    run_commands.validate,
    run_commands.plugins,
    results_commands.analyze,
    results_commands.report,
    results_commands.export,
    stress_command.stress,
    label_commands.inspect,
    label_commands.aggregate,
    advice_commands.calibrate,
    advice_commands.recommend,
    reproduce_command.reproduce,
    plugin_commands.new_plugin,
    plugin_commands.check_plugin,
):
    app.command()(_command)
app.add_typer(job_commands.app, name="job")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"crowdsim {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    # Starting a BLAS thread pool costs more than crowdsim's small matrices can win back.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    tracebacks.set_wanted(False)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: complain(message, "warning")
        try:
            app(arguments, prog_name="crowdsim")
        except CrowdsimError as error:
            complain(error)
            tracebacks.show_cause(error)
            raise SystemExit(2 if isinstance(error, InputError) else 1) from None
        except OSError as error:
            complain(file_problem(error))
            raise SystemExit(1) from None
        except (MemoryError, ImportError, RuntimeError) as error:
            if not (isinstance(error, MemoryError) or re.search(_OUT_OF_MEMORY, str(error))):
                raise
            from crowdsim.common.system.memory import limit_for_one_process

            complain(f"out of memory; the limit is set by {limit_for_one_process().cause}")
            raise SystemExit(1) from None
