"""A real job by files: what goes out, and what may come back."""

import json
from collections import Counter

import hypothesis
import hypothesis.strategies as st
import polars as pl
import pytest

import crowdsim
from crowdsim import job as jobs
from fake_platform import LABELS, Platform, labels, other, rows_of, start, truth, write


@pytest.fixture
def out(tmp_path):
    """A job with its first batch out, the platform, and the answers to that batch."""
    job, platform = start(tmp_path), Platform(tmp_path)
    return job, platform, platform.answers(jobs.next(job)["batch"])


def test_the_commands_take_a_job_from_items_to_labels(invoke, tmp_path):
    write("items.csv", ("id", "text"), [(f"t{n}", f"text {n}") for n in range(20)])
    flags = ("--strategy", "fixed-overlap", "--param", "overlap=5")
    flags += ("--options", "cat,dog", "--price", 0.1)
    assert invoke("job", "start", "j", "--items", "items.csv", "--id", "id", *flags)[0] == 0
    first = json.loads(invoke("job", "next", "j", "--json")[1])
    assert [first[key] for key in ("round", "done", "requests", "spent")] == [1, False, 100, 0]
    assert list(rows_of(first["batch"])[0]) == ["task", "answers_wanted", "crowd", "id", "text"]
    platform = Platform(tmp_path)
    export = platform.export(platform.answers(first["batch"]))
    last = json.loads(invoke("job", "next", "j", export, "--json")[1])
    assert [last[key] for key in ("done", "batch", "requests", "spent")] == [True, None, 0, 10]
    assert invoke("job", "labels", "j", "-o", "labels.csv")[0] == 0
    for row in rows_of("labels.csv"):
        votes = Counter(label for task, _, label in platform.given if task == row["task"])
        assert (row["label"], row["answers"]) == (votes.most_common(1)[0][0], "5")
        assert 0 <= float(row["confidence"]) <= 1


def mturk(answers):
    header = ("HITId", "AssignmentId", "WorkerId", "Input.task", "Input.label", "Answer.pet.label")
    return header, [(f"H{n}", f"A{n}", w, t, "cat", a) for n, (t, w, a) in enumerate(answers)]


def toloka(answers):
    header = (
        "INPUT:task",
        "OUTPUT:pet",
        "OUTPUT:note",
        "ASSIGNMENT:task_id",
        "ASSIGNMENT:worker_id",
    )
    return header, [(t, a, "fine", f"x{t}", w) for t, w, a in answers]


def studio_csv(answers):
    header = ("annotation_id", "annotator", "id", "lead_time", "pet", "task", "label", "user")
    return header, [(n, w, 900 + n, 2, a, t, "cat", "ann") for n, (t, w, a) in enumerate(answers)]


def sheet(answers):
    header = ("task", "answers_wanted", "crowd", "id", "label", "user", "rater", "my verdict")
    return header, [(t.upper(), 3, "", t, "cat", "ann", w, a.title()) for t, w, a in answers]


def plain_sheet(answers):
    header, rows = sheet(answers)
    return header, [(row[0].lower(), *row[1:]) for row in rows]


def wide(answers):
    workers = sorted({worker for _, worker, _ in answers})
    cells = {(task, worker): label for task, worker, label in answers}
    tasks = dict.fromkeys(task for task, _, _ in answers)
    return ("task", *workers), [(t, *(cells.get((t, w), "") for w in workers)) for t in tasks]


def studio_json(answers):
    def annotation(worker, label):
        result = [{"from_name": "pet", "type": "choices", "value": {"choices": [label]}}]
        return {"completed_by": worker, "result": result}

    tasks = dict.fromkeys(task for task, _, _ in answers)
    return [
        {
            "id": number,
            "data": {"task": task, "label": "cat"},
            "annotations": [annotation(w, a) for t, w, a in answers if t == task],
        }
        for number, task in enumerate(tasks)
    ]


@pytest.mark.parametrize(
    "shape", [mturk, toloka, studio_csv, sheet, plain_sheet, wide, studio_json]
)
def test_an_export_is_matched_by_the_batchs_task_column(tmp_path, shape):
    items = pl.DataFrame({"id": [f"t{n}" for n in range(30)], "label": "cat", "user": "ann"})
    jobs.start(
        job := tmp_path / "j", items=items, id="id", strategy="fixed-overlap", options=LABELS
    )
    platform = Platform(tmp_path, {f"w{n}": 1.0 for n in range(5)})
    answers, path = platform.answers(jobs.next(job)["batch"]), tmp_path / "export"
    if shape is studio_json:
        path.write_text(json.dumps(shape(answers)))
    else:
        write(path, *shape(answers))
    found = jobs.next(job, path)
    assert (found["done"], found["new_answers"]) == (True, 90)
    assert all(label == truth(task) for task, label in labels(job).items())
    assert {one["worker"] for one in jobs.workers(job)["workers"]} == set(platform.accuracies)


def test_the_batch_itself_is_no_export(tmp_path):
    items = pl.DataFrame({"id": [f"t{n}" for n in range(30)], "label": "cat"})
    jobs.start(
        job := tmp_path / "j", items=items, id="id", strategy="fixed-overlap", options=LABELS
    )
    with pytest.raises(crowdsim.InputError, match="not clear where"):
        jobs.next(job, jobs.next(job)["batch"])


@pytest.mark.parametrize(
    ("odd", "named"), [(("t99", "w1", "cat"), "'t99'"), (("t1", "w99", "bird"), "'bird'")]
)
def test_an_unknown_task_or_label_is_refused_before_anything_is_recorded(out, odd, named):
    job, platform, answers = out
    files, before = (
        [platform.export(answers[:40]), platform.export([*answers[40:], odd])],
        (job / "journal.sqlite").read_bytes(),
    )
    with pytest.raises(crowdsim.InputError, match=named):
        jobs.next(job, *files)
    assert (job / "journal.sqlite").read_bytes() == before
    found = jobs.next(job, *files, skip_unknown=True)
    assert (found["new_answers"], found["left_out"]) == (90, {"unknown task or label": 1})


def test_running_it_twice_spends_no_round(tmp_path):
    job, platform = start(tmp_path, strategy="adaptive-stopping", rounds=9), Platform(tmp_path)
    first = jobs.next(job)
    assert jobs.next(job) == {**first, "repeated": True}
    for export in (platform.export(platform.answers(first["batch"])), platform.export([])):
        once, twice = jobs.next(job, export), jobs.next(job, export)
        assert (once["repeated"], twice["repeated"]) == (False, True)
        assert all(once[key] == twice[key] for key in ("round", "batch", "requests", "held"))
    assert [jobs.next(job, closed=3)["round"] for _ in range(2)] == [4, 4]


def test_what_did_not_come_back_is_asked_again_and_a_late_answer_counts(out):
    job, platform, answers = out
    second = jobs.next(job, platform.export(answers[10:]))
    wanted = {row["task"]: int(row["answers_wanted"]) for row in rows_of(second["batch"])}
    assert wanted == Counter(task for task, _, _ in answers[:10])
    again = platform.answers(second["batch"])
    assert jobs.next(job, platform.export(answers))["done"]
    after = jobs.next(job, platform.export(again))
    assert (after["done"], after["spent"], after["held"], after["unasked"]) == (True, 100, 0, 0)


def test_a_request_that_never_comes_back_is_given_up(out):
    job, platform, answers = out
    steps = [jobs.next(job, platform.export(answers[1:]))]
    while not steps[-1]["done"]:
        steps.append(jobs.next(job, platform.export([])))
    assert (steps[-1]["round"], steps[-1]["given_up"]) == (4, 1)
    assert all(labels(job).values())


def test_answers_nobody_asked_for_are_paid_and_count(tmp_path):
    job = start(tmp_path, tasks=2, params={"overlap": 1})
    jobs.next(job)
    answers = [("t0", "a", "dog"), ("t0", "b", "cat"), ("t0", "c", "cat"), ("t1", "a", "dog")]
    found = jobs.next(job, Platform(tmp_path).export(answers))
    assert (found["spent"], found["unasked"]) == (4, 2)
    assert [(row["label"], row["answers"]) for row in jobs.labels(job)["labels"]] == [
        ("cat", 3),
        ("dog", 1),
    ]


def test_a_workers_second_answer_is_paid_but_is_no_second_vote(tmp_path):
    job, platform = start(tmp_path, tasks=1, params={"overlap": 2}), Platform(tmp_path)
    jobs.next(job)
    header, rows = mturk([("t0", "a", "cat"), ("t0", "a", "cat")])
    found = jobs.next(job, export := platform.export(rows, header))
    assert (found["spent"], found["second_answers"], found["requests"]) == (2, 1, 1)
    assert jobs.next(job, export)["repeated"]
    assert jobs.labels(job)["labels"][0]["answers"] == 1


@hypothesis.settings(max_examples=12)
@hypothesis.given(
    strategy=st.sampled_from(["bayes-guard", "adaptive-stopping", "fixed-overlap", "cascade"]),
    budget=st.integers(3, 90),
    rng=st.randoms(use_true_random=True),
)
def test_each_answer_counts_once_and_the_budget_holds(tmp_path_factory, strategy, budget, rng):
    folder = tmp_path_factory.mktemp("job")
    job = start(folder, tasks=12, strategy=strategy, budget=budget / 10, price=0.1, rounds=5)
    platform, step, asked = Platform(folder), jobs.next(job), 0
    while not step["done"]:
        if not step["repeated"]:
            asked += step["requests"]
            assert asked <= budget
            platform.answers(step["batch"])
        some = rng.sample(platform.given, rng.randint(0, len(platform.given)))
        step = jobs.next(job, platform.export(some), platform.export(some[::2]))
        if step["repeated"]:
            step = jobs.next(job, platform.export([]))
    step = jobs.next(job, platform.export(platform.given))
    assert step["spent"] == pytest.approx(len(platform.given) / 10)
    counted = {row["task"]: row["answers"] for row in jobs.labels(job)["labels"] if row["answers"]}
    assert counted == Counter(task for task, _, _ in platform.given)


def test_closing_a_batch_frees_its_money(tmp_path):
    job, platform = start(tmp_path, budget=90), Platform(tmp_path)
    answers = platform.answers(jobs.next(job)["batch"])
    found = jobs.next(job, platform.export(answers[10:]))
    assert (found["ended"], found["held"]) == ("budget", 10)
    assert "--closed 1" in found["notes"][0]
    assert jobs.next(job, closed=1)["requests"] == 10


@pytest.fixture
def mixed(tmp_path):
    prices = "small=0.001,large=0.01,crowd=0.1,experts=2"
    return start(tmp_path, strategy="cascade", prices=prices, models="small,large")


def test_models_answer_by_file_and_people_get_only_what_they_dispute(mixed, tmp_path):
    assert Counter(row["crowd"] for row in rows_of(jobs.next(mixed)["batch"])) == {
        "small": 30,
        "large": 30,
    }
    right = [(f"t{n}", truth(f"t{n}"), "because") for n in range(30)]
    wrong = [(task, other(label), why) for task, label, why in right[:4]]
    small = write(tmp_path / "small-run1.csv", ("task", "prediction", "why"), wrong + right[4:])
    large = write(tmp_path / "out.csv", ("task", "label", "why"), right)
    with pytest.raises(
        crowdsim.InputError,
        match=r"'out' could belong to any of the crowds 'large', 'small'.*--crowd",
    ):
        jobs.next(mixed, large)
    assert jobs.next(mixed, small, wait=True)["round"] == 1
    second = jobs.next(mixed, large)
    assert second["spent"] == pytest.approx(0.33)
    assert {(row["task"], row["crowd"]) for row in rows_of(second["batch"])} == {
        (f"t{n}", "crowd") for n in range(4)
    }
    platform = Platform(tmp_path, {"ada": 1.0, "bo": 1.0})
    found = jobs.next(mixed, platform.export(platform.answers(second["batch"])))
    assert found["spent"] == pytest.approx(0.73)


def test_a_models_answers_can_be_in_before_they_are_asked_for(mixed, tmp_path):
    rows = [(f"t{n}", model, truth(f"t{n}")) for n in range(30) for model in ("small", "large")]
    found = jobs.next(mixed, write(tmp_path / "all.csv", ("task", "model", "label"), rows))
    assert (found["done"], found["round"]) == (True, 0)
    assert all(label == truth(task) for task, label in labels(mixed).items())


def test_gold_does_not_show(tmp_path):
    rows = [(f"t{n}", f"text {n}", truth(f"t{n}") * (n < 10)) for n in range(100)]
    items = write(tmp_path / "items.csv", ("id", "text", "label"), rows)
    gold = write(
        tmp_path / "gold.csv", ("id", "text", "label"), [*rows[:10], ("t200", "more", "cat")]
    )
    with pytest.warns(UserWarning, match="'label' is left out .* which tasks are gold"):
        jobs.start(
            job := tmp_path / "j",
            items=items,
            id="id",
            gold=gold,
            strategy="fixed-overlap",
            options=LABELS,
        )
    batch = rows_of(path := jobs.next(job)["batch"])
    places = [n for n, row in enumerate(batch) if not 10 <= int(row["task"][1:]) < 100]
    assert len(places) == 9
    assert places[0] < len(batch) / 2 < places[-1]
    assert {(row["answers_wanted"], len(row), bool(row["text"])) for row in batch} == {
        ("3", 5, True)
    }
    platform = Platform(tmp_path, dict.fromkeys("abc", 0.0))
    assert jobs.next(job, platform.export(platform.answers(path)))["done"]
    assert labels(job)["t200"] == "cat"
    assert {(one["gold"], one["gold_right"]) for one in jobs.workers(job)["workers"]} == {(9, 0)}


def test_users_text_stays_text_there_and_back(tmp_path):
    ids = ["=1+1", "007", "7", "a,b", "A,B", "<b>x</b>"]
    items = write(
        tmp_path / "i.csv", ("Task", "crowd", "text"), [(t, "x", "@SUM(1)\n#N/A") for t in ids]
    )
    jobs.start(
        job := tmp_path / "j", items=items, id="task", strategy="fixed-overlap", options="+,-"
    )
    batch = rows_of(jobs.next(job)["batch"])
    assert list(batch[0]) == ["task", "answers_wanted", "crowd", "item_crowd", "text", "task_key"]
    assert not any(cell[:1] in ("=", "@") for row in batch for cell in row.values())
    answers = [
        (row["task"], worker, label)
        for row in batch
        for worker, label in zip("abc", "+-+", strict=True)
    ]
    assert jobs.next(job, Platform(tmp_path).export(answers))["done"]
    assert labels(job) == dict.fromkeys(ids, "+")


@pytest.mark.parametrize(
    ("items", "settings", "cause"),
    [
        ("id,text\na,1\na,2", {}, "line 3: the id 'a' is used twice"),
        ("id,text\na,1\n,2", {}, "line 3: has no id"),
        ("name,text\na,1", {}, "unknown column 'id'"),
        ("id,text\n", {}, "no item to label"),
        ("id\na", {"options": "cat"}, "2 to 1,000 different labels"),
        ("id\na", {"options": None}, "--options"),
        ("id\na", {"strategy": "bayes-gard"}, "did you mean 'bayes-guard'"),
        ("id\na", {"strategy": None}, "either --policy"),
        ("id\na", {"strategy": "crowdselect"}, "waits for workers to come online"),
        ("id\na", {"params": {"overlap": 0}}, "overlap: must be at least 1"),
        ("id\na", {"budget": 1, "price": 2}, "cannot pay for one answer"),
        ("id\na", {"models": "gpt"}, "'gpt' has no price"),
        ("id\na", {"strategy": "cascade", "params": {"steps": [{"ask": "x"}]}}, "the crowd 'x'"),
        (
            "id,text\na,1",
            {"gold": pl.DataFrame({"id": "b", "truth": "cat"})},
            "look like items: 'text'",
        ),
        ("id\na\nb", {"gold": pl.DataFrame({"id": "b", "truth": "cow"})}, "has 'cow'"),
    ],
)
def test_a_job_that_cannot_work_is_not_started(tmp_path, items, settings, cause):
    (tmp_path / "items").write_text(items)
    settings = {"strategy": "fixed-overlap", "options": LABELS, **settings}
    with pytest.raises(crowdsim.InputError, match=cause):
        jobs.start(tmp_path / "j", items=tmp_path / "items", id="id", **settings)
    assert not (tmp_path / "j").exists()


class Examining(crowdsim.Strategy):
    def admission_rules(self, desk):
        return crowdsim.Admission(qualification=15)

    def start(self, desk):
        desk.ask(0)


def test_the_rehearsal_has_all_the_gold_that_a_strategy_may_need(tmp_path):
    gold = pl.DataFrame({"id": [f"t{n}" for n in range(15)], "truth": "cat"})
    assert jobs.next(start(tmp_path, strategy=Examining, gold=gold))["requests"]


def test_a_qualification_with_too_little_gold_is_warned_of(tmp_path):
    with pytest.warns(UserWarning, match="qualification=5 cannot be applied.* 0 gold tasks"):
        start(tmp_path, admission={"qualification": 5})


def test_closing_an_old_batch_frees_nothing_that_a_later_one_needs(tmp_path):
    job = start(tmp_path, tasks=20, strategy="adaptive-stopping", budget=50)
    platform = Platform(tmp_path)
    first = platform.answers(jobs.next(job)["batch"])
    platform.answers(jobs.next(job, platform.export(first[:10]))["batch"])
    step = jobs.next(job, platform.export(first), closed=1)
    while not step["done"]:
        if not step["repeated"]:
            platform.answers(step["batch"])
        step = jobs.next(job, platform.export(platform.given))
    assert (step["spent"], step["unasked"]) == (50, 0)


def test_a_straggler_from_the_round_before_does_not_end_this_one(tmp_path):
    job, platform = start(tmp_path, strategy="adaptive-stopping", rounds=2), Platform(tmp_path)
    first = platform.answers(jobs.next(job)["batch"])
    second = jobs.next(job, platform.export(first[1:]))
    late = jobs.next(job, platform.export(first))
    assert (late["new_answers"], late["repeated"], late["batch"]) == (1, True, second["batch"])


@pytest.mark.parametrize("limit", [{"budget": 30}, {"rounds": 1}])
def test_a_job_that_reached_a_limit_goes_on_when_that_is_raised(tmp_path, limit):
    job, platform = start(tmp_path, strategy="adaptive-stopping", **limit), Platform(tmp_path)
    assert [platform.play(job)[-1]["ended"]] == list(limit)
    raised = {name: 2 * value for name, value in limit.items()}
    assert [jobs.next(job, **raised)["requests"], jobs.next(job, **raised)["round"]] == [30, 2]
    with pytest.raises(crowdsim.InputError, match="can only be raised"):
        jobs.next(job, **limit)


@pytest.mark.parametrize(
    "header",
    [
        ("task", "worker", "label", "first_impression"),
        ("Input.task", "WorkerId", "Answer.label", "Input.label", "HITId"),
    ],
)
def test_workers_who_agree_with_an_items_own_label_are_still_heard(tmp_path, header):
    items = pl.DataFrame({"id": ["t0", "t1"], "label": "cat"})
    jobs.start(
        job := tmp_path / "j", items=items, id="id", strategy="fixed-overlap", options=LABELS
    )
    rest = ("cat", "H") if "HITId" in header else ("dog",)
    rows = [(task, worker, "cat", *rest) for task in ("t0", "t1") for worker in "abc"]
    (read,) = jobs.next(job, write(tmp_path / "e.csv", header, rows))["read"]
    assert read["columns"]["label"] == header[2]


def test_a_batch_that_people_filled_in_is_an_export(out):
    job, platform, _ = out
    batch = rows_of(jobs.next(job)["batch"])
    rows = [(*row.values(), *[truth(row["task"])] * 3) for row in batch]
    assert (
        jobs.next(job, platform.export(rows, (*batch[0], "ann", "ben", "cy")))["new_answers"] == 90
    )


def test_the_batchs_own_columns_do_not_hide_the_answers(out):
    job, platform, _ = out
    batch = rows_of(jobs.next(job)["batch"])
    rows = [(900 + n, 7, "dog", *row.values()) for n, row in enumerate(batch)]
    export = platform.export(rows, ("_unit_id", "_worker_id", "animal", *batch[0]))
    assert jobs.next(job, export)["new_answers"] == 30


def test_a_file_with_no_worker_is_one_persons_and_never_silently_a_models(tmp_path):
    job = start(tmp_path, tasks=3, prices="gpt=0.002,crowd=0.05", models="gpt")
    jobs.next(job)
    rows = [(f"t{n}", "cat") for n in range(3)]
    for name, own in (("ann.csv", rows[:2]), ("ann (1).csv", rows)):
        found = jobs.next(job, write(tmp_path / name, ("task", "label"), own), wait=True)
    assert found["spent"] == pytest.approx(0.15)
    with pytest.raises(crowdsim.InputError, match="the work of 'ann'"):
        jobs.next(job, write(tmp_path / "ann.csv", ("task", "label"), [("t0", "dog")]))


def test_a_named_person_is_not_taken_for_the_model_that_was_asked(tmp_path):
    job = start(tmp_path, strategy="cascade", prices="gpt=0.002,crowd=0.05", models="gpt")
    jobs.next(job)
    with pytest.raises(
        crowdsim.InputError, match="'ann' could belong to any of the crowds 'crowd', 'gpt'"
    ):
        jobs.next(job, Platform(tmp_path).export([("t0", "ann", "cat")]))


def test_any_column_that_marks_the_gold_is_left_out(tmp_path):
    rows = [(f"t{n}", n % 3, truth(f"t{n}") * (n < 4), n < 4) for n in range(40)]
    items = write(tmp_path / "i.csv", ("id", "shelf", "category", "is_test"), rows)
    gold = write(tmp_path / "g.csv", ("id", "truth"), [row[:3:2] for row in rows[:4]])
    with pytest.warns(UserWarning, match="which tasks are gold") as caught:
        jobs.start(
            tmp_path / "j", items=items, id="id", gold=gold, strategy="cascade", options=LABELS
        )
    assert [str(one.message).split("'")[1] for one in caught] == ["category", "is_test"]


def test_verbatim_cells_get_no_apostrophe(tmp_path):
    items, job = pl.DataFrame({"id": "-a", "text": "@you"}), tmp_path / "j"
    jobs.start(job, items=items, id="id", strategy="cascade", options=LABELS, verbatim=True)
    assert [(row["task"], row["text"]) for row in rows_of(jobs.next(job)["batch"])] == [
        ("-a", "@you")
    ]


@pytest.mark.filterwarnings("ignore:.*forecast")
@pytest.mark.parametrize(
    ("changes", "cost"),
    [
        ({}, 3),
        ({"price": 1}, 30),
        ({"budget": 99}, 3),
        ({"budget": 2}, None),
        ({"params": {"overlap": 1}}, None),
    ],
)
def test_the_forecast_is_for_the_job_as_it_is_run(tmp_path, changes, cost):
    (tmp_path / "p.toml").write_text(
        'rounds = 2\nprice = 0.1\n[policy]\nstrategy = "fixed-overlap"\n'
        "[forecast]\ntasks = 100\ncost = 30\nerror_rate = 0.1"
    )
    job = start(tmp_path, tasks=10, strategy=None, policy=tmp_path / "p.toml", **changes)
    forecast = jobs.status(job, report=False)["forecast"]
    assert (forecast and forecast["cost"]) == pytest.approx(cost)
