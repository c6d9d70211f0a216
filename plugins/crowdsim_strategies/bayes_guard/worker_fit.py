"""One fit of the workers' confusion matrices to the latest answers, by EM."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from crowdsim import Floats, Indices
from crowdsim_aggregators import pooling
from crowdsim_aggregators.probability import fast_softmax, logistic
from crowdsim_strategies.bayes_guard.class_prior import ClassPrior
from crowdsim_strategies.bayes_guard.fast_arrays import median, sum_rows, take_rows
from crowdsim_strategies.bayes_guard.model_ensemble import ModelEnsemble
from crowdsim_strategies.bayes_guard.recent_answers import AnswerWindow
from crowdsim_strategies.bayes_guard.reported_confidence import BANDS, ReportedConfidence
from crowdsim_strategies.bayes_guard.ring_detection import find_rings
from crowdsim_strategies.bayes_guard.sleepers_and_copiers import find_copiers, lying_log_odds
from crowdsim_strategies.bayes_guard.split_crowd import find_split

#: Evidence on a worker halves over this many of their answers.
HALF_LIFE = 150
#: Where crowds are told apart by skill, lower log-odds of lying than this are taken as none.
_MIN_LYING_LOG_ODDS = -2.0


@attrs.frozen(kw_only=True, eq=False)
class FitStart:
    """What was known before the answers in the window."""

    #: By task: the log-likelihood of each truth, from gold and from older answers.
    base_scores: Floats
    #: Tasks from this number on are gold.
    first_gold: int
    #: By worker: the expected counts of their older answers, by truth and label.
    history: Mapping[int, Floats]
    #: By crowd: its typical member's confusion matrix at the last fit, and its size.
    crowd_confusions: Floats
    crowd_sizes: Sequence[int]
    #: By crowd. It is None unless whom to ask depends on their skill.
    assumed_skills: Sequence[float] | None


class WorkerFit:
    """EM on one window of answers. It starts afresh each time, so that a bad fit is not kept.

    Making one runs it, and also trains the `prior` and the `reported_confidence` that it is given.

    Attributes:
        scores: By task, the log-likelihood of each truth.
        evidence: By answer, what it adds to its task's scores.
        counted: By answer, 1 if it is used to judge its worker, and else 0.
        lying_log_odds: By answer, the log-odds that it is part of a run of lies.
        counts: By worker, truth and label, the expected numbers of answers.
        history: By worker, the same for their answers from before the window.
        confusion: By worker, their confusion matrix.
        crowd_of: By worker, the index of their crowd.
        ring: By worker, the number of their ring, or 0.
        is_copier: By worker, whether they repeat the answer before theirs.
        is_contested: By worker, whether their crowd has split and nothing shows who is honest.
        crowd_confusions: By crowd, the confusion matrix of its typical member.
        splits: By crowd, its two camps, if it has split.
    """

    def __init__(
        self,
        window: AnswerWindow,
        crowd: Indices,
        confidences: Floats,
        start: FitStart,
        prior: ClassPrior,
        reported_confidence: ReportedConfidence,
        em_steps: int,
    ) -> None:
        """`crowd` and `confidences` have an entry for each answer of the window."""
        self.window, self._assumed_skills = window, start.assumed_skills
        self._crowd, self.crowd_of = crowd, crowd[window.ends - 1]
        self._crowds_present: list[int] = np.unique(self.crowd_of).tolist()
        self._reported_confidence = reported_confidence
        self._band = reported_confidence.assign_bands(crowd, confidences)
        self._has_confidences = (self._band < BANDS).any()
        self._base_scores = base_scores = start.base_scores[window.tasks]
        self._is_gold = window.tasks >= start.first_gold

        blank = np.zeros((window.options, window.options))
        self.history = np.array([start.history.get(w, blank) for w in window.workers.tolist()])
        self._past_counts = self.history * 0.5 ** (window.answer_counts / HALF_LIFE)[:, None, None]
        # A lone answer would only teach the model to believe itself. But where a second is bought
        # because of what the first was, leaving the lone ones out would bias what is learned.
        is_checkable = window.has_other_answers | base_scores.any(axis=1)[window.task]
        counts_all = self._assumed_skills is not None
        self.counted = np.ones(len(window.task)) if counts_all else is_checkable.astype(float)
        # Answers that nothing checks must not push out those that something did.
        counts_unchecked = counts_all and not isinstance(prior, ModelEnsemble)
        age = window.sum_later(is_checkable.astype(float)) if counts_unchecked else window.age

        self._find_collusion(start.crowd_sizes)
        #: By answer. A ring's identical answers to a task share one vote.
        self._ring_weight = 1 / (1 + window.ring_duplicates(self.ring))
        self._log_prior = prior.current()
        self._first_vote(start.crowd_confusions, is_checkable)
        self._run_em(prior, self.counted * 0.5 ** (age / HALF_LIFE), em_steps)

    def _first_vote(self, crowd_confusions: Floats, is_checkable: NDArray[np.bool]) -> None:
        """Score the tasks, with workers judged on gold and history alone.

        A busy account gets no more weight in all than a typical one, so that a fast minority cannot
        outvote the rest.
        """
        window = self.window
        self._posterior = fast_softmax(self._base_scores)
        self._fit_confusions(self._is_gold[window.task].astype(float))
        if self._assumed_skills is not None:
            # With few answers a task, EM is too slow to start from nothing.
            self.confusion = crowd_confusions[self.crowd_of]
        typical_count = self.crowd_median(window.answer_counts.astype(float))
        weight = np.minimum(1, typical_count / window.answer_counts)[window.worker]
        # Nothing would correct a lone answer that was given less weight, so its worker's estimate
        # would sink.
        weight[(self.counted > 0) & ~is_checkable] = 1.0
        self.lying_log_odds = np.full(len(window.task), -np.inf)
        self.is_copier = np.zeros(len(window.workers), dtype=bool)
        self._score_tasks(weight * self._ring_weight * ~self._is_doubted[window.worker])

    def _run_em(self, prior: ClassPrior, recency: Floats, steps: int) -> None:
        """Fit workers and tasks in turn. The last two steps also look for liars and copiers."""
        window = self.window
        for step in range(steps):
            self._fit_confusions(recency)
            if self._has_confidences:
                right = self._posterior[window.task, window.label]
                self._reported_confidence.learn(self._crowd, self._band, right)
            prior.learn(self.scores)
            self._log_prior = prior.current()
            if step >= steps - 2:
                task_scores = take_rows(self.scores + self._log_prior, window.task)
                others = fast_softmax(task_scores - self.evidence)
                self.lying_log_odds = lying_log_odds(window, others, self._answer_likelihoods())
                if self._assumed_skills is not None:
                    # On a lone answer, nothing would correct the faint suspicion that falls on all.
                    self.lying_log_odds[self.lying_log_odds < _MIN_LYING_LOG_ODDS] = -np.inf
            if step == steps - 2:
                self.is_copier = find_copiers(window, others)
            self._score_tasks(self._ring_weight * ~self.is_copier[window.worker])

    def _find_collusion(self, sizes: Sequence[int]) -> None:
        """Look for rings and for two camps.

        Each crowd is searched alone, since a few experts among weak workers would look just like a
        ring.
        """
        window, crowds, is_gold = self.window, self._crowds_present, self._is_gold
        self.ring, self.splits = np.zeros(len(window.workers), dtype=np.intp), {}
        self._is_doubted, self.is_contested = np.zeros((2, len(window.workers)), dtype=bool)
        for crowd in crowds:
            crowd_window = window.subset(self._crowd == crowd) if len(crowds) > 1 else window
            members, rings = self.crowd_of == crowd, find_rings(crowd_window)
            self.ring[members] = np.where(rings, rings + self.ring.max(), 0)
            by_experts = self._labels_of_better_crowds(crowd)
            known = np.where(is_gold, self._base_scores.argmax(axis=1), by_experts)
            tasks = np.searchsorted(window.tasks, crowd_window.tasks)
            doubted, split = find_split(crowd_window, known[tasks], is_gold[tasks], sizes[crowd])
            self._is_doubted |= np.isin(window.workers, doubted)
            if split:
                self.splits[crowd] = split
                self.is_contested |= members & (split.basis is None)

    def _labels_of_better_crowds(self, crowd: int) -> Indices:
        """By task: the majority's label among crowds that are assumed to be better, or -1."""
        window, skills = self.window, np.array(self._assumed_skills or [0.0])
        is_better = (skills > skills[crowd])[self._crowd]
        if not is_better.any():
            return np.full(len(window.tasks), -1)
        votes = np.bincount(window.vote[is_better], minlength=len(window.tasks) * window.options)
        votes = votes.reshape(-1, window.options)
        return np.where(2 * votes.max(axis=1) > votes.sum(axis=1), votes.argmax(axis=1), -1)

    def crowd_median(self, values: Floats) -> Floats:
        """By worker: the median of this value over their crowd."""
        medians = np.empty(len(values))
        for crowd in self._crowds_present:
            medians[self.crowd_of == crowd] = median(values[self.crowd_of == crowd])
        return medians

    def count(self, weights: Floats) -> Floats:
        """By worker, truth and label: the expected number of answers."""
        window, options = self.window, self.window.options
        rows = take_rows(self._posterior, window.task) * weights[:, None]
        sums = sum_rows(window.worker * options + window.label, rows, len(window.workers) * options)
        return sums.reshape(-1, options, options).transpose(0, 2, 1)

    def _fit_confusions(self, weights: Floats) -> None:
        """The M step: estimate the confusion matrices from history and the weighted answers."""
        counts = self._past_counts + self.count(weights)
        self.counts, self.confusion, crowds = counts, np.empty_like(counts), []
        for crowd, skill in enumerate(self._assumed_skills or [None]):
            pooled = pooling.pool(counts[self.crowd_of == crowd], skill)
            self.confusion[self.crowd_of == crowd] = pooled.confusion
            # The doubted camp will soon be blocked, so the crowd is taken to be the rest.
            if crowd in self.splits:
                pooled = pooling.pool(counts[(self.crowd_of == crowd) & ~self._is_doubted], skill)
            crowds.append(pooled.crowd)
        self.crowd_confusions = np.array(crowds)

    def _answer_likelihoods(self) -> Floats:
        """By answer and truth: the chance of that answer, by its worker's confusion matrix."""
        window = self.window
        by_label = self.confusion.transpose(0, 2, 1).reshape(-1, window.options)
        return take_rows(by_label, window.worker * window.options + window.label)

    def _score_tasks(self, weight: Floats) -> None:
        """The E step: score the tasks, counting each answer by its weight."""
        window, lying = self.window, logistic(self.lying_log_odds)[:, None]
        likelihood = (1 - lying) * self._answer_likelihoods() + lying / window.options
        if self._has_confidences:
            ratios = self._reported_confidence.ratios[self._crowd, self._band]
            likelihood[window.index, window.label] *= ratios
        self.evidence = weight[:, None] * np.log(likelihood)
        self.scores = self._base_scores + sum_rows(window.task, self.evidence, len(window.tasks))
        self._posterior = fast_softmax(self.scores + self._log_prior)
