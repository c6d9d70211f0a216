"""What a job says of its labels and its workers, and whether real answers bear that out."""

import random
import statistics
from collections import defaultdict

import pytest
from scipy.stats import hypergeom

from crowdsim import job as jobs
from crowdsim.real_jobs.audit.audit import finite_interval
from fake_platform import Platform, error, labels, rows_of, start, truth, write
from helpers import SHARED, Z, mean, needs_shared, only_row, shared_trace, trace_scenario


def test_workers_are_listed_with_evidence_and_paid_and_can_be_kept(invoke, tmp_path):
    job = start(tmp_path, tasks=400, strategy="bayes-guard", rounds=3)
    platform = Platform(tmp_path, {"<noise>": 0.5, **{f"w{n}": 0.92 for n in range(11)}})
    last = platform.play(job)[-1]
    assert (last["listed"], last["spent"]) == (["<noise>"], len(platform.given))
    first = jobs.workers(job)["workers"][0]
    assert first["paid"] == sum(worker == "<noise>" for _, worker, _ in platform.given)
    assert first["agreed"] < 0.7 * first["compared"]
    assert "<noise>  hardly better than guessing" in invoke("job", "workers", job)[1]
    assert "status.html" in invoke("job", "status", job)[1]
    page = (job / "status.html").read_text()
    assert "<svg" in page
    assert "&lt;noise&gt;" in page
    assert "0 of 12 workers" in invoke("job", "workers", job, "--keep", "<noise>")[1]
    assert jobs.next(job)["listed"] == []


def test_the_doubtful_tasks_are_those_that_workers_disputed(tmp_path):
    job = start(tmp_path, tasks=100, params={"overlap": 2})
    Platform(tmp_path, dict.fromkeys("abcd", 0.95)).play(job)
    doubtful = jobs.status(job, report=False)["doubtful"]
    assert doubtful
    assert all(row["votes"] == {"cat": 1, "dog": 1} for row in doubtful)


def checked(folder, sample):
    rows = [(row["task"], truth(row["task"])) for row in rows_of(sample)]
    return write(folder / "checked.csv", ("task", "truth"), rows)


def test_an_audit_measures_what_confidence_cannot_see(invoke, tmp_path):
    job, platform = start(tmp_path, tasks=400), Platform(tmp_path, dict.fromkeys("abc", 1.0))
    answers = platform.answers(jobs.next(job)["batch"])
    misled = [(t, w, "dog" if int(t[1:]) % 4 == 0 else label) for t, w, label in answers]
    jobs.next(job, platform.export(misled))
    sample = jobs.audit(job, size=100)["sample"]
    assert list(rows_of(sample)[0]) == ["task", "truth", "id", "text"]
    assert jobs.audit(job)["sample"] == sample
    assert (
        "confidences imply an error rate of only"
        in invoke("job", "audit", job, "--checked", checked(tmp_path, sample))[1]
    )
    found = jobs.audit(job, size=400)
    assert found["error_rate"]["low"] < error(job) == 0.25 < found["error_rate"]["high"]
    assert len(rows_of(found["sample"])) == 300
    found = jobs.audit(job, checked=checked(tmp_path, found["sample"]))
    assert found["error_rate"] == {"mean": 0.25, "low": 0.25, "high": 0.25}


def test_tasks_that_the_user_picked_do_not_bias_the_audit(tmp_path):
    job = start(tmp_path, tasks=200, params={"overlap": 1})
    Platform(tmp_path).play(job)
    drawn = {row["task"] for row in rows_of(jobs.audit(job, size=20)["sample"])}
    picked = {task for task, label in labels(job).items() if label != truth(task)}
    rows = [(task, truth(task)) for task in drawn | picked]
    found = jobs.audit(job, checked=write(tmp_path / "c.csv", ("task", "truth"), rows))
    assert (found["checked"], len(found["wrong"])) == (20, len(drawn & picked))
    assert "outside the random sample" in found["warnings"][0]


def test_the_audits_interval_covers_every_true_error():
    total, drawn = 120, 30
    intervals = [finite_interval(wrong, drawn, total) for wrong in range(drawn + 1)]
    for errors in range(total + 1):
        hits = [n for n, one in enumerate(intervals) if one["low"] <= errors / total <= one["high"]]
        assert hypergeom.pmf(hits, total, errors, drawn).sum() >= 0.95
    assert finite_interval(0, 100, 10**6)["high"] == pytest.approx(1 - 0.025**0.01, abs=1e-4)


def played_on_rte(folder, seed, **settings):
    """(error, answers a task), where each request gets one of the task's recorded answers."""
    rng, recorded = random.Random(seed), defaultdict(list)
    for line in (SHARED / "data/rte_crowd.txt").read_text().splitlines():
        recorded[line.split()[0]].append(line.split())
    for answers in recorded.values():
        rng.shuffle(answers)
    items, job = (
        write(folder / "items.csv", ["id"], [[task] for task in recorded]),
        folder / f"{seed}",
    )
    jobs.start(job, items=items, id="id", options="1,2", rounds=5, seed=seed, **settings)
    step, platform = jobs.next(job), Platform(folder)
    while not step["done"]:
        wanted = [
            row["task"] for row in rows_of(step["batch"]) for _ in range(int(row["answers_wanted"]))
        ]
        step = jobs.next(job, platform.export([recorded[t].pop() for t in wanted if recorded[t]]))
    truths = dict(map(str.split, (SHARED / "data/rte_truth.txt").read_text().splitlines()))
    return statistics.mean(truths[t] != label for t, label in labels(job).items()), step[
        "spent"
    ] / 800


@needs_shared
@pytest.mark.slow
def test_on_rte_five_rounds_by_files_are_what_the_simulation_says(tmp_path):
    params, runs = {"max_answers": 10}, 8
    played = [
        played_on_rte(tmp_path, seed, strategy="bayes-guard", params=params, budget=3600)
        for seed in range(runs)
    ]
    data = trace_scenario(shared_trace("rte"), "bayes-guard", params, requester={"budget": 3600})
    row = only_row({**data, "market": {"rounds": 5}, "replications": runs})
    errors, answers = zip(*played, strict=True)
    assert statistics.mean(errors) <= 0.09
    assert max(answers) <= 4.5
    for metric, own in (("error_rate", errors), ("answers_per_task", answers)):
        of_simulation = (row[metric]["high"] - mean(row, metric)) / 2.36
        noise = (of_simulation**2 + statistics.variance(own) / runs) ** 0.5
        assert abs(statistics.mean(own) - mean(row, metric)) <= Z * noise
