"""The numbers that a strategy records, and the frames that hold them."""

import pytest

import crowdsim
from crowdsim.testing import ManualDesk
from crowdsim_strategies.fixed_overlap import FixedOverlap
from helpers import only_row, run, scenario
from scripted_strategy import OneEach


@pytest.fixture
def recorded(tmp_path):
    sweep = {"workers.crowd.accuracy": [0.6, 0.9]}
    return run(scenario(OneEach, replications=3, sweep=sweep), out=tmp_path / "out")


def test_a_recorded_number_gets_an_interval_and_a_course(recorded):
    course = recorded.recorded.filter(name="worker")
    assert len(course) == 2 * 3 * 50
    own = course.filter(**{"point:workers.crowd.accuracy": 0.6})
    lasts = [own.filter(replication=n).sort("at")["value"][-1] for n in range(3)]
    metric = recorded.summary["results"][0]["recorded"]["worker"]
    assert metric["low"] < metric["mean"] == pytest.approx(sum(lasts) / 3)
    assert crowdsim.analyze(recorded.folder)["agrees"]
    assert "Recorded" in crowdsim.report(recorded.folder).read_text()
    assert crowdsim.export(recorded.folder)[-1].name == "recorded.parquet"


def test_the_frames_give_the_names_behind_the_desks_numbers(recorded):
    first = recorded.runs["run"][4]
    answers = recorded.assignments.filter(run=first)
    for kind, frame in (("task", recorded.tasks), ("worker", recorded.workers)):
        names = dict(frame.filter(run=first).select("number", kind).rows())
        seen = recorded.recorded.filter(run=first, name=kind)["value"]
        assert [names[int(number)] for number in seen] == answers[kind].to_list()
    workers = recorded.workers
    assert workers["accuracy"].to_list() == workers["point:workers.crowd.accuracy"].to_list()
    assert set(answers["replication"]) == {1}


def test_a_name_that_only_a_later_replication_records_is_kept():
    class Sometimes(FixedOverlap):
        calls = iter(range(9))

        def finish(self, desk):
            if number := next(self.calls):
                desk.record("n", number)

    assert only_row(scenario(Sometimes, replications=3))["recorded"]["n"]["mean"] == 1.5


@pytest.mark.parametrize("arguments", [("a", "1"), ("a", float("nan")), (1, 1), ("a\n", 1)])
def test_record_takes_a_name_and_a_finite_number(arguments):
    with pytest.raises(ValueError, match=r"record\(\) takes"):
        ManualDesk(FixedOverlap()).record(*arguments)
