"""Fixtures and small helpers that several files of tests of real jobs share."""

import pytest

from crowdsim import job as jobs
from fake_platform import Platform, rows_of, start

TASKS = [f"t{n}" for n in range(10)]

MTURK = ("HITId", "AssignmentId", "WorkerId", "AssignmentStatus", "Input.task", "Answer.label")

STUDIO = ("annotation_id", "annotator", "id", "lead_time", "pet", "task")


def facts(job):
    """The job's figures and labels, for comparing two states of it."""
    found = jobs.status(job, report=False)
    keys = ("round", "done", "answers", "spent", "held", "budget", "tasks", "params", "by_round")
    return {key: found[key] for key in keys}, jobs.labels(job)["labels"]


def wanted(step):
    """By task: the answers that the step's batch asks for."""
    return {row["task"]: int(row["answers_wanted"]) for row in rows_of(step["batch"])}


@pytest.fixture
def out(tmp_path):
    """A job with its first batch out, the platform, and the answers to that batch."""
    job, platform = start(tmp_path), Platform(tmp_path)
    return job, platform, platform.answers(jobs.next(job)["batch"])


def mturk(answers):
    """The header and the rows of an MTurk export of these answers."""
    header = ("HITId", "AssignmentId", "WorkerId", "Input.task", "Input.label", "Answer.pet.label")
    return header, [(f"H{n}", f"A{n}", w, t, "cat", a) for n, (t, w, a) in enumerate(answers)]


def workers(job):
    """The number of answers that each worker is paid for."""
    return {one["worker"]: one["answers"] for one in jobs.workers(job)["workers"]}


@pytest.fixture
def job(tmp_path):
    """A job of the ten `TASKS`, whose first batch asks for two answers to each."""
    jobs.next(job := start(tmp_path, tasks=10, params={"overlap": 2}))
    return job
