"""Hovy et al. (2013): a worker either knows the answer, or guesses with a bias of their own."""

import attrs
import numpy as np

from crowdsim import Aggregator, AnswerTable, Floats, param
from crowdsim_aggregators import shared_steps

#: The paper's priors: Beta(0.5, 0.5) on competence, and Dirichlet(10) on the options guessed.
_COMPETENCE_PRIOR, _GUESS_PRIOR = 0.5, 10.0


@attrs.define
class Mace(Aggregator):
    """Learn how often each worker guesses, and which options they guess (MACE)."""

    iterations: int = param(100, at_least=1, at_most=100_000)

    def aggregate(self, answers: AnswerTable, rng: np.random.Generator) -> Floats:
        from scipy.special import digamma

        counted = shared_steps.checkable_tasks(answers)[answers.task]
        cells = answers.worker * answers.options + answers.label
        #: By answer: the odds that it was known rather than guessed, if it is right.
        odds = np.full(len(cells), float(answers.options))

        def step(posteriors: Floats) -> Floats:
            known = counted * posteriors[answers.task, answers.label] * odds / (1 + odds)
            guesses = np.bincount(cells, counted - known, answers.workers * answers.options)
            guesses = guesses.reshape(answers.workers, answers.options)
            guess_counts = guesses + _GUESS_PRIOR
            log_guess_shares = digamma(guess_counts) - digamma(
                guess_counts.sum(axis=1, keepdims=True)
            )
            competence = digamma(
                shared_steps.by_worker(answers, known) + _COMPETENCE_PRIOR
            ) - digamma(guesses.sum(axis=1) + _COMPETENCE_PRIOR)
            odds[:] = np.exp(competence[answers.worker] - log_guess_shares.ravel()[cells])
            return shared_steps.tally(answers, np.log1p(odds))

        return shared_steps.run_em(answers, step, self.iterations)
