"""Finding rings in made-up answers, without mistaking honest workers for one."""

import numpy as np
import pytest

from crowdsim_strategies.bayes_guard.recent_answers import AnswerWindow
from crowdsim_strategies.bayes_guard.ring_detection import find_rings


def window_of(kind, seed):
    """600 tasks with 6 answers from 40 workers, of whom the first 12 are special."""
    rng, rows = np.random.default_rng(seed), []
    for task in range(600):
        shared, ease = rng.random() < 0.75, rng.choice([0.55, 0.9]) if kind == "hard tasks" else 0.8
        for worker in rng.choice(40, 6, replace=False):
            own = rng.random() < (0.99 if kind == "experts" and worker < 12 else ease)
            rows.append(
                (task, worker, (shared if kind == "ring" and worker < 12 else own) ^ task // 7 % 2)
            )
    return AnswerWindow(np.array(rows, dtype=np.intp), 2)


@pytest.mark.parametrize("seed", range(3))
def test_a_ring_is_found_and_experts_or_hard_tasks_are_not_taken_for_one(seed):
    assert np.flatnonzero(find_rings(window_of("ring", seed))).tolist() == list(range(12))
    for kind in ("plain", "experts", "hard tasks"):
        assert not find_rings(window_of(kind, seed)).any()


def test_the_best_honest_workers_are_not_taken_for_a_ring_among_guessers():
    rng, rows = np.random.default_rng(0), []
    accuracies = np.array([0.88] * 12 + [0.5] * 28)
    for task in range(3000):
        workers = rng.choice(40, 8, replace=False)
        rows += [(task, worker, rng.random() < accuracies[worker]) for worker in workers]
    assert not find_rings(AnswerWindow(np.array(rows, dtype=np.intp), 2)).any()


def test_several_rings_are_told_apart():
    rng, rows, ring_of = np.random.default_rng(0), [], [1] * 7 + [2] * 7 + [0] * 26
    for task in range(900):
        lies = rng.integers(1, 4, 3)
        for worker in rng.choice(40, 8, replace=False):
            own = 0 if rng.random() < 0.8 else rng.integers(1, 4)
            rows.append(
                (task, worker, (task + (lies[ring_of[worker]] if ring_of[worker] else own)) % 4)
            )
    found = find_rings(AnswerWindow(np.array(rows, dtype=np.intp), 4)).tolist()
    assert found in (ring_of, [(3 - ring) % 3 for ring in ring_of])
