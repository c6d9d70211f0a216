"""A job keeps to its budget and its rounds, and goes on when they are raised."""

from collections import Counter

import hypothesis
import hypothesis.strategies as st
import pytest

import crowdsim
from crowdsim import job as jobs
from fake_platform import Platform, start


@pytest.mark.parametrize("command", ["next", "change"])
def test_a_budget_that_is_set_later_holds(tmp_path, command):
    job, platform = start(tmp_path, strategy="adaptive-stopping"), Platform(tmp_path)
    jobs.next(job)
    getattr(jobs, command)(job, budget=40)
    last = platform.play(job)[-1]
    assert (last["ended"], last["spent"]) == ("budget", 40)


def test_money_that_is_only_reserved_is_not_called_gone(invoke, tmp_path):
    job, platform = start(tmp_path, budget=90), Platform(tmp_path)
    answers = platform.answers(jobs.next(job)["batch"])
    for command in (("next", job, platform.export(answers[10:])), ("status", job, "--no-report")):
        assert "the rest of the budget is reserved for 10 answers" in invoke("job", *command)[1]
    assert jobs.next(job, platform.export(answers))["ended"] == "done"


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


@pytest.mark.parametrize("limit", [{"budget": 30}, {"rounds": 1}])
def test_a_job_that_reached_a_limit_goes_on_when_that_is_raised(tmp_path, limit):
    job, platform = start(tmp_path, strategy="adaptive-stopping", **limit), Platform(tmp_path)
    assert [platform.play(job)[-1]["ended"]] == list(limit)
    raised = {name: 2 * value for name, value in limit.items()}
    assert [jobs.next(job, **raised)["requests"], jobs.next(job, **raised)["round"]] == [30, 2]
    with pytest.raises(crowdsim.InputError, match="can only be raised"):
        jobs.next(job, **limit)
