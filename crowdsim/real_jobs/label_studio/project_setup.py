"""Tying a job to its project: starting one from the project, or checking that the two match."""

import attrs

from crowdsim.common.errors import InputError, listed
from crowdsim.common.text import counted
from crowdsim.labels.reading.spelling import label_key
from crowdsim.real_jobs.journal.job_state import JobState
from crowdsim.real_jobs.journal.storage import Event
from crowdsim.real_jobs.label_studio.answer_origins import Origins
from crowdsim.real_jobs.label_studio.project_copy import Mirror
from crowdsim.real_jobs.name_lookup import Names
from crowdsim.real_jobs.setup.policy_options import PolicyOptions, chosen_policy, with_options
from crowdsim.real_jobs.setup.start import first_events

_DEFAULT_STRATEGY = "bayes-guard"


def events_of_project(
    mirror: Mirror, origins: Origins, project: int, given: PolicyOptions
) -> list[Event]:
    if given.get("policy") is None and given.get("strategy") is None:
        given = {**given, "strategy": _DEFAULT_STRATEGY}
    terms, plugins = chosen_policy(given)
    terms = with_options(terms, mirror.project.options, "the project")
    check_one_crowd(list(terms.prices))
    labels = Names(terms.options, label_key)
    truths = {name: origins.truth(task, labels) for name, task in mirror.tasks.items()}
    gold = {name: truth for name, truth in truths.items() if truth}
    events = first_events(
        attrs.evolve(terms, rounds=None), plugins, given.get("seed"), mirror.items(), gold
    )
    return [*events, _studio_event(mirror, project, owns_items=True)]


def _studio_event(mirror: Mirror, project: int, *, owns_items: bool) -> Event:
    own = {"created_at": mirror.project.created_at, "question": mirror.project.question}
    return Event("studio", {"project": project, **own, "owns_items": owns_items})


def check_one_crowd(crowds: list[str]) -> None:
    if len(crowds) > 1:
        raise InputError(
            f"the policy chooses between {listed(crowds)}, but a project has one queue for "
            "everybody; run this job by files, with `crowdsim job start`"
        )


def attach(record: JobState, mirror: Mirror, project: int) -> None:
    """A job follows one project, and one question of it, for good."""
    if record.studio is not None:
        event = _studio_event(mirror, project, owns_items=record.studio["owns_items"])
        if event.details != record.studio:
            raise InputError(
                f"{record.folder}: follows the question {listed([record.studio['question']])} of "
                f"project {record.studio['project']}, made {record.studio['created_at'][:10]}; "
                "use a new folder for another project or question"
            )
        return
    terms = record.settings.terms
    if record.batches or record.answers:
        raise InputError(f"{record.folder}: is being run by files; use `crowdsim job next`")
    check_one_crowd(list(terms.prices))
    if with_options(terms, mirror.project.options, "the project").options != terms.options:
        raise InputError(
            f"the project's labels are {listed(mirror.project.options)}, but the job's are "
            + listed(terms.options)
        )
    if lacking := [task for task in record.items if task not in mirror.tasks]:
        raise InputError(
            f"the project lacks {counted(len(lacking), 'item')} of the job: {listed(lacking, 5)}"
        )
    record.add(_studio_event(mirror, project, owns_items=False))
