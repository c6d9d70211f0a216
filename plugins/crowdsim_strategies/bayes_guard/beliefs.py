"""What is believed of the workers and the tasks, refitted now and then on the latest answers.

Between refits, a new answer only adds to its task's scores. An answer that leaves the window is
folded into its task's base scores and its worker's history, so the cost of a refit does not grow
with the job.
"""

import math
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from crowdsim import Answer, Floats, Indices
from crowdsim_aggregators import pooling
from crowdsim_aggregators.probability import fast_softmax, list_softmax, logistic
from crowdsim_strategies.bayes_guard.answer_sources import AnswerSource
from crowdsim_strategies.bayes_guard.blocking_rules import workers_to_block
from crowdsim_strategies.bayes_guard.class_prior import ClassPrior
from crowdsim_strategies.bayes_guard.model_ensemble import ModelEnsemble
from crowdsim_strategies.bayes_guard.recent_answers import AnswerWindow, RefitLimits
from crowdsim_strategies.bayes_guard.reported_confidence import ReportedConfidence
from crowdsim_strategies.bayes_guard.split_crowd import CrowdSplit
from crowdsim_strategies.bayes_guard.worker_fit import HALF_LIFE, FitStart, WorkerFit

#: The score of a gold task's truth.
_CERTAIN_SCORE = 1000.0
#: A model's answer counts this much toward the next refit, where a person's counts 1.
_MODEL_ANSWER_WEIGHT = 0.25


@attrs.define
class WorkerEvidence:
    """How the next answer of one worker counts toward its task's scores."""

    #: By label given: the log-likelihood of each truth.
    log_likelihoods: Floats
    #: The number of their ring, from 1, or 0 if they are in none.
    ring: int = 0


@attrs.frozen
class RefitResult:
    """What a refit changed."""

    #: The tasks whose scores changed.
    tasks: Indices
    #: The workers who add nothing, the worst first, each with the reason.
    to_block: dict[int, str]


class Beliefs:
    """Each task's posterior and each worker's confusion matrix, given the answers so far.

    People's answers are held here. Models' answers are held by `prior`.
    """

    def __init__(
        self,
        tasks: int,
        options: int,
        gold: Mapping[int, int],
        prior: ClassPrior,
        limits: RefitLimits,
        crowd_sizes: Sequence[int],
        assumed_skills: Sequence[float] | None = None,
    ) -> None:
        """Give `assumed_skills`, one for each crowd, if whom to ask depends on their skill."""
        self._options, self.first_gold = options, tasks
        self._prior, self._assumed_skills = prior, assumed_skills
        self._crowd_sizes = crowd_sizes
        self._window_size, self._em_steps = limits.window_size(options), limits.em_steps
        #: By task: the log-likelihood of each truth, from gold and answers that left the window.
        self._base_scores = np.zeros((tasks + len(gold), options))
        self._base_scores[list(gold), list(gold.values())] = _CERTAIN_SCORE
        self._scores = self._base_scores.copy()
        #: The answers in the window, as task, worker, label and crowd; and their confidences.
        self._answers, self._confidences = np.zeros((0, 4), dtype=np.intp), np.zeros(0)
        #: The same, for the answers that have come since the last refit.
        self._new_answers: list[tuple[int, int, int, int]] = []
        self._new_confidences: list[float] = []
        #: The weighted numbers of answers: since the last refit, and from models in all.
        self._unfitted, self._model_answers = 0.0, 0.0
        #: By worker: the expected counts of their answers that left the window, by truth and label.
        self._history: dict[int, Floats] = {}
        self._evidence_by_worker: dict[int, WorkerEvidence] = {}
        #: The ring, task and label of each answer from a ring. A ring's repeats do not count.
        self._ring_votes: set[tuple[int, int, int]] = set()
        #: By crowd: its two camps, if it has split.
        self.splits: dict[int, CrowdSplit] = {}
        #: The tasks on which camps disagree, where nothing shows which is honest.
        self.in_dispute: set[int] = set()
        starts = [pooling.prior_confusion(options, skill) for skill in assumed_skills or ()]
        self._set_crowd_confusions(np.array(starts or [pooling.prior_confusion(options)]))
        self._reported_confidence = ReportedConfidence(len(self.crowd_confusions))

    def _set_crowd_confusions(self, confusions: Floats) -> None:
        #: By crowd: the confusion matrix of its typical member, which a newcomer is taken to have.
        self.crowd_confusions = confusions
        self._newcomer_evidence = [WorkerEvidence(np.log(crowd).T) for crowd in confusions]

    @property
    def is_refit_due(self) -> bool:
        """Whether enough has come in since the last refit. The gaps grow with the window."""
        fitted = len(self._answers) + min(self._model_answers, self._window_size)
        return self._unfitted >= 30 + fitted // 12

    @property
    def is_up_to_date(self) -> bool:
        return not self._unfitted

    @property
    def class_shares(self) -> Floats:
        return fast_softmax(self._prior.log_shares)

    def add(self, answer: Answer, source: AnswerSource) -> None:
        task, label, confidence = answer.task, answer.label, answer.confidence
        if isinstance(self._prior, ModelEnsemble) and source.is_model:
            self._prior.add(task, source.number, label, confidence)
            self._unfitted += _MODEL_ANSWER_WEIGHT
            self._model_answers += _MODEL_ANSWER_WEIGHT
            return
        self._unfitted += 1
        self._new_answers.append((task, answer.worker, label, source.number))
        self._new_confidences.append(math.nan if confidence is None else confidence)
        evidence = self.evidence_of(answer.worker, source)
        if evidence.ring:
            if (evidence.ring, task, label) in self._ring_votes:
                return
            self._ring_votes.add((evidence.ring, task, label))
        self._scores[task] += evidence.log_likelihoods[label]
        if confidence is not None:
            self._scores[task, label] += math.log(
                self._reported_confidence.ratio(source.number, confidence)
            )

    def evidence_of(self, worker: int, source: AnswerSource) -> WorkerEvidence:
        """How the worker's next answer counts. One who was not yet fitted is taken as typical."""
        return self._evidence_by_worker.get(worker) or self._newcomer_evidence[source.number]

    def scores(self, task: int) -> list[float]:
        """The log posterior of each label, up to a constant."""
        scores: list[float] = (self._scores[task] + self._prior.log_prior(task)).tolist()
        return scores

    def error_chance(self, task: int) -> float:
        """The chance that the likeliest label is wrong."""
        scores = self.scores(task)
        top = max(scores)
        return 1 - 1 / sum([math.exp(score - top) for score in scores])

    def chance(self, task: int, label: int) -> float:
        """The posterior probability of one label."""
        return list_softmax(self.scores(task))[label]

    def posteriors(self, tasks: Indices) -> Floats:
        return fast_softmax(self._scores[tasks] + self._prior.log_prior(tasks))

    def cache_key(self, task: int) -> bytes:
        """A key that is equal for tasks of which the same is known."""
        prior = self._prior
        models = prior.outcomes[task].tobytes() if isinstance(prior, ModelEnsemble) else b""
        return models + bytes(self._scores[task].data)

    def predict_answers(self, task: int, models: Sequence[int]) -> Floats:
        """By model, outcome and truth: the joint chance, up to a constant, if it is asked next."""
        assert isinstance(self._prior, ModelEnsemble)
        return self._prior.predict_answers(task, models) * fast_softmax(self._scores[task])

    def refit(self) -> RefitResult:
        """Fit the workers to the latest answers, and score those answers' tasks anew."""
        new_answers = np.array(self._new_answers, dtype=np.intp).reshape(-1, 4)
        self._answers = np.concatenate([self._answers, new_answers])
        self._confidences = np.concatenate([self._confidences, self._new_confidences])
        self._new_answers, self._new_confidences, self._unfitted = [], [], 0.0
        window = AnswerWindow(self._answers, self._options)
        tasks = self._prior.begin(window.tasks, self._scores)
        if not len(self._answers):
            for _ in range(self._em_steps):
                self._prior.learn(self._scores[window.tasks])
            return RefitResult(tasks[tasks < self.first_gold], {})
        start = FitStart(
            base_scores=self._base_scores,
            first_gold=self.first_gold,
            history=self._history,
            crowd_confusions=self.crowd_confusions,
            crowd_sizes=self._crowd_sizes,
            assumed_skills=self._assumed_skills,
        )
        crowd, confidences = self._answers[window.order, 3], self._confidences[window.order]
        fit = WorkerFit(
            window,
            crowd,
            confidences,
            start,
            self._prior,
            self._reported_confidence,
            self._em_steps,
        )
        self._adopt(fit)
        self._retire(fit)
        return RefitResult(tasks[tasks < self.first_gold], workers_to_block(fit))

    def _adopt(self, fit: WorkerFit) -> None:
        """Take over a fit's scores, and what it found out about the workers."""
        window = fit.window
        self._scores[window.tasks] = fit.scores
        self._set_crowd_confusions(fit.crowd_confusions)
        lying = logistic(fit.lying_log_odds[window.ends - 1])[:, None, None]
        evidence = np.log((1 - lying) * fit.confusion + lying / self._options).transpose(0, 2, 1)
        workers = map(WorkerEvidence, evidence.copy(), fit.ring.tolist())
        self._evidence_by_worker.update(zip(window.workers.tolist(), workers, strict=True))
        votes = np.stack([fit.ring[window.worker], window.tasks[window.task], window.label], axis=1)
        self._ring_votes = set(map(tuple, votes[votes[:, 0] > 0].tolist()))
        self.splits = fit.splits
        unsettled = [split for split in fit.splits.values() if split.basis is None]
        self.in_dispute = set().union(*(split.disputed.tolist() for split in unsettled))

    def _retire(self, fit: WorkerFit) -> None:
        """Fold the answers that no longer fit in the window into base scores and histories."""
        window, surplus = fit.window, len(self._answers) - self._window_size
        if surplus <= 0:
            return
        is_old = window.order < surplus
        np.add.at(self._base_scores, window.tasks[window.task[is_old]], fit.evidence[is_old])
        counts, numbers = fit.count(is_old * fit.counted), window.by_worker(is_old.astype(float))
        for index in np.flatnonzero(numbers).tolist():
            kept = 0.5 ** (numbers[index] / HALF_LIFE)
            self._history[int(window.workers[index])] = kept * fit.history[index] + counts[index]
        self._answers, self._confidences = self._answers[surplus:], self._confidences[surplus:]
