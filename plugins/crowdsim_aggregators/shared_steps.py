"""The array steps that aggregators share."""

from collections.abc import Callable

import numpy as np

from crowdsim import AnswerTable, Floats

#: Before any evidence, a worker is taken to be this far from chance toward always right.
PRIOR_EDGE = 0.4


def tally(answers: AnswerTable, weights: Floats | None = None) -> Floats:
    """The (tasks, options) sums of the answers' weights."""
    cells = answers.task * answers.options + answers.label
    sums = np.bincount(cells, weights, answers.tasks * answers.options)
    return sums.reshape(answers.tasks, answers.options).astype(float)


def by_worker(answers: AnswerTable, values: Floats) -> Floats:
    return np.bincount(answers.worker, values, answers.workers).astype(float)


def softmax(scores: Floats) -> Floats:
    return shares(np.exp(scores - scores.max(axis=1, keepdims=True)))


def shares(counts: Floats) -> Floats:
    """Rows scaled to add up to 1; an empty row becomes uniform."""
    counts = np.where(counts.any(axis=-1, keepdims=True), counts, 1.0)
    return np.asarray(counts / counts.sum(axis=-1, keepdims=True))


def with_gold(answers: AnswerTable, chances: Floats) -> Floats:
    if answers.gold:
        tasks = list(answers.gold)
        chances[tasks] = 0.0
        chances[tasks, list(answers.gold.values())] = 1.0
    return chances


def telling_tasks(answers: AnswerTable) -> Floats:
    """1 for a task that says something about its workers: gold, or answered more than once.

    Learning from a lone answer would only teach a model to believe its own guess.
    """
    telling = np.bincount(answers.task, minlength=answers.tasks) > 1
    telling[list(answers.gold)] = True
    return telling.astype(float)


def prior_accuracy(options: int) -> float:
    return 1 / options + PRIOR_EDGE * (1 - 1 / options)


def accuracies(
    answers: AnswerTable, chances: Floats, counted: Floats, prior: float = 2.0
) -> Floats:
    """Each worker's expected share of right answers on the `counted` tasks, smoothed."""
    weights = counted[answers.task]
    right = by_worker(answers, weights * chances[answers.task, answers.label])
    return (right + prior * prior_accuracy(answers.options)) / (by_worker(answers, weights) + prior)


def weighted_vote(answers: AnswerTable, accuracy: Floats) -> Floats:
    """The log posteriors, up to a constant, if each worker errs uniformly at their own rate."""
    weights = np.log((answers.options - 1) * accuracy / (1 - accuracy))
    return tally(answers, weights[answers.worker])


def first_guess(answers: AnswerTable) -> Floats:
    """The vote shares; with gold, a vote weighted by it, which can turn a lying majority round."""
    chances = with_gold(answers, shares(tally(answers)))
    is_gold = np.zeros(answers.tasks)
    is_gold[list(answers.gold)] = 1.0
    if not is_gold[answers.task].any():
        return chances
    return with_gold(
        answers, softmax(weighted_vote(answers, accuracies(answers, chances, is_gold)))
    )


def iterate(answers: AnswerTable, step: Callable[[Floats], Floats], rounds: int) -> Floats:
    """Expectation-maximisation: `step` fits a model to the chances, and returns new log scores."""
    chances = first_guess(answers)
    for _ in range(rounds):
        previous, chances = chances, with_gold(answers, softmax(step(chances)))
        if np.abs(chances - previous).max(initial=0.0) < 1e-4:
            break
    return chances
