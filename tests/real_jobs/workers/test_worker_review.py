"""A job lists the workers whom its policy would stop using or pause."""

from crowdsim import job as jobs
from fake_platform import Platform, rows_of, start, truth


def test_a_crowd_that_is_first_asked_in_a_later_round_is_not_new(tmp_path):
    settings = {"prices": "gpt=0.01,llama=0.01,experts=2", "models": "gpt,llama"}
    job = start(tmp_path, strategy="cascade", admission={"wait": 3600}, **settings)
    platform = Platform(tmp_path, {"eve": 1.0})
    jobs.next(job)
    rows = [
        (f"t{n}", m, truth(f"t{n + (m == 'gpt' and n < 4)}"))
        for n in range(30)
        for m in ("gpt", "llama")
    ]
    second = jobs.next(job, platform.export(rows))
    third = jobs.next(job, platform.export(platform.answers(second["batch"])[1:]))
    assert (second["round"], third["round"], third["held_back"]) == (2, 3, [])
    late = [(row["task"], "newcomer", "cat") for row in rows_of(third["batch"])]
    assert jobs.next(job, platform.export(late))["held_back"] == ["newcomer"]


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
