"""The steps that aggregators share: counting votes, scoring workers, and the loop of EM."""

from collections.abc import Callable

import numpy as np

from crowdsim import AnswerTable, Floats
from crowdsim_aggregators.probability import normalise, softmax

#: The skill that is assumed of a worker before any evidence.
PRIOR_SKILL = 0.4


def tally(answers: AnswerTable, weights: Floats | None = None) -> Floats:
    """Sum the answers' weights by task and option. With no weights, count the answers."""
    cells = answers.task * answers.options + answers.label
    sums = np.bincount(cells, weights, answers.tasks * answers.options)
    return sums.reshape(answers.tasks, answers.options).astype(float)


def by_worker(answers: AnswerTable, values: Floats) -> Floats:
    """Sum a value of each answer by worker."""
    return np.bincount(answers.worker, values, answers.workers).astype(float)


def with_gold(answers: AnswerTable, posteriors: Floats) -> Floats:
    """Overwrite the posteriors of the gold tasks with their truths, in place."""
    if answers.gold:
        tasks = list(answers.gold)
        posteriors[tasks] = 0.0
        posteriors[tasks, list(answers.gold.values())] = 1.0
    return posteriors


def checkable_tasks(answers: AnswerTable) -> Floats:
    """By task: 1 if its answers can be checked, against gold or against each other, and else 0.

    Learning from a lone answer would only teach a model to believe its own guess.
    """
    is_checkable = np.bincount(answers.task, minlength=answers.tasks) > 1
    is_checkable[list(answers.gold)] = True
    return is_checkable.astype(float)


def prior_accuracy(options: int) -> float:
    return 1 / options + PRIOR_SKILL * (1 - 1 / options)


def accuracies(
    answers: AnswerTable, posteriors: Floats, counted: Floats, prior: float = 2.0
) -> Floats:
    """Each worker's expected share of right answers on the `counted` tasks, smoothed."""
    weights = counted[answers.task]
    right = by_worker(answers, weights * posteriors[answers.task, answers.label])
    return (right + prior * prior_accuracy(answers.options)) / (by_worker(answers, weights) + prior)


def weighted_vote(answers: AnswerTable, accuracy: Floats) -> Floats:
    """The log posteriors, up to a constant, if each worker errs uniformly at their own rate."""
    weights = np.log((answers.options - 1) * accuracy / (1 - accuracy))
    return tally(answers, weights[answers.worker])


def weighted_vote_posteriors(answers: AnswerTable, accuracy: Floats) -> Floats:
    """The weighted vote as probabilities, with the gold tasks set to their truths."""
    return with_gold(answers, softmax(weighted_vote(answers, accuracy)))


def initial_posteriors(answers: AnswerTable) -> Floats:
    """The posteriors to start from: each option's share of the votes.

    If there are answers to gold, votes are weighted by them, which can overturn a lying majority.
    """
    posteriors = with_gold(answers, normalise(tally(answers)))
    is_gold = np.zeros(answers.tasks)
    is_gold[list(answers.gold)] = 1.0
    if not is_gold[answers.task].any():
        return posteriors
    return weighted_vote_posteriors(answers, accuracies(answers, posteriors, is_gold))


def run_em(answers: AnswerTable, step: Callable[[Floats], Floats], iterations: int) -> Floats:
    """Run EM until it settles. `step` fits a model to the posteriors, and returns log scores."""
    posteriors = initial_posteriors(answers)
    for _ in range(iterations):
        previous, posteriors = posteriors, with_gold(answers, softmax(step(posteriors)))
        if np.abs(posteriors - previous).max(initial=0.0) < 1e-4:
            break
    return posteriors
