"""What `job workers` prints. The status page shares its tables."""

from collections.abc import Sequence

from crowdsim.common.number_formats import NOTHING
from crowdsim.common.text import counted
from crowdsim.presentation.phrases import Parts
from crowdsim.presentation.real_jobs.phrases import command, dropped_workers
from crowdsim.presentation.table import Table
from crowdsim.real_jobs.workers.worker_review import JobWorkerRow, JobWorkersResult

#: A worker's agreement is shown only if it rests on at least this many answers.
_LEAST_COMPARED = 10

HELD_BACK = (
    "The admission rules say that these workers should get no more work for now. crowdsim cannot "
    "enforce that, so exclude them on your platform."
)


def describe_workers(result: JobWorkersResult) -> Parts:
    unwanted = [row for row in result["workers"] if row["listed"]]
    everybody = counted(len(result["workers"]), "worker")
    yield f"The policy would stop using {len(unwanted):,} of {everybody}."
    if unwanted:
        yield from ("", workers_table(unwanted), "", about_the_list(result["usual_agreement"]))
        yield f"To take a worker off the list: {command(result, 'workers', '--keep NAME')}"
    elif compared := [row for row in result["workers"] if row["compared"] >= _LEAST_COMPARED]:
        compared.sort(key=lambda row: row["agreed"] / row["compared"])
        rows: list[JobWorkerRow] = [{**row, "reason": None} for row in compared[:5]]
        yield from ("", "These agree least with the others:", workers_table(rows))
    if held := [row for row in result["workers"] if row["rule"]]:
        yield from ("", HELD_BACK, rules_table(held))
    if kept := [row["worker"] for row in result["workers"] if row["kept"]]:
        yield f"Taken off the list with --keep: {', '.join(kept)}"
    yield from dropped_workers([row["worker"] for row in result["workers"] if row["dropped"]])
    if result["written"]:
        yield f"Wrote every worker's record to {result['written']}"


def workers_table(rows: Sequence[JobWorkerRow]) -> Table:
    def share(part: int, whole: int) -> str:
        return f"{part:,} of {whole:,} ({part / whole:.0%})" if whole else NOTHING

    return Table(
        ["worker", "why", "answers", "agrees with the others", "gold tasks right"],
        [
            [
                row["worker"],
                row["reason"] or NOTHING,
                f"{row['answers']:,}",
                share(row["agreed"], row["compared"]),
                share(row["gold_right"], row["gold"]),
            ]
            for row in rows
        ],
        names=2,
    )


def rules_table(rows: Sequence[JobWorkerRow]) -> Table:
    cells = [[row["worker"], row["rule"] or NOTHING] for row in rows]
    return Table(["worker", "rule"], cells, names=2)


def about_the_list(usual: float | None) -> str:
    """The caution that goes with listed workers. `usual` is the median worker's agreement."""
    agrees = (
        ""
        if usual is None
        else f"The median worker agrees with the others on {usual:.0%} of tasks. "
    )
    return (
        f"{agrees}Honest workers can be listed by mistake. crowdsim never rejects work or "
        "withholds pay, and you decide whether these workers get more tasks."
    )
