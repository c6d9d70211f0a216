"""What `serve` tells the user: how far the job is, what it waits for, and what it has noticed."""

from collections.abc import Iterator

from crowdsim.common.errors import quoted, quoted_list
from crowdsim.common.number_formats import money
from crowdsim.common.text import counted
from crowdsim.labels.reading.spelling import label_key
from crowdsim.real_jobs.label_studio.answer_origins import ANSWERS, label_of
from crowdsim.real_jobs.label_studio.overspending import HOW_UNASKED
from crowdsim.real_jobs.label_studio.project_sync import ProjectSync
from crowdsim.real_jobs.name_lookup import NameLookup

_MOST_NAMED = 5


def progress_line(sync: ProjectSync) -> str:
    """How many tasks are decided, and how many answers the job waits for."""
    state, wanted = sync.replay.planner.state, sync.wanted()
    waiting = f"; waiting for {wanted.total():,} more on {counted(len(wanted), 'task')}"
    return (
        f"{state.job_spec.tasks - state.undecided:,} of {counted(state.job_spec.tasks, 'task')} "
        f"decided, with {counted(len(sync.job.answers), 'answer')}{waiting * bool(wanted)}"
    )


def why_waiting(sync: ProjectSync) -> str | None:
    """Who can answer the open tasks, and what to do if they never will."""
    if not (wanted := sync.wanted()):
        return None
    accounts, labellers = sync.project_cache.accounts, sync.labellers()
    authors = [sync.project_cache.tasks[name].authors for name in wanted]
    able = [account for account in accounts if any(account not in of_task for of_task in authors)]
    parts = [
        f"waiting for {counted(wanted.total(), 'answer')} to {counted(len(wanted), 'task')} "
        f"({quoted_list(wanted, _MOST_NAMED)})"
    ]
    if active := [accounts[account] for account in able if account in labellers]:
        parts.append(
            f"Of those who have labelled, {quoted_list(active, _MOST_NAMED)} can still answer"
        )
    if idle := [accounts[account] for account in able if account not in labellers]:
        parts.append(f"No label has come from {quoted_list(idle, _MOST_NAMED)} so far")
    if not able:
        parts.append("Everybody with an account has answered or skipped them")
    if 0 < (most := max(len(of_task & labellers) for of_task in authors)) < sync.team_size:
        parts.append(
            f"If nobody else will label, run this again with --annotators {most}, which decides "
            f"a task once {counted(most, 'annotator')} answered or skipped it"
        )
    if able:
        parts.append(
            "If a task is offered to nobody, somebody has opened it and left, which locks it for "
            "24 hours by default; anyone else can still label it from the Data Manager"
        )
    return ". ".join(parts)


def notes_by_subject(sync: ProjectSync) -> dict[str, str]:
    """The notes by subject, so that none need be said again whenever its figures change."""
    return dict([*_money_notes(sync), *_task_notes(sync), *_annotation_notes(sync)])


def _money_notes(sync: ProjectSync) -> Iterator[tuple[str, str]]:
    project_cache, spent = sync.project_cache, sync.replay.spent
    budget = sync.job.settings.policy.budget
    if not budget and (problem := project_cache.project.why_unlimited()):
        yield "queue", problem
    if budget and spent > budget:
        yield "budget", f"the annotations cost {money(spent)}, over the budget of {money(budget)}"
    if sync.unasked:
        count = counted(sync.unasked, "annotation")
        yield "unasked", f"{count} came that the job had not asked for. {HOW_UNASKED}"
    if budget and project_cache.has_sorted_tab:
        yield (
            "tab",
            "a tab of the Data Manager is sorted or filtered, and labelling in its order can "
            f"exceed the budget. {HOW_UNASKED}",
        )


def _task_notes(sync: ProjectSync) -> Iterator[tuple[str, str]]:
    job, tasks, event_builder = sync.job, sync.project_cache.tasks, sync.event_builder
    if unknown_names := [name for name in tasks if name not in job]:
        names = quoted_list(unknown_names, _MOST_NAMED)
        yield "unknown tasks", f"ignored, as they are not the job's items: {names}"
    if event_builder.renamed:
        yield (
            "renamed",
            "new tasks have taken the ids of deleted ones, whose answers are now under "
            + quoted_list(event_builder.renamed, _MOST_NAMED),
        )
    if job.ended == "done":
        answered = {sync.replay.tasks[answer.task] for answer in sync.replay.answers}
        if blank := [name for name in job.tasks() if name not in answered]:
            yield (
                "blank",
                f"{counted(len(blank), 'task')} ended with no answer, having been deleted or "
                f"passed over by everybody: {quoted_list(blank, _MOST_NAMED)}",
            )
    if job.annotators and (count := sync.replay.planner.given_up):
        yield (
            "given up",
            f"{counted(count, 'answer')} that the policy wanted will not be asked for, because "
            f"--annotators {job.annotators} says that nobody is left to give them. People named "
            "in an import count toward that number, and a higher one reopens the tasks",
        )
    if count := sum(task.has_prediction for task in tasks.values()):
        yield "predictions", f"the job does not use the predictions on {counted(count, 'task')}"
    for label in event_builder.added_labels:
        yield f"label {label}", f"the new choice {quoted(label)} is now one of the job's labels"
    for label, why in event_builder.refused_labels.items():
        yield f"label {label}", f"the new choice {quoted(label)} cannot be a label: {why}"


def _annotation_notes(sync: ProjectSync) -> Iterator[tuple[str, str]]:
    job, origins = sync.job, sync.origins
    labels = NameLookup(job.settings.options, label_key)
    tasks = [task for name, task in sync.project_cache.tasks.items() if name in job]
    answers = list(map(origins.answers, tasks))
    annotations = [annotation for task in tasks for annotation in task.annotations]
    every_answer = [annotation for of_task in answers for annotation in of_task]
    imported = (
        "count as answers, since an import marks them by default. If they are true labels, start "
        "again in a new folder with --imported gold"
        if origins.imports_are == ANSWERS
        else "count as gold where they agree. If they are only answers, pass --imported answers"
    )
    counts = {
        f"imported annotations marked as ground truth {imported}": sum(
            len(origins.imported_marks(task)) for task in tasks
        ),
        "annotations copied from predictions are no person's, and neither vote nor cost": sum(
            map(origins.is_copied_prediction, annotations)
        ),
        "answers that began as a prediction count, but people who accept the same prediction "
        "agree even when it is wrong. For independent answers, turn off the project's "
        "prelabelling": sum(answer.is_from_prediction for answer in every_answer),
        "annotations without exactly one of the job's labels cost, but do not vote": sum(
            not label_of(answer, labels) for answer in every_answer
        ),
        "an account's further annotations of a task cost, but do not vote. An import gives an "
        "annotation to the importer unless it has `completed_by`": sum(
            len(of_task) - len({annotation.account for annotation in of_task})
            for of_task in answers
        ),
    }
    return ((text, f"{text} ({count:,} so far)") for text, count in counts.items() if count)
