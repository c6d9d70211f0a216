"""`job serve` against a real Label Studio."""

import functools
import itertools
import os
import random
import subprocess
import time

import numpy as np
import pytest

import crowdsim
from crowdsim import job as jobs
from helpers import command
from label_studio import PROGRAM, Person, Server, result
from playing import error, labels, other, start, truth

pytestmark = [
    pytest.mark.label_studio,
    pytest.mark.filterwarnings("ignore::DeprecationWarning:label_studio_sdk"),
    pytest.mark.skipif(
        not PROGRAM.exists() and "LABEL_STUDIO_VENV" not in os.environ,
        reason="`make test-label-studio` installs the server",
    ),
]
TOKEN = "LABEL_STUDIO_API_KEY"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("label-studio"))
    try:
        server.start()
        server.owner = owner = Person(server, "owner")
        server.people = [Person(server, f"person{number}") for number in range(9)]
        both = {"api_tokens_enabled": True, "legacy_api_tokens_enabled": True}
        owner.call("POST", "/api/jwt/settings", both)
        server.personal = owner.call("POST", "/api/token/")["token"]
        server.legacy = owner.call("GET", "/api/current-user/token")["token"]
        yield server
    finally:
        server.stop()


@pytest.fixture
def step(server, tmp_path, monkeypatch):
    monkeypatch.setenv(TOKEN, server.legacy)

    def once(project, **settings):
        settings = {"label_studio": server.url, "once": True, **settings}
        return jobs.serve(tmp_path / "job", project=project, **settings)

    return once


def new_project(server, tasks, **settings):
    items = [{"id": f"t{number}", "text": f"text {number}"} for number in range(tasks)]
    return server.owner.new_project(items, **settings)


def majority_error(accuracies, overlap):
    """Exactly, over every team of that size."""
    teams = list(itertools.combinations(accuracies, overlap))
    rights = (
        functools.reduce(np.convolve, ([1 - one, one] for one in team), [1]) for team in teams
    )
    return sum(sum(chances[: (overlap + 1) // 2]) for chances in rights) / len(teams)


def test_scripted_people_are_led_to_the_end_through_a_kill_and_a_restart(server, tmp_path):
    tasks, accuracies, rng = 150, [0.95, 0.95, 0.5] * 3, random.Random(1)
    project, job, output = new_project(server, tasks), tmp_path / "job", tmp_path / "output"
    flags = ("--label-studio", server.url, "--project", project, "--id", "id", "--every", 0.3)
    flags += ("--annotators", 9, "--strategy", "bayes-guard", "--param", "confidence=0.98")
    beliefs = {
        (f"t{n}", person): truth(f"t{n}") if rng.random() < accuracy else other(truth(f"t{n}"))
        for n in range(tasks)
        for person, accuracy in zip(server.people, accuracies, strict=True)
    }

    def serving():
        with output.open("a") as file:
            environment = {**os.environ, TOKEN: server.personal}
            return subprocess.Popen(
                command("job", "serve", job, *flags), env=environment, stdout=file, stderr=file
            )

    def crash():
        process.kill()
        process.wait()
        return serving()

    def restart():
        server.stop()
        server.start()
        return process

    process, made, mishaps = serving(), {}, {120: crash, 330: restart}
    try:
        for _ in range(3000):
            if process.poll() is not None:
                break
            before = len(made)
            for person in server.people:
                if task := person.next_task(project):
                    label = beliefs[task["data"]["id"], person]
                    made[person.annotate(task["id"], label)] = result(label)
                    process = mishaps.pop(len(made), lambda same=process: same)()
            time.sleep(0.2 * (len(made) == before))
    finally:
        process.kill()
    assert (process.wait(), mishaps) == (0, {}), output.read_text()
    assert "trying again" in output.read_text()

    stored = {
        one["id"]: one["result"]
        for task in server.owner.tasks(project)
        for one in task["annotations"]
    }
    assert stored == made
    assert jobs.status(job, report=False)["answers"] == len(made)
    assert not any(person.next_task(project) for person in server.people)
    needed = next((n for n in (1, 3, 5, 7) if majority_error(accuracies, n) <= error(job)), 9)
    print(f"{len(made)} annotations, error {error(job):.1%}; fixed overlap needs {needed * tasks}")
    assert len(made) < needed * tasks
    for path in [output, *filter(os.path.isfile, job.rglob("*"))]:
        assert server.personal.encode() not in path.read_bytes()


def test_a_dry_run_changes_nothing_here_or_there(server, step, tmp_path):
    project = new_project(server, 90)
    before = server.owner.tasks(project)
    changes = step(project, strategy="fixed-overlap", dry_run=True)["changes"]
    assert [(one["overlap"], one["is_labeled"]) for one in changes] == [(3, False)] * 90
    assert server.owner.tasks(project) == before
    assert not (tmp_path / "job").exists()


@pytest.mark.parametrize("skips", ["REQUEUE_FOR_OTHERS", "REQUEUE_FOR_ME", "IGNORE_SKIPPED"])
def test_a_skip_is_no_answer_and_the_task_goes_to_another(server, step, skips):
    project, (first, second, *_) = new_project(server, 1, skip_queue=skips), server.people
    step(project, strategy="fixed-overlap", params={"overlap": 1})
    first.annotate(first.next_task(project)["id"], None, was_cancelled=True)
    assert step(project)["answers"] == 0
    second.annotate(second.next_task(project)["id"], "cat")
    assert step(project)["done"]


def test_edits_deletions_and_new_tasks_are_followed(server, step, tmp_path):
    project, person, job = new_project(server, 2), server.people[0], tmp_path / "job"
    step(project, strategy="fixed-overlap", params={"overlap": 1}, id="id")
    first, second = (person.annotate(person.next_task(project)["id"], "cat") for _ in range(2))
    assert step(project)["done"]
    person.call("PATCH", f"/api/annotations/{second}/", {"result": result("dog")})
    person.call("DELETE", f"/api/annotations/{first}/")
    server.owner.call("POST", f"/api/projects/{project}/import", [{"id": "t2", "text": "new"}])
    found = step(project)
    assert (found["done"], found["spent"]) == (False, 2)
    assert labels(job) == {"t0": None, "t1": "dog", "t2": None}
    person.annotate(person.next_task(project)["id"], "cat")
    server.owner.call("DELETE", f"/api/tasks/{person.next_task(project)['id']}/")
    assert step(project)["done"]
    assert labels(job) == {"t0": "cat", "t1": "dog", "t2": None}


def test_ground_truth_is_gold_and_is_served_like_any_task(server, step, tmp_path):
    project, person = new_project(server, 5), server.people[0]
    gold = min(task["id"] for task in server.owner.tasks(project))
    server.owner.annotate(gold, "cat", ground_truth=True)
    step(project, strategy="fixed-overlap", params={"overlap": 1})
    while task := person.next_task(project):
        person.annotate(task["id"], "dog")
    assert step(project)["answers"] == 5
    (worker,) = jobs.workers(tmp_path / "job")["workers"]
    assert (worker["worker"], worker["gold"], worker["gold_right"]) == (person.email, 1, 0)
    assert labels(tmp_path / "job")[str(gold)] == "cat"


def test_the_queue_hands_out_no_more_than_the_budget(server, step):
    project, made = new_project(server, 10), 0
    step(project, strategy="fixed-overlap", budget=0.6, price=0.1)
    for person in server.people[:2]:
        while task := person.next_task(project):
            made += bool(person.annotate(task["id"], "cat"))
    assert (made, step(project)["ended"]) == (6, "budget")
    assert not step(project, budget=1)["done"]


def test_a_small_team_is_no_dead_end(server, step, tmp_path):
    project = new_project(server, 3)
    start(tmp_path, tasks=3)
    step(project)
    for person in server.people[:2]:
        while task := person.next_task(project):
            person.annotate(task["id"], truth(task["data"]["id"]))
    assert "--annotators 2" in step(project)["notes"][0]
    assert step(project, annotators=2)["done"]
    assert error(tmp_path / "job") == 0
    assert not step(project, annotators=3)["done"]
    assert server.people[2].next_task(project)
    with pytest.raises(crowdsim.InputError, match="another project or question"):
        step(new_project(server, 3))
    with pytest.raises(crowdsim.InputError, match="another policy"):
        step(project, price=5)


def test_a_wrong_token_or_project_is_a_clear_error(server, invoke, monkeypatch):
    for token, project, cause in (
        ("not-the-token", 1, "refuses the token"),
        (server.personal[:-4] + "AAAA", 1, "refuses the token"),
        ("two\nlines", 1, TOKEN),
        (server.legacy, 9999, "has no project 9999"),
    ):
        monkeypatch.setenv(TOKEN, token)
        status, _, errors = invoke(
            "job", "serve", "j", "--label-studio", server.url, "--project", project
        )
        assert (status, cause in errors, token in errors) == (2, True, False), errors
