"""What `serve` tells the user: how far the job is, what it waits for, and what it has noticed."""

from collections.abc import Iterator

from crowdsim.common.errors import listed, shown
from crowdsim.common.number_formats import money
from crowdsim.common.text import counted
from crowdsim.labels.reading.spelling import label_key
from crowdsim.real_jobs.label_studio.answer_origins import ANSWERS, label_of
from crowdsim.real_jobs.label_studio.sync_step import HOW_UNASKED, Follower
from crowdsim.real_jobs.name_lookup import Names

_MOST_NAMED = 5


def progress_line(follower: Follower) -> str:
    state, wanted = follower.replay.planner.state, follower.wanted()
    return (
        f"{state.job_spec.tasks - state.undecided:,} of {counted(state.job_spec.tasks, 'task')} "
        f"decided, with {counted(len(follower.record.answers), 'answer')}"
        + f"; waiting for {wanted.total():,} more on {counted(len(wanted), 'task')}"
        * bool(wanted)
    )


def why_waiting(follower: Follower) -> str | None:
    """Who can answer the open tasks, and what to do if they never will."""
    if not (wanted := follower.wanted()):
        return None
    people, labellers = follower.mirror.people, follower.labellers()
    authors = [follower.mirror.tasks[name].authors for name in wanted]
    able = [who for who in people if any(who not in own for own in authors)]
    parts = [
        f"waiting for {counted(wanted.total(), 'answer')} to {counted(len(wanted), 'task')} "
        f"({listed(wanted, _MOST_NAMED)})"
    ]
    if active := [people[who] for who in able if who in labellers]:
        parts.append(f"Of those who have labelled, {listed(active, _MOST_NAMED)} can still answer")
    if idle := [people[who] for who in able if who not in labellers]:
        parts.append(f"No label has come from {listed(idle, _MOST_NAMED)} so far")
    if not able:
        parts.append("Everybody with an account has answered or skipped them")
    if 0 < (most := max(len(own & labellers) for own in authors)) < follower.team:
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


def notes(follower: Follower) -> dict[str, str]:
    """By subject, so that a note need not be said again whenever its figures change."""
    return dict([*_on_money(follower), *_on_tasks(follower), *_on_annotations(follower)])


def _on_money(follower: Follower) -> Iterator[tuple[str, str]]:
    mirror, spent = follower.mirror, follower.replay.spent
    budget = follower.record.settings.terms.policy.budget
    if not budget and (problem := mirror.project.why_unlimited()):
        yield "queue", problem
    if budget and spent > budget:
        yield "budget", f"the annotations cost {money(spent)}, over the budget of {money(budget)}"
    if follower.unasked:
        count = counted(follower.unasked, "annotation")
        yield "unasked", f"{count} came that the job had not asked for. {HOW_UNASKED}"
    if budget and mirror.has_sorted_tab:
        yield (
            "tab",
            "a tab of the Data Manager is sorted or filtered, and labelling in its order can "
            f"exceed the budget. {HOW_UNASKED}",
        )


def _on_tasks(follower: Follower) -> Iterator[tuple[str, str]]:
    record, tasks, news = follower.record, follower.mirror.tasks, follower.news
    if strangers := [name for name in tasks if name not in record]:
        names = listed(strangers, _MOST_NAMED)
        yield "strangers", f"ignored, as they are not the job's items: {names}"
    if news.renamed:
        yield (
            "renamed",
            "new tasks have taken the ids of deleted ones, whose answers are now under "
            + listed(news.renamed, _MOST_NAMED),
        )
    if record.ended == "done":
        answered = {follower.replay.tasks[answer.task] for answer in follower.replay.answers}
        if blank := [name for name in record.tasks() if name not in answered]:
            yield (
                "blank",
                f"{counted(len(blank), 'task')} ended with no answer, having been deleted or "
                f"passed over by everybody: {listed(blank, _MOST_NAMED)}",
            )
    if record.annotators and (count := follower.replay.planner.given_up):
        yield (
            "given up",
            f"{counted(count, 'answer')} that the policy wanted will not be asked for, because "
            f"--annotators {record.annotators} says that nobody is left to give them. People named "
            "in an import count toward that number, and a higher one reopens the tasks",
        )
    if count := sum(task.has_prediction for task in tasks.values()):
        yield "predictions", f"the job does not use the predictions on {counted(count, 'task')}"
    for label in news.added_labels:
        yield f"label {label}", f"the new choice {shown(label)} is now one of the job's labels"
    for label, why in news.refused_labels.items():
        yield f"label {label}", f"the new choice {shown(label)} cannot be a label: {why}"


def _on_annotations(follower: Follower) -> Iterator[tuple[str, str]]:
    record, origins = follower.record, follower.origins
    labels = Names(record.settings.terms.options, label_key)
    tasks = [task for name, task in follower.mirror.tasks.items() if name in record]
    answers = list(map(origins.answers, tasks))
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
            origins.is_models(one) for task in tasks for one in task.annotations
        ),
        "answers that began as a prediction count, but people who accept the same prediction "
        "agree even when it is wrong. For independent answers, turn off the project's "
        "prelabelling": sum(one.is_from_prediction for own in answers for one in own),
        "annotations without exactly one of the job's labels cost, but do not vote": sum(
            not label_of(one, labels) for own in answers for one in own
        ),
        "an account's further annotations of a task cost, but do not vote. An import gives an "
        "annotation to the importer unless it has `completed_by`": sum(
            len(own) - len({one.who for one in own}) for own in answers
        ),
    }
    return ((text, f"{text} ({count:,} so far)") for text, count in counts.items() if count)
