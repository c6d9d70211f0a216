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
from crowdsim.real_jobs.journal import sqlite_storage
from fake_platform import error, labels, other, start, truth, write
from helpers import command
from label_studio_server import CONFIG, PROGRAM, Person, Server, result, under

pytestmark = [
    pytest.mark.label_studio,
    pytest.mark.filterwarnings("ignore::DeprecationWarning:label_studio_sdk"),
    pytest.mark.skipif(
        not PROGRAM.exists() and "LABEL_STUDIO_VENV" not in os.environ,
        reason="`make test-label-studio` installs the server",
    ),
]
TOKEN = "LABEL_STUDIO_API_KEY"
ONE_EACH = {"strategy": "fixed-overlap", "params": {"overlap": 1}}
WITH_BIRD = CONFIG.replace("</Choices>", '<Choice value="bird"/></Choices>')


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


def item(name, *answers, **more):
    """For an import. An answer is a label, or a person and a label."""
    annotations = [
        {"result": result(one)}
        if isinstance(one, str)
        else {"completed_by": one[0].id, "result": result(one[1])}
        for one in answers
    ]
    return {"data": {"id": name, "text": f"text of {name}"}, "annotations": annotations, **more}


def drain(person, project, label, **more):
    """Label all that the queue offers. Says how many that was."""
    count = 0
    while task := person.next_task(project):
        count += bool(person.annotate(task["id"], label, **more))
    return count


def replace_tasks(server, project, items):
    """Returns the numbers, which the new tasks have taken over."""
    numbers = sorted(task["id"] for task in server.owner.tasks(project))
    server.owner.act(project, "delete_tasks")
    server.owner.call("POST", f"/api/projects/{project}/import", items)
    assert sorted(task["id"] for task in server.owner.tasks(project)) == numbers
    return list(map(str, numbers))


def noted(found, words):
    return any(words in note for note in found["notes"])


def as_first_released(job):
    """Leave out of the journal what the first release of `serve` did not write."""
    events = [event for event in sqlite_storage.read(job) if event.kind != "origins"]
    (job / sqlite_storage.JOURNAL).unlink()
    sqlite_storage.create(job, events)


def test_imported_annotations_are_answers_and_not_gold(server, step, tmp_path):
    (a, b, c, d, *_), job = server.people, tmp_path / "job"
    items = [
        item("one", "cat"),
        item("three", (a, "cat"), (b, "dog"), (c, "dog")),
        item("unnamed", "cat", "dog"),
    ]
    project = server.owner.new_project(items)
    found = step(project, strategy="fixed-overlap", id="id")
    assert (found["answers"], jobs.status(job, report=False)["gold"]) == (6, 0)
    assert labels(job) == {"one": "cat", "three": "dog", "unnamed": "cat"}
    assert noted(found, "--imported gold")
    assert noted(found, "completed_by")
    # An edit leaves the mark, and hides that the annotation was imported.
    (edited,) = min(server.owner.tasks(project), key=lambda task: task["id"])["annotations"]
    server.owner.call("PATCH", f"/api/annotations/{edited['id']}/", {"result": result("dog")})
    step(project)
    assert (labels(job)["one"], jobs.status(job, report=False)["gold"]) == ("dog", 0)
    for person, count, is_done in ((a, 2, False), (b, 2, True), (d, 0, True)):
        assert (drain(person, project, "dog"), step(project)["done"]) == (count, is_done)


def test_imported_annotations_are_gold_on_request_where_they_agree(server, step, tmp_path):
    (a, b, *_), job = server.people, tmp_path / "job"
    items = [item("one", "cat"), item("two", (a, "cat"), (b, "dog")), item("none")]
    project = server.owner.new_project(items)
    with pytest.raises(crowdsim.InputError, match="--imported"):
        step(project, imported="truths")
    step(project, strategy="fixed-overlap", id="id", imported="gold")
    assert (step(project)["answers"], jobs.status(job, report=False)["gold"]) == (2, 1)
    as_first_released(job)
    assert noted(step(project), "--imported answers")
    assert jobs.status(job, report=False)["gold"] == 1
    assert step(project, imported="answers")["answers"] == 3
    assert jobs.status(job, report=False)["gold"] == 0


def test_an_import_by_the_owner_does_not_stand_in_for_an_annotator(server, step):
    imported = {"result": result("cat"), "ground_truth": False}
    project = server.owner.new_project([item("t0", annotations=[imported])])
    step(project, strategy="fixed-overlap", annotators=2)
    for person, is_done in zip(server.people, (False, True), strict=False):
        assert drain(person, project, "cat") == 1
        assert step(project)["done"] == is_done


@pytest.mark.parametrize("is_older", [False, True])
def test_new_tasks_with_the_numbers_of_deleted_ones_are_new(server, step, tmp_path, is_older):
    project, person, job = new_project(server, 3), server.people[0], tmp_path / "job"
    step(project, **ONE_EACH)
    person.annotate(person.next_task(project)["id"], "cat")
    step(project)
    jobs.audit(job)
    if is_older:
        as_first_released(job)
    numbers = replace_tasks(server, project, [item(f"new{n}") for n in range(3)])
    assert noted(step(project, dry_run=True), f"{numbers[0]} (deleted)")
    assert not step(project)["done"]
    assert labels(job) == {f"{numbers[0]} (deleted)": "cat", **dict.fromkeys(numbers)}
    assert drain(person, project, "dog") == 3
    found = step(project)
    assert (found["ended"], found["spent"]) == ("done", 4)
    checked = write(
        tmp_path / "checked.csv", ("task", "truth"), [(f"{numbers[0]} (deleted)", "cat")]
    )
    assert jobs.audit(job, checked=checked)["checked"] == 1
    assert labels(job) == {f"{numbers[0]} (deleted)": "cat", **dict.fromkeys(numbers, "dog")}


def test_a_running_job_tells_reused_task_and_annotation_numbers_apart(server, step, tmp_path):
    def answered(name, label):
        return item(name, annotations=[{"result": result(label), "ground_truth": False}])

    project, numbers = server.owner.new_project([answered("a", "cat"), item("b")]), []

    def replace_once(_line):
        if not numbers:
            items = [answered("c", "dog"), answered("d", "dog")]
            numbers.extend(replace_tasks(server, project, items))

    found = step(project, **ONE_EACH, once=False, every=0.05, progress=replace_once)
    assert (found["ended"], found["spent"]) == ("done", 3)
    expected = {f"{numbers[0]} (deleted)": "cat", **dict.fromkeys(numbers, "dog")}
    assert labels(tmp_path / "job") == expected


def test_items_that_are_deleted_and_imported_again_are_labelled(server, step, tmp_path):
    project, job = new_project(server, 3), tmp_path / "job"
    gold = write(tmp_path / "gold.csv", ("id", "truth"), [("t0", "cat")])
    start(tmp_path, tasks=3, params={"overlap": 1}, gold=gold)
    step(project)
    server.owner.act(project, "delete_tasks")
    assert noted(step(project), "2 tasks ended with no answer")
    server.owner.call("POST", f"/api/projects/{project}/import", [item(f"t{n}") for n in range(3)])
    assert not step(project)["done"]
    drain(server.people[0], project, "dog")
    assert step(project)["done"]
    assert labels(job) == {"t0": "cat", "t1": "dog", "t2": "dog"}


def test_a_choice_that_is_added_becomes_a_label(server, step, tmp_path):
    project, made = new_project(server, 4), 0
    step(project, **ONE_EACH, budget=2)
    server.owner.call("PATCH", f"/api/projects/{project}/", {"label_config": WITH_BIRD})
    for person in server.people[:3]:
        made += drain(person, project, "bird")
        found = step(project)
    assert (made, found["spent"], found["ended"]) == (2, 2, "budget")
    assert list(labels(tmp_path / "job").values()).count("bird") == 2


def test_a_choice_that_the_policy_cannot_take_still_costs(server, step, tmp_path):
    project, policy = new_project(server, 1), tmp_path / "policy.toml"
    policy.write_text(
        'options = ["cat", "dog"]\nmistake_costs = [[0, 1], [5, 0]]\n'
        '[policy]\nstrategy = "fixed-overlap"\n'
    )
    step(project, policy=policy, budget=1)
    server.owner.call("PATCH", f"/api/projects/{project}/", {"label_config": WITH_BIRD})
    drain(server.people[0], project, "bird")
    found = step(project)
    assert (found["spent"], found["ended"]) == (1, "budget")
    assert noted(found, "'bird' cannot be a label")


@pytest.mark.parametrize("chosen", [result("cat", "dog"), []])
def test_an_annotation_without_one_choice_costs_but_does_not_vote(server, step, tmp_path, chosen):
    config = CONFIG.replace("<Choices ", '<Choices choice="multiple" ')
    project, job, made = new_project(server, 4, config=config), tmp_path / "job", 0
    step(project, **ONE_EACH, budget=2)
    for person in server.people[:3]:
        made += drain(person, project, None, result=chosen)
        found = step(project)
    assert (made, found["spent"], found["ended"]) == (2, 2, "budget")
    assert set(labels(job).values()) == {None}
    first = next(one for task in server.owner.tasks(project) for one in task["annotations"])
    server.owner.call("PATCH", f"/api/annotations/{first['id']}/", {"result": result("cat")})
    assert (step(project)["spent"], set(labels(job).values())) == (2, {"cat", None})


def test_ground_truth_does_not_make_room_for_more_answers(server, step):
    project = new_project(server, 2)
    gold = min(task["id"] for task in server.owner.tasks(project))
    server.owner.annotate(gold, "cat", ground_truth=True)
    step(project, **ONE_EACH, budget=2)
    held = [person.next_task(project) for person in server.people[:4]]
    assert len(list(filter(None, held))) == 2


def label_as_displayed(people, project):
    """All take a task at the same moment, and the server gives them the same one."""
    held = [(person, person.next_as_displayed(project)) for person in people]
    return sum(bool(person.annotate(task["id"], "cat")) for person, task in held if task)


@pytest.mark.parametrize("once", [True, False])
def test_a_queue_that_ignores_locks_stops_the_job_within_its_budget(server, step, once):
    project, people = new_project(server, 10), server.people[:3]
    tab = {"project": project, "data": {"title": "sorted", "ordering": ["tasks:id"]}}
    server.owner.call("POST", "/api/dm/views/", tab)
    first = step(project, **ONE_EACH, budget=6)
    made = [label_as_displayed(people, project)] if once else []

    def label_on(line):
        if "decided" in line:
            made.append(label_as_displayed(people, project))

    with pytest.raises(crowdsim.InputError, match=r"spent 3 of 6: 2 annotations .* As Displayed"):
        step(project, once=once, every=0.05, progress=label_on)
    assert (made, label_as_displayed(people, project)) == ([3], 0)
    assert noted(first, "sorted or filtered")
    assert not step(project)["done"]
    assert sum(drain(person, project, "cat") for person in people) == 3
    found = step(project)
    assert (found["ended"], found["spent"]) == ("budget", 6)
    step(project, budget=12)
    assert drain(people[0], project, "cat") == 6
    assert step(project)["ended"] == "done"


def test_extra_annotations_that_the_budget_covers_are_only_noted(server, step):
    project = new_project(server, 2)
    step(project, **ONE_EACH, budget=4)
    label_as_displayed(server.people[:3], project)
    assert noted(step(project), "2 annotations came that the job had not asked for")
    label_as_displayed(server.people[:3], project)
    with pytest.raises(crowdsim.InputError, match="spent 6 of 4"):
        step(project)
    assert noted(step(project), "over the budget of 4")


@pytest.mark.parametrize(
    "setting", [{"skip_queue": "REQUEUE_FOR_ME"}, {"annotator_evaluation_enabled": True}]
)
def test_a_setting_that_defeats_the_budget_stops_the_job(server, step, setting):
    project = new_project(server, 1)
    step(project, **ONE_EACH, budget=1)
    server.owner.call("PATCH", f"/api/projects/{project}/", setting)
    with pytest.raises(crowdsim.InputError, match="could exceed its budget"):
        step(project)
    assert not server.people[0].next_task(project)


def test_a_wait_for_an_abandoned_task_is_explained(server, step):
    project, (leaver, stayer, *_), said = new_project(server, 2), server.people, []
    step(project, **ONE_EACH)
    held = leaver.next_task(project)["id"]
    assert drain(stayer, project, "cat") == 1
    assert noted(step(project), f"waiting for 1 answer to 1 task ('{held}')")

    def follow_the_advice(line):
        said.append(line)
        if "locks it for 24 hours" in line:
            stayer.annotate(held, "cat")

    assert step(project, once=False, every=0.05, progress=follow_the_advice)["done"]
    assert said[0] == "1 of 2 tasks decided, with 1 answer; waiting for 1 more on 1 task"


def test_a_wait_for_an_owner_who_never_labels_is_explained(server, step):
    project = new_project(server, 1)
    step(project, strategy="fixed-overlap", params={"overlap": 10})
    for person in server.people:
        drain(person, project, "cat")
    found = step(project)
    assert noted(found, f"No label has come from '{server.owner.email}'")
    assert noted(found, "--annotators 9")
    assert step(project, annotators=9)["done"]


def test_a_prediction_is_no_persons_answer(server, step, tmp_path):
    predictions = [{"result": result("dog"), "model_version": "first"}]
    project = server.owner.new_project([item("t0", predictions=predictions)])
    person, said = server.people[0], []
    server.owner.act(project, "predictions_to_annotations")
    found = step(project, **ONE_EACH, id="id")
    assert (found["answers"], found["done"]) == (0, False)
    assert noted(found, "copied from predictions")

    def correct_the_prediction(line):
        said.append(line)
        if task := person.next_task(project):
            person.annotate(task["id"], "cat", parent_prediction=task["predictions"][0]["id"])

    found = step(project, once=False, every=0.05, progress=correct_the_prediction)
    assert said[0] == "Note: the job does not use the predictions on 1 task"
    assert noted(found, "began as a prediction")
    # The copy then no longer says where it came from.
    server.owner.act(project, "delete_tasks_predictions")
    assert (step(project)["answers"], labels(tmp_path / "job")) == (1, {"t0": "cat"})


@pytest.mark.parametrize(
    ("prefix", "page"), [("/tools/studio", ""), ("/projects/studio", "/projects/1/data")]
)
def test_the_token_stays_under_the_servers_path(server, step, monkeypatch, prefix, page):
    monkeypatch.setenv(TOKEN, server.personal)
    project = new_project(server, 1)
    with under(prefix, server) as (url, paths):
        step(project, label_studio=url + page, strategy="fixed-overlap")
    assert paths[0] == f"{prefix}/api/token/refresh/"
    assert all(path.startswith(f"{prefix}/api/") for path in paths)
    assert server.owner.tasks(project)[0]["id"] == server.people[0].next_task(project)["id"]


def test_money_is_not_held_for_answers_that_a_new_choice_makes_needless(server, step):
    project = new_project(server, 3)
    step(project, budget=6)
    server.owner.call("PATCH", f"/api/projects/{project}/", {"label_config": WITH_BIRD})
    for person in server.people[:3]:
        drain(person, project, "bird")
        found = step(project)
    assert (found["done"], found["spent"]) == (True, 6)


def test_a_lower_overlap_closes_tasks_and_frees_their_money(server, step, tmp_path):
    project, (a, b, c, *_) = new_project(server, 2), server.people
    step(project, strategy="fixed-overlap", budget=6)
    drain(a, project, "cat")
    jobs.change(tmp_path / "job", params={"overlap": 2})
    step(project)
    assert [drain(person, project, "cat") for person in (b, c)] == [2, 0]
    server.owner.call("POST", f"/api/projects/{project}/import", [item("new")])
    assert not step(project)["done"]
    assert [drain(person, project, "cat") for person in (a, b)] == [1, 1]
    assert [step(project)[key] for key in ("ended", "spent")] == ["done", 6]


def test_a_lowered_budget_is_not_raised_in_silence(server, step, tmp_path):
    step(project := new_project(server, 3), **ONE_EACH, budget=3)
    jobs.change(tmp_path / "job", budget=1)
    drain(server.people[0], project, "cat")
    assert noted(step(project), "over the budget of 1")
    assert noted(step(project, budget=3), "from 1 to 3")


def test_tasks_that_an_import_uses_up_the_team_for_are_pointed_out(server, step):
    a, b, c, *_ = server.people
    project = server.owner.new_project([item("t0", (a, "cat"), (b, "dog"))])
    assert noted(step(project, strategy="fixed-overlap", annotators=2), "named in an import")
    assert not step(project, annotators=3)["done"]
    assert drain(c, project, "dog") == 1


def test_an_imported_annotation_can_be_made_gold_by_hand(server, step, tmp_path):
    a, b, c, *_ = server.people
    project = server.owner.new_project([item("t0", (a, "cat"), (b, "cat"), (c, "dog")), item("t1")])
    step(project, strategy="fixed-overlap", id="id")
    annotations = min(server.owner.tasks(project), key=lambda task: task["id"])["annotations"]
    last = max(one["id"] for one in annotations)
    for is_truth in (False, True):
        server.owner.call("PATCH", f"/api/annotations/{last}/", {"ground_truth": is_truth})
        step(project)
        assert labels(tmp_path / "job")["t0"] == ("dog" if is_truth else "cat")


@pytest.mark.parametrize(("budget", "open_tasks"), [(None, 3), (3, 1)])
def test_gold_stays_open_unless_real_work_needs_its_money(server, step, budget, open_tasks):
    project, (a, b, *_) = new_project(server, 3), server.people
    last = max(task["id"] for task in server.owner.tasks(project))
    server.owner.annotate(last, "cat", ground_truth=True)
    step(project, strategy="adaptive-stopping", budget=budget)
    for _ in range(2):
        a.annotate(a.next_task(project)["id"], "cat")
    assert not step(project)["done"]
    assert drain(b, project, "cat") == open_tasks


def test_a_task_that_was_given_up_opens_again_when_its_annotations_are_deleted(server, step):
    project, person = new_project(server, 2), server.people[0]
    step(project, strategy="fixed-overlap", annotators=1)
    drain(person, project, "cat")
    assert step(project)["done"]
    server.owner.act(project, "delete_tasks_annotations")
    assert not step(project)["done"]
    assert drain(person, project, "dog") == 2
