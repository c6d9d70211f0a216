"""Each attack's mechanism, read from the log."""

import itertools
import math
from collections import Counter, defaultdict

import attrs
import pytest

import crowdsim
from helpers import logged, mean, near_rate, only_row, scenario, trace_scenario


def attacked(folder, behavior, params=None, share=0.5, **tables):
    """The row, the log, and the attackers' answers, each marked right or not."""
    tables = {"params": {"overlap": 6}, "tasks": {"count": 300, "options": 3}, **tables}
    tables["params"] = tables.pop("policy", tables["params"])
    data = scenario(crowd={"count": 20, "accuracy": 1}, **tables)
    data["attack"] = {"behavior": behavior, "params": params or {}, "share": share}
    row, log = logged(data, folder)
    truths = {line["task"]: line["truth"] for line in log("task")}
    theirs = {line["worker"] for line in log("worker", group="(attackers)")}
    work = [{**a, "right": a["label"] == truths[a["task"]]} for a in log("assignment")]
    return row, log, [a for a in work if a["worker"] in theirs]


def by(key, answers, value="right"):
    found = defaultdict(list)
    for answer in answers:
        found[answer[key]].append(answer[value])
    return list(found.values())


def rate(answers):
    return sum(a["right"] for a in answers) / len(answers)


def test_a_spammer_gives_one_label_and_a_fast_one_takes_most_of_the_work(tmp_path):
    _, _, slow = attacked(tmp_path, "spammer", {"label": 2}, tasks={"count": 1500, "options": 3})
    _, _, fast = attacked(tmp_path, "fast-spammer", tasks={"count": 1500})
    assert {a["label"] for a in slow} == {"2"}
    assert len(slow) / 9000 < 0.6 < 0.8 < len(fast) / 9000


def test_a_ring_agrees_on_one_wrong_label(tmp_path):
    _, _, answers = attacked(tmp_path, "sybil-ring")
    assert rate(answers) == 0
    assert all(len(set(labels)) == 1 for labels in by("task", answers, "label"))


@pytest.mark.parametrize(
    ("behavior", "params", "pattern"),
    [
        ("sleeper", {"honest_for": 12}, lambda n: n < 12),
        ("on-off", {"honest_spell": 3, "lying_spell": 5}, lambda n: n % 8 < 3),
        (
            "on-off",
            {"honest_spell": 3, "lying_spell": 5, "honest_for": 20},
            lambda n: n < 20 or n % 8 < 3,
        ),
    ],
)
def test_timed_attacks_follow_their_schedule_and_compose(tmp_path, behavior, params, pattern):
    sequences = by("worker", attacked(tmp_path, behavior, params)[2])
    assert max(map(len, sequences)) > 40
    assert all(rights == [pattern(n) for n in range(len(rights))] for rights in sequences)


@attrs.define
class EveryFifthIsGold(crowdsim.Strategy):
    recurring: bool = True
    _tasks: list = attrs.field(init=False)
    _gold: list = attrs.field(init=False)

    def start(self, desk):
        self._tasks, self._gold = list(desk.tasks), list(desk.gold)

    def worker_free(self, desk, worker):
        unseen = [task for task in self._gold[:60] if desk.can_ask(task, worker)]
        if unseen and desk.rng.random() < 0.2:
            task = unseen[desk.rng.integers(len(unseen))]
            desk.ask(task, worker=worker)
            if not self.recurring:
                self._gold.remove(task)
        elif self._tasks:
            desk.ask(self._tasks.pop(), worker=worker)

    def answered(self, desk, answer):
        if not answer.gold:
            desk.decide(answer.task, answer.label)


def gold_and_real(folder, recurring, gold):
    tables = {"strategy": EveryFifthIsGold, "policy": {"recurring": recurring}}
    answers = attacked(
        folder, "gold-aware", share=1, tasks={"count": 1500, "gold": gold}, **tables
    )[2]
    return ([a for a in answers if a["gold"] == flag] for flag in (True, False))


def test_the_gold_aware_ring_passes_gold_that_recurs(tmp_path):
    gold, real = gold_and_real(tmp_path, True, 20)
    assert rate(gold) > 0.8 > 0.15 > rate(real)


def test_the_gold_aware_ring_cannot_spot_gold_that_never_recurs(tmp_path):
    gold, real = gold_and_real(tmp_path, False, 600)
    assert near_rate(rate(gold), rate(real), len(gold))


@pytest.mark.parametrize(("behavior", "right"), [("poisoner", 0.8), ("shared-model", 0.75)])
def test_these_err_on_the_same_share_of_tasks_together(tmp_path, behavior, right):
    tasks = by("task", attacked(tmp_path, behavior, tasks={"count": 1000})[2])
    assert all(len(set(rights)) == 1 for rights in tasks)
    assert near_rate(sum(rights[0] for rights in tasks) / len(tasks), right, len(tasks))


def test_a_copier_repeats_the_answer_before(tmp_path):
    policy = {"c": 9, "max_answers": 5}
    _, log, answers = attacked(tmp_path, "copier", strategy="adaptive-stopping", policy=policy)
    copiers, firsts = {a["worker"] for a in answers}, []
    for task in log("task"):
        chain = log("assignment", task=task["task"])
        assert all(
            b["label"] == a["label"] for a, b in itertools.pairwise(chain) if b["worker"] in copiers
        )
        firsts += [chain[0]["label"] == task["truth"]] * (chain[0]["worker"] in copiers)
    assert near_rate(sum(firsts) / len(firsts), 1 / 3, len(firsts))


def test_a_whitewasher_returns_after_a_block_and_a_plain_liar_does_not(tmp_path):
    tables = {"strategy": "bayes-guard", "tasks": {"count": 400, "gold": 20}}
    tables["policy"] = {"admit_all": True}
    for behavior, returns in (("whitewasher", True), ("sybil-ring", False)):
        _, log, answers = attacked(tmp_path, behavior, share=0.25, **tables)
        assert log("block")
        assert any("~" in a["worker"] for a in answers) == returns


def test_a_whitewasher_returns_when_left_idle(tmp_path):
    _, log, _ = attacked(tmp_path, "whitewasher", strategy="requallo", policy={})
    assert not log("block")
    assert max(Counter(line["person"] for line in log("worker")).values()) > 1


def test_a_hoarder_costs_time_and_no_money(tmp_path):
    row, _, answers = attacked(tmp_path, "hoarder", share=0.3)
    clean, _, _ = attacked(tmp_path, "hoarder", share=0)
    assert {a["outcome"] for a in answers} == {"dropped"}
    assert mean(row, "cost") == mean(clean, "cost")
    assert mean(row, "duration") > mean(clean, "duration") + 3600


@pytest.mark.parametrize(
    ("behavior", "care"), [("tiring", lambda x: x), ("learning", lambda x: 1 - x)]
)
def test_drifting_workers_follow_their_half_life(tmp_path, behavior, care):
    sequences = by("worker", attacked(tmp_path, behavior, {"half_life": 40}, share=1)[2])
    for places in (range(20), range(40, 100)):
        seen = [
            (rights[n], 1 / 3 + 2 / 3 * care(0.5 ** (n / 40)))
            for rights in sequences
            for n in places
            if n < len(rights)
        ]
        observed, expected = (sum(column) / len(seen) for column in zip(*seen, strict=True))
        assert near_rate(observed, expected, len(seen))


def test_a_larger_share_includes_a_smaller_one_and_leaves_the_others_alone(tmp_path):
    logs = [attacked(tmp_path, name, share=s)[1] for name, s in (("spammer", 0.2), ("copier", 0.5))]
    few, many = ({w["worker"] for w in log("worker", group="(attackers)")} for log in logs)
    assert (len(few), len(many)) == (4, 10)
    assert few < many


@pytest.mark.parametrize(
    ("behavior", "error"), [("sybil-ring", 1), ("random", 0.5), ("reliable", 0)]
)
def test_attacks_take_over_recorded_workers(tmp_path, behavior, error):
    rows = "".join(f"{task},w{task % 9},{task % 2},{task % 2}\n" for task in range(600))
    (tmp_path / "a.csv").write_text("task,worker,label,truth\n" + rows)
    data = trace_scenario(
        {"answers": tmp_path / "a.csv"}, attack={"behavior": behavior, "share": 1}
    )
    assert mean(only_row(data), "error_rate") == pytest.approx(
        error, abs=4 * math.sqrt(error * (1 - error) / 600)
    )


def test_rings_have_targets_of_their_own(tmp_path):
    _, _, answers = attacked(tmp_path, "sybil-ring", {"rings": 2, "targets": 0.5}, share=1)
    mixed = [len(set(own)) > 1 for own in by("task", answers)]
    # The rings differ on half of the tasks, and six of twenty nearly always include both.
    assert near_rate(
        sum(mixed) / len(mixed), 0.5 * (1 - 2 * math.comb(10, 6) / math.comb(20, 6)), 300
    )
    _, _, answers = attacked(tmp_path, "sybil-ring", {"rings": 2}, share=1)
    assert rate(answers) == 0
    assert max(len(set(own)) for own in by("task", answers, "label")) == 2


def test_loyalty_is_the_chance_of_going_along(tmp_path):
    _, _, answers = attacked(tmp_path, "sybil-ring", {"loyalty": 0.7})
    assert near_rate(rate(answers), 0.3, len(answers))


def test_a_paced_ring_keeps_to_its_rate(tmp_path):
    _, _, answers = attacked(tmp_path, "paced-ring", {"per_hour": 30})
    for times in by("worker", answers, "assigned_at"):
        assert 3 < len(times) <= 2 + (max(times) - min(times)) / 120


def test_allies_share_the_accounts(tmp_path):
    allies = [{"behavior": "copier", "part": 0.25}, {"behavior": "random", "part": 0.25}]
    data = scenario(
        crowd={"count": 20}, attack={"behavior": "spammer", "share": 0.4, "allies": allies}
    )
    kinds = Counter(line["behavior"] for line in logged(data, tmp_path)[1]("worker"))
    assert kinds == {"reliable": 12, "spammer": 4, "copier": 2, "random": 2}
    allies[0]["part"] = 0.9
    with pytest.raises(crowdsim.InputError, match=r"attack\.allies: their parts add up to 1\.15"):
        crowdsim.validate(data)
