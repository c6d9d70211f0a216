"""Every built-in aggregator on awkward, made-up and real answers."""

import numpy as np
import pytest

from crowdsim import AnswerTable
from crowdsim_aggregators import crowdsim_aggregators
from helpers import mean, near_rate, needs_shared, only_row, scenario, shared_trace, trace_scenario

CLASSES = crowdsim_aggregators()
METHODS = [(name, {}) for name in CLASSES] + [("dawid-skene", {"one_coin": True})]
every_method = pytest.mark.parametrize(("name", "params"), METHODS)


def aggregate(name, params, rows, sizes, gold=None):
    table = AnswerTable(*np.array(rows, dtype=np.intp).reshape(-1, 3).T, *sizes, gold=gold or {})
    with np.errstate(invalid="raise", divide="raise", over="raise"):
        posteriors = CLASSES[name](**params).aggregate(table, np.random.default_rng(0))
    assert posteriors.shape == (sizes[0], sizes[2])
    assert posteriors.sum(axis=1) == pytest.approx(1)
    return posteriors


def crowd(accuracies, tasks, options, seed=1):
    """Everybody answers everything: the rows, the truths and the answers as a matrix."""
    rng = np.random.default_rng(seed)
    truths = rng.integers(options, size=tasks)
    wrong = rng.random((tasks, len(accuracies))) > accuracies
    said = (truths[:, None] + wrong * rng.integers(1, options, size=wrong.shape)) % options
    return [(t, w, label) for (t, w), label in np.ndenumerate(said)], truths, said


@every_method
@pytest.mark.parametrize(
    "rows",
    [
        pytest.param([(t, t % 7, int(t % 10 == 0)) for t in range(300)], id="one answer a task"),
        pytest.param([(t, 0, t % 3) for t in range(300)], id="one worker"),
        pytest.param([(t, w, 1) for t in range(300) for w in range(3)], id="one class"),
        pytest.param([(0, 0, 2)], id="one answer in all"),
    ],
)
def test_awkward_cases_return_what_was_said(name, params, rows):
    posteriors = aggregate(name, params, rows, (301, 8, 3))
    assert all(posteriors[task].argmax() == label for task, _, label in rows)


@pytest.mark.parametrize(("name", "params"), METHODS[:-1])
def test_thousands_of_answers_a_task_do_not_overflow(name, params):
    rows, truths, _ = crowd(np.full(1200 if name != "m-msr" else 200, 0.7), 12, 2)
    many = {"iterations": 2000} if name == "kos" else params
    assert (aggregate(name, many, rows, (12, 1200, 2)).argmax(axis=1) == truths).all()


@pytest.mark.parametrize("options", [2, 4])
@pytest.mark.parametrize(("name", "params"), [m for m in METHODS if "majority" not in m[0]])
def test_learned_weights_come_close_to_knowing_the_workers(name, params, options):
    accuracies = np.array([0.85] * 3 + [0.7] * 2 + [1 / options] * 8)
    rows, truths, said = crowd(accuracies, 2000, options)
    weights = np.log((options - 1) * accuracies / (1 - accuracies))
    ideal = np.stack([(said == label) @ weights for label in range(options)], axis=1)
    best = (ideal.argmax(axis=1) != truths).mean()
    posteriors = aggregate(name, params, rows, (2000, 13, options))
    assert near_rate((posteriors.argmax(axis=1) != truths).mean(), best, 2000)


@pytest.mark.parametrize(
    ("name", "params"), [m for m in METHODS if m[0] not in ("majority", "mace")]
)
def test_gold_turns_a_lying_majority_round(name, params):
    rows, truths, _ = crowd(np.array([0.9] * 3 + [0.1] * 6), 200, 2)
    assert (aggregate(name, params, rows, (200, 9, 2)).argmax(axis=1) != truths).mean() > 0.9
    posteriors = aggregate(name, params, rows, (200, 9, 2), dict(enumerate(truths[:10].tolist())))
    assert (posteriors.argmax(axis=1) != truths).mean() < 0.05


def test_dawid_skene_reads_a_worker_who_swaps_two_labels():
    rows, truths, _ = crowd(np.array([0.6, 0.6, 0.6, 0.6, 1.0]), 1500, 4)
    rows = [(t, w, [1, 0, 2, 3][label] if w == 4 else label) for t, w, label in rows]
    full, one_coin = (
        (
            aggregate("dawid-skene", {"one_coin": flag}, rows, (1500, 5, 4)).argmax(axis=1)
            != truths
        ).mean()
        for flag in (False, True)
    )
    assert full < 0.02 < 0.1 < one_coin


def test_a_requester_can_name_an_aggregator():
    workers = [
        {"name": "good", "count": 3, "accuracy": 0.95},
        {"name": "noise", "count": 6, "behavior": "random"},
    ]
    plain, learned = (
        only_row(
            scenario(params={"overlap": 9}, tasks={"count": 500}, workers=workers, requester=r)
        )
        for r in ({}, {"aggregator": "dawid-skene"})
    )
    assert mean(learned, "error_rate") < 0.03 < mean(plain, "error_rate")


@needs_shared
@pytest.mark.parametrize(("data", "most"), [("rte", 0.08), ("dog", 0.17)])
def test_dawid_skene_on_real_answers(data, most):
    requester = {"aggregator": "dawid-skene"}
    row = only_row(trace_scenario(shared_trace(data), params={"overlap": 10}, requester=requester))
    assert mean(row, "error_rate") <= most
