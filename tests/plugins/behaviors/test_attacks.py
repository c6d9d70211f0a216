"""Each attack's mechanism, read from the log."""

import itertools
import math
from collections import Counter

import attrs
import pytest

import crowdsim
from attack_helpers import attacked, grouped_by
from helpers import mean, near_rate


def right_share(answers):
    return sum(a["right"] for a in answers) / len(answers)


def test_a_spammer_gives_one_label_and_a_fast_one_takes_most_of_the_work(tmp_path):
    _, _, slow = attacked(tmp_path, "spammer", {"label": 2}, tasks={"count": 1500, "options": 3})
    _, _, fast = attacked(tmp_path, "fast-spammer", tasks={"count": 1500})
    assert {a["label"] for a in slow} == {"2"}
    assert len(slow) / 9000 < 0.6 < 0.8 < len(fast) / 9000


def test_a_ring_agrees_on_one_wrong_label(tmp_path):
    _, _, answers = attacked(tmp_path, "sybil-ring")
    assert right_share(answers) == 0
    assert all(len(set(labels)) == 1 for labels in grouped_by("task", answers, "label"))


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
    sequences = grouped_by("worker", attacked(tmp_path, behavior, params)[2])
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
    assert right_share(gold) > 0.8 > 0.15 > right_share(real)


def test_the_gold_aware_ring_cannot_spot_gold_that_never_recurs(tmp_path):
    gold, real = gold_and_real(tmp_path, False, 600)
    assert near_rate(right_share(gold), right_share(real), len(gold))


@pytest.mark.parametrize(("behavior", "right"), [("poisoner", 0.8), ("shared-model", 0.75)])
def test_these_err_on_the_same_share_of_tasks_together(tmp_path, behavior, right):
    tasks = grouped_by("task", attacked(tmp_path, behavior, tasks={"count": 1000})[2])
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


def test_rings_have_targets_of_their_own(tmp_path):
    _, _, answers = attacked(tmp_path, "sybil-ring", {"rings": 2, "targets": 0.5}, share=1)
    mixed = [len(set(own)) > 1 for own in grouped_by("task", answers)]
    # The rings differ on half of the tasks, and six of twenty nearly always include both.
    assert near_rate(
        sum(mixed) / len(mixed), 0.5 * (1 - 2 * math.comb(10, 6) / math.comb(20, 6)), 300
    )
    _, _, answers = attacked(tmp_path, "sybil-ring", {"rings": 2}, share=1)
    assert right_share(answers) == 0
    assert max(len(set(own)) for own in grouped_by("task", answers, "label")) == 2


def test_loyalty_is_the_chance_of_going_along(tmp_path):
    _, _, answers = attacked(tmp_path, "sybil-ring", {"loyalty": 0.7})
    assert near_rate(right_share(answers), 0.3, len(answers))


def test_a_paced_ring_keeps_to_its_rate(tmp_path):
    _, _, answers = attacked(tmp_path, "paced-ring", {"per_hour": 30})
    for times in grouped_by("worker", answers, "assigned_at"):
        assert 3 < len(times) <= 2 + (max(times) - min(times)) / 120
