"""An audit speaks only for labels that owe nothing to its sample."""

import pytest
from scipy.stats import hypergeom

import crowdsim
from crowdsim import job as jobs
from crowdsim.real_jobs.audit.error_estimate import finite_interval
from fake_platform import Platform, error, labels, other, rows_of, start, truth, write


def answers(tasks, wrong, worker="ann"):
    return [(f"t{n}", worker, truth(f"t{n + wrong(n)}")) for n in tasks]


def check(job, sample, keeps=lambda place, task: True):
    tasks = [row["task"] for row in rows_of(sample)]
    rows = [(task, truth(task) * keeps(place, task)) for place, task in enumerate(tasks)]
    return jobs.audit(job, checked=write(job.parent / "checked.csv", ("task", "truth"), rows))


def covers(rate, value):
    return rate["low"] <= value <= rate["high"]


@pytest.mark.parametrize("is_checked_early", [True, False])
def test_a_sample_says_nothing_of_labels_that_came_after_it(invoke, tmp_path, is_checked_early):
    job, platform = start(tmp_path, tasks=400, params={"overlap": 1}), Platform(tmp_path)
    jobs.next(job)
    jobs.next(job, platform.export(answers(range(100), lambda n: n % 10 == 0)))
    sample = jobs.audit(job, size=50)["sample"]
    if is_checked_early:
        check(job, sample)
    jobs.next(job, platform.export(answers(range(100, 400), lambda n: n % 2)))
    found = check(job, sample)
    assert (found["covered"], found["labelled"], error(job)) == (100, 400, 0.4)
    assert covers(found["error_rate"], 0.4)
    assert covers(found["covered_error_rate"], 0.1)
    printed = invoke("job", "status", job, "--no-report")[1]
    assert "of the 100 labels it covers" in printed
    assert "300 of the 400 labels came after the sample" in printed
    again = jobs.audit(job, size=100)
    assert again["error_rate"] is None  # The tasks checked so far are all early ones.
    found = check(job, again["sample"])
    assert (found["covered"], found["checked"]) == (400, 100)
    assert covers(found["error_rate"], 0.4)
    assert found["error_rate"]["high"] - found["error_rate"]["low"] < 0.2


@pytest.fixture
def done(tmp_path):
    """A finished job of 400 tasks, of which every fifth is wrong."""
    jobs.next(job := start(tmp_path, tasks=400, params={"overlap": 1}, aggregator="majority"))
    jobs.next(job, Platform(tmp_path).export(answers(range(400), lambda n: n % 5 == 0)))
    return job


@pytest.mark.parametrize("is_checked_first", [True, False])
def test_corrections_lower_the_estimate_only_as_far_as_they_lower_the_error(done, is_checked_first):
    sample = jobs.audit(done, size=100)["sample"]
    wrong = [row["task"] for row in rows_of(sample) if int(row["task"][1:]) % 5 == 0]
    if is_checked_first:
        check(done, sample)
    rows = [(task, expert, truth(task)) for task in wrong for expert in ("eve", "fay")]
    jobs.next(done, write(done.parent / "experts.csv", ("task", "worker", "label"), rows))
    found = check(done, sample)
    assert error(done) == pytest.approx(0.2 - len(wrong) / 400)
    assert found["error_rate"]["mean"] == pytest.approx(len(wrong) / 100 - len(wrong) / 400)
    assert jobs.audit(done)["error_rate"] == found["error_rate"]


def test_an_expert_who_fills_open_requests_is_noticed_too(tmp_path):
    job, platform = start(tmp_path, tasks=400, aggregator="majority"), Platform(tmp_path)
    jobs.next(job)
    jobs.next(job, platform.export(answers(range(400), lambda n: n % 5 == 0)))
    sample = jobs.audit(job, size=100)["sample"]
    drawn = [int(row["task"][1:]) for row in rows_of(sample)]
    experts = [one for name in ("eve", "fay") for one in answers(drawn, lambda n: 0, name)]
    others = answers(set(range(400)) - set(drawn), lambda n: n % 5 == 0, "bo")
    jobs.next(job, platform.export(experts + others))
    assert covers(check(job, sample)["error_rate"], error(job))


def test_a_job_may_go_on_while_the_expert_checks(tmp_path):
    job, platform = start(tmp_path, tasks=400, strategy="adaptive-stopping"), Platform(tmp_path)
    jobs.next(job, platform.export(platform.answers(jobs.next(job)["batch"])))
    sample = jobs.audit(job, size=100)["sample"]
    platform.play(job)
    found, now = check(job, sample), labels(job)
    wrong = [row["task"] for row in rows_of(sample) if now[row["task"]] != truth(row["task"])]
    assert (found["error_rate"]["mean"], found["warnings"]) == (len(wrong) / 100, [])


def test_labels_that_change_after_the_check_widen_the_interval(invoke, done):
    sample = jobs.audit(done, size=100)["sample"]
    check(done, sample)
    drawn = {row["task"] for row in rows_of(sample)}
    rest = [task for task in labels(done) if task not in drawn]
    rows = [(task, worker, other(truth(task))) for task in rest for worker in "xy"]
    jobs.next(done, write(done.parent / "ring.csv", ("task", "worker", "label"), rows))
    assert covers(jobs.status(done, report=False)["audit"]["error_rate"], error(done))
    assert "is now between" in invoke("job", "status", done, "--no-report")[1]
    assert check(done, jobs.audit(done)["sample"])["error_rate"]["low"] > 0.6


def test_skipping_the_hard_rows_does_not_flatter(done):
    sample = jobs.audit(done, size=100)["sample"]
    found = check(done, sample, lambda place, task: int(task[1:]) % 5 > 0)
    assert found["wrong"] == []
    assert covers(found["error_rate"], 0.2)


def test_the_first_part_of_the_sheet_is_a_sample_of_its_own(done):
    found = check(done, jobs.audit(done, size=200)["sample"], lambda place, task: place < 60)
    assert (found["checked"], found["skipped"], found["to_check"]) == (60, 0, 140)
    assert found["error_rate"]["high"] - found["error_rate"]["low"] < 0.25


def test_a_wrong_checked_file_is_refused_or_can_be_undone(done, tmp_path):
    sample = rows_of(jobs.audit(done, size=20)["sample"])
    with pytest.raises(crowdsim.InputError, match="cannot check itself"):
        jobs.audit(done, checked=jobs.labels(done, out=tmp_path / "labels.csv")["written"])
    rows = [(row["task"], "cat", "a tweet") for row in sample]
    foreign = write(tmp_path / "c.csv", ("task", "truth", "text"), rows)
    with pytest.raises(crowdsim.InputError, match="another job's file"):
        jobs.audit(done, checked=foreign)
    assert jobs.audit(done, checked=foreign, trust_ids=True)["checked"] == 20
    assert jobs.undo(done)["checked"] == 20
    assert [jobs.status(done, report=False)[key] for key in ("audit", "done")] == [None, True]


@pytest.mark.parametrize("is_checked_first", [True, False])
def test_an_export_that_is_undone_and_mended_from_the_sample_does_not_flatter(
    done, is_checked_first
):
    sample = jobs.audit(done, size=100)["sample"]
    drawn = {int(row["task"][1:]) for row in rows_of(sample)}
    if is_checked_first:
        check(done, sample)
        jobs.undo(done)
    jobs.undo(done)
    mended = answers(range(400), lambda n: n % 5 == 0 and n not in drawn)
    jobs.next(done, Platform(done.parent).export(mended))
    assert error(done) > 0.1
    assert covers(check(done, sample)["error_rate"], error(done))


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
