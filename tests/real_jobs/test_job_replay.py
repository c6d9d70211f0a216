"""A user's strategy runs a job, and no answer is lost if it is edited or crashes."""

import re

import pytest

import crowdsim
from crowdsim import job as jobs
from fake_platform import Platform, labels, start
from helpers import ROOT

TUTORIAL = re.search(
    r"```python\n(.*?)```", (ROOT / "docs/tutorials/strategy.md").read_text(), re.S
)[1]


def with_plugin(folder, text=TUTORIAL, **settings):
    (folder / "lead_of.py").write_text(text)
    return start(folder, strategy=str(folder / "lead_of.py"), **settings)


def test_the_tutorials_strategy_runs_a_job_unchanged(tmp_path):
    job, platform = with_plugin(tmp_path, params={"lead": 2}), Platform(tmp_path)
    platform.play(job)
    (tmp_path / "lead_of.py").unlink()  # The journal has a copy.
    for task, label in labels(job).items():
        votes = [1 if own == label else -1 for name, _, own in platform.given if name == task]
        assert sum(votes) == 2
        assert all(abs(sum(votes[:count])) < 2 for count in range(len(votes)))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("len(desk.online)", "reads who is online"),
        ("desk.ask((answer.task + 1) % 30, worker=answer.worker)", "asks one particular worker"),
    ],
)
def test_a_need_that_shows_only_later_is_refused_at_the_start(tmp_path, line, cause):
    with pytest.raises(crowdsim.InputError, match=cause):
        with_plugin(tmp_path, f"{TUTORIAL}        {line}\n")


@pytest.mark.filterwarnings("ignore:.*has changed since")
def test_an_edited_plugin_still_takes_in_every_paid_answer(tmp_path):
    job, platform = with_plugin(tmp_path), Platform(tmp_path)
    step = jobs.next(job)
    for _ in range(2):
        step = jobs.next(job, platform.export(platform.answers(step["batch"])))
    export = platform.export(platform.answers(step["batch"]))

    (tmp_path / "lead_of.py").write_text(f"{TUTORIAL}        1 / 0\n")
    with pytest.raises(crowdsim.CrowdsimError, match=r"(?s)ZeroDivisionError.*are recorded"):
        jobs.next(job, export)
    with pytest.warns(UserWarning, match="the strategy failed"):
        assert {(row["answers"], bool(row["label"])) for row in jobs.labels(job)["labels"]} == {
            (3, True)
        }

    (tmp_path / "lead_of.py").write_text(TUTORIAL.replace(">= self.lead", ">= 1"))
    assert jobs.next(job)["done"]
    assert {row["answers"] for row in jobs.labels(job)["labels"]} == {3}
