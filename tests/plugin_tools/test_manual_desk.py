"""The tools for testing and debugging a plugin."""

import json
import threading
import traceback
import warnings

import attrs
import pytest
import trio

import crowdsim
from crowdsim.plugin_api.likely_mistakes import slips
from crowdsim.plugin_api.registry import Registry
from crowdsim.testing import ManualDesk, Request
from crowdsim_strategies.fixed_overlap import FixedOverlap
from helpers import Z, only_row, run, scenario


@attrs.define
class OneEach(crowdsim.Strategy):
    """Asks each free worker the next task, and records what it hears."""

    _next: int = attrs.field(init=False, default=0)
    heard: list = attrs.field(init=False, factory=list)

    def worker_free(self, desk, worker):
        if self._next < len(desk.tasks):
            desk.ask(self._next, worker=worker)
            self._next += 1

    def answered(self, desk, answer):
        desk.decide(answer.task, answer.label)
        desk.record("task", answer.task)
        desk.record("worker", answer.worker)

    async def missed(self, desk, miss):
        await trio.lowlevel.checkpoint()
        self.heard.append((miss.task, miss.worker, miss.reason))
        desk.block(miss.worker)


# The manual desk


def test_open_requests_and_decisions_follow_the_answers():
    desk = ManualDesk(FixedOverlap(overlap=3), tasks=2, budget=10)
    assert desk.requests == [Request(0)] * 3 + [Request(1)] * 3
    assert [desk.answer(1, label) for label in (1, 0, 1)] == [0, 1, 2]
    assert (desk.decisions, desk.requests) == ({1: 1}, [Request(0)] * 3)
    assert (desk.now, desk.budget_left, len(desk.asked)) == (90, 7, 6)
    desk.miss(0)
    desk.answer(0, 0)
    assert desk.requests == [Request(0)] * 2
    desk.finish()
    assert desk.decisions == {0: 0, 1: 1}


def test_workers_come_are_asked_and_miss():
    desk = ManualDesk(strategy := OneEach(), tasks=3)
    first, second = desk.arrive(price=2.5), desk.arrive()
    assert desk.requests == [Request(0, first), Request(1, second)]
    assert desk.answer(0, 1) == first
    desk.miss(1, reason="denied")
    assert (strategy.heard, desk.blocked) == ([(1, second, "denied")], [second])
    desk.look(first)
    desk.leave(second)
    assert (desk.requests, list(desk.online)) == ([Request(2, first)], [first])
    assert desk.recorded == {"task": 0, "worker": first}


@pytest.mark.parametrize(
    ("budget", "answers", "words"),
    [
        (None, [(0, None)] * 3, "has no request"),
        (None, [(0, None), (0, 0)], "had that task already"),
        (1.5, [(0, None), (1, None)], "budget cannot pay"),
    ],
)
def test_what_could_not_happen_in_a_market_is_refused(budget, answers, words):
    desk = ManualDesk(FixedOverlap(overlap=2), tasks=2, budget=budget)
    for task, worker in answers[:-1]:
        desk.answer(task, 0, worker=worker)
    with pytest.raises(AssertionError, match=words):
        desk.answer(answers[-1][0], 0, worker=answers[-1][1])


def test_work_in_hand_outlasts_a_decision_and_capacity_runs_out():
    desk = ManualDesk(FixedOverlap(overlap=1), tasks=2)
    worker = desk.take(0, worker=desk.arrive(capacity=1))
    desk.decide(0, 1)
    assert (desk.answer(0, 0), desk.votes(0).total) == (worker, 1)
    with pytest.raises(AssertionError, match="capacity"):
        desk.answer(1, 0, worker=worker)


def test_a_worker_or_a_crowd_can_be_unavailable():
    desk = ManualDesk(strategy := OneEach(), tasks=2, crowds={"a": 1.0})
    desk.leave(worker := desk.arrive())
    desk.miss(0, reason="unavailable")
    assert (strategy.heard, list(desk.online)) == ([(0, worker, "unavailable")], [])
    desk = ManualDesk(crowdsim.Strategy(), crowds={"a": 1.0})
    desk.ask(0, crowd="a")
    desk.miss(0, reason="unavailable")
    assert desk.requests == []


def test_the_manual_desk_decides_as_the_market_did(tmp_path):
    results = run(scenario(params={"overlap": 3}), out=tmp_path / "out")
    numbers = dict(results.tasks.select("task", "number").rows())
    labels = sorted(set(results.assignments["label"]))
    desk = ManualDesk(FixedOverlap(overlap=3), tasks=50, options=labels)
    for task, label in results.assignments.select("task", "label").rows():
        desk.answer(numbers[task], labels.index(label))
    found = {task: labels[label] for task, label in desk.decisions.items()}
    assert found == dict(results.tasks.select("number", "label").rows())


# Recorded numbers, and the frames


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


# Exceptions

FAILING = """
import threading
import crowdsim

class Odd(Exception):
    def __init__(self, first, second):
        super().__init__("odd")
        self.lock = threading.Lock()

def helper():
    {}

class Failing(crowdsim.Strategy):
    def start(self, desk):
        helper()
"""


def failing(tmp_path, statement="1 / 0"):
    (tmp_path / "failing.py").write_text(FAILING.format(statement))
    return scenario("failing", plugins=[str(tmp_path / "failing.py")], replications=2)


@pytest.mark.parametrize(
    ("jobs", "statement", "words"),
    [
        (1, "1 / 0", "ZeroDivision"),
        (2, "1 / 0", "ZeroDivision"),
        (2, "raise Odd(1, 2)", "Odd: odd"),
    ],
)
def test_a_plugins_exception_comes_with_its_own_traceback(tmp_path, jobs, statement, words):
    with pytest.raises(crowdsim.RunError) as failure:
        run(failing(tmp_path, statement), jobs=jobs, out=tmp_path / "out")
    cause = failure.value.__cause__
    frames = traceback.extract_tb(cause.__traceback__)[-2:]
    assert [(frame.name, frame.lineno) for frame in frames] == [("start", 15), ("helper", 11)]
    assert words in repr(cause)


def test_a_runaway_recursion_crosses_processes_too(tmp_path):
    with pytest.raises(crowdsim.RunError, match="RecursionError") as failure:
        run(failing(tmp_path, "helper()"), jobs=2)
    assert isinstance(failure.value.__cause__, RecursionError)


def test_the_flag_prints_the_traceback(invoke, tmp_path):
    failing(tmp_path)
    (tmp_path / "a.toml").write_text(
        'plugins = ["failing.py"]\n[tasks]\ncount = 5\n[[workers]]\nname = "w"\ncount = 3\n'
        '[[requesters]]\nname = "it"\nstrategy = "failing"\n'
    )
    for command in (["run", "a.toml"], ["check-plugin", "failing.py"]):
        status, _, errors = invoke(*command, "--traceback")
        assert (status, "in helper\n    1 / 0" in errors) == (1, True)
        errors = invoke(*command)[2]
        assert ("Traceback" in errors, "--traceback" in errors) == (False, True)
    (tmp_path / "failing.py").write_text("import crowdsim\n\ncrowdsim.Stratgy\n")
    errors = invoke("validate", "a.toml", "--traceback")[2]
    assert ("failing.py, line 3)" in errors, "\n    crowdsim.Stratgy" in errors) == (True, True)


# Slips

SLIPS = [
    ("Behavior", "def return_anew(self, blocked): return True", "did you mean returns_anew()"),
    ("Behavior", "honnest = True", "did you mean honest?"),
    ("Behavior", "def answer(self, q): q.belief", "can end without"),
    ("Behavior", "def answer(self, q):\n        if q.draw < 2: return 0", "can end without"),
    ("Behavior", "def answer(self, q): return", "can end without"),
    ("Behavior", "rate: float = crowdsim.param(0.5)", "lacks @attrs.define"),
    ("Behavior", "async def returns_anew(self, blocked): return False", "never awaited"),
    ("Strategy", "def on_answer(self, desk, answer): pass", "did you mean answered()"),
    ("Strategy", "def start(self, desk): yield desk.ask(0)", "body never runs"),
    ("Strategy", "def answered(self, desk, answer): return answer.label", "is ignored"),
]


@pytest.mark.parametrize(("base", "body", "words"), SLIPS)
def test_a_slip_is_a_warning_in_a_run(tmp_path, base, body, words):
    path = tmp_path / "mine.py"
    path.write_text(f"import crowdsim\nclass Mine(crowdsim.{base}):\n    {body}\n")
    keys = {"crowd": {"behavior": "mine"}} if base == "Behavior" else {"strategy": "mine"}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run(scenario(**keys, plugins=[str(path)], replications=2, tasks={"count": 3}))
    assert sum(words in str(warning.message) for warning in caught) == 1


def test_a_slip_is_a_failure_in_check_plugin(invoke, tmp_path):
    (tmp_path / "mine.py").write_text(
        f"import crowdsim\nclass Mine(crowdsim.Behavior):\n    {SLIPS[0][1]}\n"
    )
    status, output, _ = invoke("check-plugin", "mine.py", "--json")
    failed = [check["check"] for check in json.loads(output)["checks"] if not check["passed"]]
    assert (status, "a likely slip" in failed) == (1, True)


def test_a_missing_decorator_is_named_where_it_breaks():
    class Bare(crowdsim.Strategy):
        lead: int = crowdsim.param(3)

        def start(self, desk):
            desk.note(self.lead > 2)

    with (
        pytest.warns(UserWarning, match="lacks"),
        pytest.raises(crowdsim.RunError, match="@attrs"),
    ):
        run(scenario(Bare))
    with (
        pytest.warns(UserWarning, match="lacks"),
        pytest.raises(crowdsim.InputError, match="@attrs"),
    ):
        run(scenario(Bare, {"lead": 2}))


def test_a_class_attribute_that_became_a_field_is_a_slip():
    @attrs.define
    class Typed(crowdsim.Behavior):
        honest: bool = True

    assert "`honest` is read from the class" in slips(Typed)[0]


def test_sound_code_has_no_slips():
    @attrs.define
    class Sound(crowdsim.Strategy):
        started: bool = False

        def answer(self, desk):
            return desk

        def start(self, desk):
            return self.answer(desk).ask(0)

        def best_label(self, desk, task):
            with threading.Lock():
                return 0

    for plugin in (Sound, OneEach, *(one.cls for one in Registry().all())):
        assert slips(plugin) == ()


# Many workers


@pytest.mark.parametrize("name", ["requallo", "looping", "index-routing"])
def test_by_default_more_workers_finish_sooner(name):
    def hours(count, **params):
        data = scenario(name, params, crowd={"count": count}, tasks={"count": 1000})
        return only_row(data)["duration"]["mean"] / 3600

    assert 2 * hours(400) < hours(400, parallel=5)


def test_crowdselect_tests_only_the_workers_it_has_use_for(tmp_path):
    data = scenario("crowdselect", crowd={"count": 1000}, tasks={"count": 300, "gold": 20})
    results = run(data, out=tmp_path / "out")
    (row,) = results.summary["results"]
    assert (row["coverage"]["mean"], row["blocked"]["mean"]) == (1, 0)
    assert 100 <= results.assignments["worker"].n_unique() < 500


@pytest.mark.parametrize("name", ["crowdselect", "index-routing"])
def test_fast_bots_do_not_gain_by_the_default(name):
    def errors(**params):
        data = scenario(name, params, crowd={"count": 210}, tasks={"count": 200, "gold": 20})
        data["workers"].append({"name": "bots", "behavior": "fast-spammer", "count": 90})
        return run({**data, "replications": 4}).runs["error_rate"]

    excess = errors() - errors(parallel=5)
    assert excess.mean() <= Z * excess.std() / 2
    assert excess.max() < 0.2


def test_a_worker_who_is_passed_over_stops_coming(tmp_path):
    class Choosy(FixedOverlap):
        def answered(self, desk, answer):
            desk.pass_over(0)
            super().answered(desk, answer)

    results = run(scenario(Choosy, tasks={"count": 500}), out=tmp_path / "out")
    name = results.workers.filter(number=0)["worker"][0]
    lines = next((results.folder / "events").iterdir()).read_text().splitlines()
    visitors = [event["worker"] for event in map(json.loads, lines) if event["event"] == "visit"]
    assert (visitors.count(name), len(visitors) > 50) == (1, True)
    assert not results.workers["blocked"].any()
