"""Whitehill et al. (2009): an answer is right with log-odds of ability times task ease."""

import attrs
import numpy as np

from crowdsim import Aggregator, AnswerTable, Floats, param
from crowdsim_aggregators import shared_steps
from crowdsim_aggregators.probability import logistic


@attrs.define
class Glad(Aggregator):
    """Learn each worker's ability and each task's difficulty by EM (GLAD)."""

    iterations: int = param(100, at_least=1, at_most=100_000)

    def aggregate(self, answers: AnswerTable, rng: np.random.Generator) -> Floats:
        task, worker = answers.task, answers.worker
        counted = shared_steps.checkable_tasks(answers)[task]
        ability, log_ease = np.ones(answers.workers), np.zeros(answers.tasks)

        def step(posteriors: Floats) -> Floats:
            """One bounded Fisher-scoring step for each parameter, under unit normal priors."""
            right = posteriors[task, answers.label]
            for values, owner, prior_mean in ((ability, worker, 1.0), (log_ease, task, 0.0)):
                ease = np.exp(log_ease)[task]
                logit = ability[worker] * ease
                slope = ease if values is ability else logit
                expected = logistic(logit)
                gradient = np.bincount(owner, counted * (right - expected) * slope, len(values))
                information = np.bincount(
                    owner, counted * expected * (1 - expected) * slope**2, len(values)
                )
                values += np.clip((gradient - (values - prior_mean)) / (information + 1), -0.5, 0.5)
            logit = ability[worker] * np.exp(log_ease)[task]
            return shared_steps.tally(answers, logit + np.log(answers.options - 1))

        return shared_steps.run_em(answers, step, self.iterations)
