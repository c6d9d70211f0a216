"""Tying a job to its project: starting one from the project, or checking that the two match."""

import attrs

from crowdsim.common.errors import InputError, quoted_list
from crowdsim.common.text import counted
from crowdsim.labels.reading.spelling import label_key
from crowdsim.real_jobs.journal.events import JournalEvent, ProjectEvent
from crowdsim.real_jobs.journal.job_state import JobState
from crowdsim.real_jobs.label_studio.answer_origins import AnswerOrigins
from crowdsim.real_jobs.label_studio.project_cache import ProjectCache
from crowdsim.real_jobs.name_lookup import NameLookup
from crowdsim.real_jobs.setup.policy_options import PolicyOptions, chosen_policy, with_options
from crowdsim.real_jobs.setup.start import first_events

_DEFAULT_STRATEGY = "bayes-guard"


def events_of_project(
    project_cache: ProjectCache, origins: AnswerOrigins, project: int, given: PolicyOptions
) -> list[JournalEvent]:
    """The first events of a job that takes its items, labels and gold from the project."""
    if given.get("policy") is None and given.get("strategy") is None:
        given = {**given, "strategy": _DEFAULT_STRATEGY}
    policy_file, plugins = chosen_policy(given)
    policy_file = with_options(policy_file, project_cache.project.options, "the project")
    check_one_crowd(list(policy_file.prices))
    labels = NameLookup(policy_file.options, label_key)
    truths = {name: origins.truth(task, labels) for name, task in project_cache.tasks.items()}
    gold = {name: truth for name, truth in truths.items() if truth}
    events = first_events(
        attrs.evolve(policy_file, rounds=None),
        plugins,
        given.get("seed"),
        project_cache.items(),
        gold,
    )
    return [*events, _project_event(project_cache, project, owns_items=True)]


def _project_event(project_cache: ProjectCache, project: int, *, owns_items: bool) -> ProjectEvent:
    return ProjectEvent(
        {
            "project": project,
            "created_at": project_cache.project.created_at,
            "question": project_cache.project.question,
            "owns_items": owns_items,
        }
    )


def check_one_crowd(crowds: list[str]) -> None:
    """Refuse a policy with several crowds, which a project cannot tell apart."""
    if len(crowds) > 1:
        raise InputError(
            f"the policy chooses between {quoted_list(crowds)}, but a project has one queue for "
            "everybody; run this job by files, with `crowdsim job start`"
        )


def attach_to_project(job: JobState, project_cache: ProjectCache, project: int) -> None:
    """Tie the job to the project, or check that it is. It follows one question of it for good."""
    if (followed := job.project) is not None:
        event = _project_event(project_cache, project, owns_items=followed["owns_items"])
        if event.details != followed:
            raise InputError(
                f"{job.folder}: follows the question {quoted_list([followed['question']])} of "
                f"project {followed['project']}, made {followed['created_at'][:10]}; "
                "use a new folder for another project or question"
            )
        return
    policy_file = job.settings.policy_file
    if job.batches or job.answers:
        raise InputError(f"{job.folder}: is being run by files; use `crowdsim job next`")
    check_one_crowd(list(policy_file.prices))
    widened = with_options(policy_file, project_cache.project.options, "the project")
    if widened.options != policy_file.options:
        raise InputError(
            f"the project's labels are {quoted_list(project_cache.project.options)}, "
            "but the job's are " + quoted_list(policy_file.options)
        )
    if lacking := [task for task in job.items if task not in project_cache.tasks]:
        raise InputError(
            f"the project lacks {counted(len(lacking), 'item')} of the job: "
            f"{quoted_list(lacking, 5)}"
        )
    job.add(_project_event(project_cache, project, owns_items=False))
