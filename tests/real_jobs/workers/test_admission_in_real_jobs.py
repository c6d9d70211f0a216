"""A real job cannot enforce admission rules, so it lists the workers who break them."""

import crowdsim
from fake_platform import Platform, other, rows_of, start, truth, write


def test_in_a_real_job_the_rules_are_a_list_and_every_answer_is_paid(invoke, tmp_path):
    gold = write(tmp_path / "g.csv", ("id", "truth"), [(f"t{n}", truth(f"t{n}")) for n in range(9)])
    rules = {"share_cap": 1, "qualification": 2, "hourly_cap": 60, "wait": 3600}
    job = start(tmp_path, tasks=100, gold=gold, admission=rules, params={"overlap": 2})
    batch = [row["task"] for row in rows_of(crowdsim.job.next(job)["batch"])]
    answers = [(task, "script", other(truth(task)), 2) for task in batch]
    answers += [(task, f"w{n % 9}", truth(task), 90) for n, task in enumerate(batch)]
    platform, header = Platform(tmp_path), ("task", "worker", "label", "seconds")
    last = next(one for one in answers[::-1] if int(one[0][1:]) >= 9)
    step = crowdsim.job.next(job, platform.export([one for one in answers if one != last], header))
    assert step["held_back"] == ["script"]
    step = crowdsim.job.next(job, platform.export([(last[0], "late", *last[2:])], header))
    assert (step["held_back"], step["spent"]) == (["script", "late"], len(answers))
    printed = invoke("job", "workers", job)[1]
    assert all(f"{rule}: " in printed for rule in rules)
