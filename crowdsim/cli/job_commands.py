"""`crowdsim job`: the commands that run a policy on real labelling work.

Most call `real_jobs` directly, because `crowdsim.job` gives the same results as untyped dicts.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

import crowdsim
from crowdsim.cli import options, tracebacks
from crowdsim.cli.option_groups import with_options
from crowdsim.cli.output import complain, show
from crowdsim.cli.progress import output_diverted, working
from crowdsim.cli.reading_options import OutFile, reader_options

if TYPE_CHECKING:
    from crowdsim.real_jobs.setup.policy_options import PolicyOptions

app = typer.Typer(
    help="Run a policy on real labelling work.\n\nIt works through files, or on Label Studio.",
    no_args_is_help=True,
)

JobFolder = Annotated[Path, typer.Argument(metavar="DIR", help="The job's folder.")]
Encoding = Annotated[
    str | None, typer.Option(metavar="NAME", help="The text encoding, such as cp1252.")
]
TrustIds = Annotated[
    bool,
    typer.Option(
        "--trust-ids", help="Take ids and labels as written, even if the file looks changed."
    ),
]
Prices = Annotated[
    str | None,
    typer.Option(metavar="LIST", help="Each crowd's price, as in gpt=0.002,crowd=0.05."),
]
Models = Annotated[
    str | None, typer.Option(metavar="NAMES", help="Which of the crowds are models.")
]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Only show what would change.")]


def _option(flag: str, metavar: str, help_text: str, kind: Any = str) -> Any:
    """The annotation of an option that takes a value, and may be left out."""
    return Annotated[kind | None, typer.Option(flag, metavar=metavar, help=help_text)]


#: The options that give or override a policy, by their keywords in `PolicyOptions`.
_POLICY = {
    "policy": _option("--policy", "FILE", "A policy file from `recommend --save`."),
    "strategy": _option("--strategy", "NAME|FILE", "A strategy's name, or its Python file."),
    "params": options.ParamSettings,
    "aggregator": _option("--aggregator", "NAME", "An aggregator to make the final labels."),
    "admission": _option(
        "--admission", "RULE=VALUE", "Set an admission rule, as in share_cap=2.", list[str]
    ),
    "plugins": _option("--plugin", "FILE", "Load plugins from a file or module.", list[str]),
    "budget": _option("--budget", "B", "The most that the job may cost.", float),
    "price": _option("--price", "P", "What one answer costs you. [default: 1]", float),
    "seed": _option("--seed", "N", "Random seed for row order, ties and audits. [default: 0]", int),
}
_takes_a_policy = with_options(_POLICY)


def _parsed_policy(given: dict[str, Any]) -> "PolicyOptions":
    """The policy's keywords as Typer gives them, with the NAME=VALUE lists parsed."""
    flags = {"params": "--param", "admission": "--admission"}
    parsed = {key: options.parse_settings(given[key], flag) for key, flag in flags.items()}
    return cast("PolicyOptions", given | parsed)


@app.command()
@_takes_a_policy
def start(
    folder: JobFolder,
    items: Annotated[
        str, typer.Option(metavar="FILE", help="A table with a row for each item to label.")
    ],
    id_column: Annotated[
        str, typer.Option("--id", metavar="COLUMN", help="The column with each item's unique id.")
    ],
    labels: Annotated[
        str | None, typer.Option("--options", metavar="A,B", help="The possible labels.")
    ] = None,
    rounds: options.Rounds = None,
    gold: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A table of gold tasks: ids and their true labels."),
    ] = None,
    prices: Prices = None,
    models: Models = None,
    encoding: Encoding = None,
    verbatim: Annotated[
        bool, typer.Option("--verbatim", help="Add no apostrophe to cells that look like formulas.")
    ] = False,
    as_json: options.Json = False,
    traceback: tracebacks.Flag = False,
    **policy: Any,
) -> None:
    """Create a job's folder from the items to label and a policy."""
    policy |= {"options": labels, "prices": prices, "models": models}
    with working("starting"):
        from crowdsim.real_jobs.setup.start import start as start_job

        result = start_job(
            folder,
            items=items,
            id=id_column,
            rounds=rounds,
            gold=gold,
            verbatim=verbatim,
            encoding=encoding,
            **_parsed_policy(policy),
        )
    from crowdsim.presentation.real_jobs.setup_sentences import describe_start

    show(result, describe_start, as_json)


@app.command("next")
@reader_options("layout", "task", "worker", "label", "columns", "missing", "encoding", "sheet")
def next_batch(
    folder: JobFolder,
    exports: Annotated[
        list[str] | None,
        typer.Argument(metavar="EXPORT", help="Files of answers from your platform."),
    ] = None,
    wait: Annotated[
        bool, typer.Option("--wait", help="Record the answers, but keep the round open.")
    ] = False,
    closed: Annotated[
        int | None,
        typer.Option(
            metavar="ROUND", help="Expect no more answers for the batches up to this round."
        ),
    ] = None,
    crowd: Annotated[
        str | None, typer.Option(metavar="NAME", help="The crowd that new workers belong to.")
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="NAME", help="The one worker who gave these answers.")
    ] = None,
    skip_unknown: Annotated[
        bool, typer.Option("--skip-unknown", help="Leave out rows with an unknown task or label.")
    ] = False,
    trust_ids: TrustIds = False,
    latest: Annotated[
        bool, typer.Option("--latest", help="Let these exports overrule newer ones.")
    ] = False,
    budget: Annotated[
        float | None, typer.Option(metavar="B", help="Set or raise the budget.")
    ] = None,
    rounds: Annotated[
        int | None, typer.Option(metavar="N", help="Set or raise the limit on rounds.")
    ] = None,
    dry_run: DryRun = False,
    as_json: options.Json = False,
    traceback: tracebacks.Flag = False,
    **reading: Any,
) -> None:
    """Record the answers, end the round, and write the next batch.

    The first call needs no export, and writes the first batch.
    """
    with working("planning"):
        from crowdsim.real_jobs.batches.next_batch import next as plan_next_batch

        result = plan_next_batch(
            folder,
            exports or [],
            wait=wait,
            closed=closed,
            crowd=crowd,
            by=by,
            skip_unknown=skip_unknown,
            trust_ids=trust_ids,
            latest=latest,
            dry_run=dry_run,
            budget=budget,
            rounds=rounds,
            **reading,
        )
    from crowdsim.presentation.real_jobs.batch_sentences import describe_next

    show(result, describe_next, as_json)


@app.command()
def undo(
    folder: JobFolder,
    keep_batch: Annotated[
        bool, typer.Option("--keep-batch", help="Keep the batch, as it has gone out already.")
    ] = False,
    redo: Annotated[bool, typer.Option("--redo", help="Put back what was just undone.")] = False,
    as_json: options.Json = False,
) -> None:
    """Take back the last exports, change or checked sample.

    The batch that was planned from them is withdrawn. Run it again to go further back.
    """
    with working("undoing"):
        from crowdsim.real_jobs.undo import undo as undo_step

        result = undo_step(folder, keep_batch=keep_batch, redo=redo)
    from crowdsim.presentation.real_jobs.setup_sentences import describe_undo

    show(result, describe_undo, as_json)


@app.command()
@with_options({name: option for name, option in _POLICY.items() if name != "seed"})
def change(
    folder: JobFolder,
    items: Annotated[
        str | None, typer.Option(metavar="FILE", help="A table of items to add.")
    ] = None,
    labels: Annotated[
        str | None, typer.Option("--options", metavar="A,B", help="Labels to add.")
    ] = None,
    drop_worker: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Stop counting this worker's answers.")
    ] = None,
    restore_worker: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Count a dropped worker's again.")
    ] = None,
    rounds: options.Rounds = None,
    prices: Prices = None,
    models: Models = None,
    encoding: Encoding = None,
    as_json: options.Json = False,
    traceback: tracebacks.Flag = False,
    **policy: Any,
) -> None:
    """Add items or labels, drop a worker, or change the policy or its limits.

    Every answer is kept, and `job next` then asks for what is still needed.
    """
    policy |= {"options": labels, "prices": prices, "models": models}
    with working("changing"):
        from crowdsim.real_jobs.change import change as change_job

        result = change_job(
            folder,
            items=items,
            drop_worker=drop_worker or (),
            restore_worker=restore_worker or (),
            rounds=rounds,
            encoding=encoding,
            **_parsed_policy(policy),
        )
    from crowdsim.presentation.real_jobs.setup_sentences import describe_change

    show(result, describe_change, as_json)


@app.command()
def status(
    folder: JobFolder,
    report: Annotated[
        bool, typer.Option("--report/--no-report", help="Write status.html, or not.")
    ] = True,
    as_json: options.Json = False,
) -> None:
    """Show progress, spend and the least confident labels."""
    with working("reading"):
        result = crowdsim.job.status(folder, report=report)
    from crowdsim.presentation.real_jobs.status_sentences import describe_status
    from crowdsim.presentation.result_dict import typed

    show(typed(result), describe_status, as_json)


@app.command()
def labels(
    folder: JobFolder,
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="FILE", help="The CSV file to write.")
    ],
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Write each task's label, confidence and number of answers."""
    with working("reading"):
        result = crowdsim.job.labels(folder, out=out, overwrite=overwrite)
    from crowdsim.presentation.real_jobs.status_sentences import describe_labels
    from crowdsim.presentation.result_dict import typed

    show(typed(result), describe_labels, as_json)


@app.command()
def workers(
    folder: JobFolder,
    keep: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Take this worker off the list.")
    ] = None,
    out: OutFile = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """List the workers whom the policy would stop using, and why."""
    with working("reading"):
        from crowdsim.real_jobs.workers.worker_review import workers as list_workers

        result = list_workers(folder, keep=keep or (), out=out, overwrite=overwrite)
    from crowdsim.presentation.real_jobs.worker_sentences import describe_workers

    show(result, describe_workers, as_json)


@app.command()
def audit(
    folder: JobFolder,
    checked: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="The sample, with its `truth` column filled in."),
    ] = None,
    size: Annotated[
        int | None, typer.Option(metavar="N", help="How many tasks to draw. [default: 200]")
    ] = None,
    encoding: Encoding = None,
    trust_ids: TrustIds = False,
    as_json: options.Json = False,
) -> None:
    """Measure the labels' error rate on a random sample.

    Run it once to write the sample. Have an expert fill in the true labels, and then run it again
    with --checked.
    """
    with working("reading"):
        from crowdsim.real_jobs.audit.audit import audit as audit_job

        result = audit_job(
            folder, checked=checked, size=size, encoding=encoding, trust_ids=trust_ids
        )
    from crowdsim.presentation.real_jobs.audit_sentences import describe_audit

    show(result, describe_audit, as_json)


@app.command()
@_takes_a_policy
def serve(
    folder: JobFolder,
    label_studio: Annotated[str, typer.Option(metavar="URL", help="The server's address.")],
    project: Annotated[int, typer.Option(metavar="ID", help="The project's number.")],
    label: Annotated[
        str | None, typer.Option(metavar="NAME", help="The question, if the project has several.")
    ] = None,
    id_column: Annotated[
        str | None,
        typer.Option("--id", metavar="FIELD", help="The data field with each task's id."),
    ] = None,
    annotators: Annotated[
        int | None, typer.Option(metavar="N", help="How many people label. [default: all accounts]")
    ] = None,
    imported: Annotated[
        str | None,
        typer.Option(
            metavar="answers|gold",
            help="What imported annotations marked as ground truth are. [default: answers]",
        ),
    ] = None,
    every: Annotated[
        float, typer.Option(metavar="SECONDS", help="How often to check the server.")
    ] = 5.0,
    once: Annotated[
        bool, typer.Option("--once", help="Update the project once, and stop.")
    ] = False,
    dry_run: DryRun = False,
    as_json: options.Json = False,
    traceback: tracebacks.Flag = False,
    **policy: Any,
) -> None:
    """Run a job on a Label Studio project.

    It watches the project, and reopens the tasks that need another answer. The API token is read
    from LABEL_STUDIO_API_KEY. If DIR holds no job yet, one is started with the policy given here,
    or with bayes-guard.
    """
    with output_diverted():
        from crowdsim.real_jobs.label_studio.serve import serve as serve_job

        result = serve_job(
            folder,
            label_studio=label_studio,
            project=project,
            label=label,
            id=id_column,
            annotators=annotators,
            imported=imported,
            every=every,
            once=once,
            dry_run=dry_run,
            progress=lambda line: complain(line, "progress"),
            **_parsed_policy(policy),
        )
    from crowdsim.presentation.real_jobs.serve_sentences import describe_serve

    show(result, describe_serve, as_json)
