"""What is believed of workers and tasks, refitted now and then on the latest answers.

An answer that leaves the window is folded into its task's score and its worker's history, so
the cost of a refit does not grow with the job.
"""

import math
from collections.abc import Mapping

import attrs
import numpy as np

from crowdsim import Floats, Indices
from crowdsim_aggregators import pooling
from crowdsim_aggregators.pooling import logistic, normalised
from crowdsim_strategies.bayes_guard import suspicion
from crowdsim_strategies.bayes_guard.window import Window, softmax, sum_rows

_WINDOW, _ROUNDS = 6000, 5
#: Evidence on a worker halves over this many of their answers.
_HALF_LIFE = 150
_CERTAIN = 1000.0
#: A worker is useless who has this share of the usual edge, even allowing so many standard errors.
_USELESS_SHARE, _BENEFIT_OF_DOUBT, _LEAST_JUDGED = 0.4, 1.75, 6
_TURNED_LOG_ODDS = 6.0


@attrs.define
class Voice:
    """How the next answer of a worker counts."""

    #: By label given: the log-likelihood of each truth.
    evidence: Floats
    in_ring: bool = False


@attrs.frozen
class Refit:
    #: The tasks whose scores changed, and the workers who add nothing, the worst first.
    tasks: Indices
    useless: list[int]


class Model:
    def __init__(self, tasks: int, options: int, gold: Mapping[int, int]) -> None:
        self._options, self.first_gold = options, tasks
        #: By task: the log-likelihood of each truth, from the answers that left the window.
        self.settled = np.zeros((tasks + len(gold), options))
        self.settled[list(gold), list(gold.values())] = _CERTAIN
        self._scores = self.settled.copy()
        self._log_prior = np.zeros(options)
        self._answers = np.zeros((0, 3), dtype=np.intp)
        self._fresh: list[tuple[int, int, int]] = []
        self.history: dict[int, Floats] = {}
        self._voices: dict[int, Voice] = {}
        self._ring_votes: set[tuple[int, int]] = set()
        self._newcomer = Voice(np.log(pooling.unknown_worker(options)))

    @property
    def is_due(self) -> bool:
        return len(self._fresh) >= 30 + len(self._answers) // 12

    @property
    def is_current(self) -> bool:
        return not self._fresh

    def add(self, task: int, worker: int, label: int) -> None:
        self._fresh.append((task, worker, label))
        voice = self._voices.get(worker, self._newcomer)
        if voice.in_ring:
            if (task, label) in self._ring_votes:
                return
            self._ring_votes.add((task, label))
        self._scores[task] += voice.evidence[label]

    def scores(self, task: int) -> list[float]:
        """The log posterior of each label, up to a constant."""
        found: list[float] = (self._scores[task] + self._log_prior).tolist()
        return found

    def doubt(self, task: int) -> float:
        """The chance that the likeliest label is wrong."""
        scores = self.scores(task)
        top = max(scores)
        return 1 - 1 / sum([math.exp(score - top) for score in scores])

    def doubts(self, tasks: Indices) -> Floats:
        return np.asarray(1 - softmax(self._scores[tasks] + self._log_prior).max(axis=1))

    def refit(self) -> Refit:
        self._answers = np.concatenate([self._answers, np.array(self._fresh, dtype=np.intp)])
        self._fresh.clear()
        fit = _Fit(self, Window(self._answers, self._options))
        window = fit.window
        self._log_prior, self._scores[window.tasks] = fit.log_prior, fit.scores
        self._newcomer = Voice(np.log(fit.crowd).T)
        turned = logistic(fit.turning[window.ends - 1])[:, None, None]
        evidence = np.log((1 - turned) * fit.confusion + turned / self._options).transpose(0, 2, 1)
        voices = map(Voice, evidence.copy(), fit.in_ring.tolist())
        self._voices.update(zip(window.workers.tolist(), voices, strict=True))
        by_ring = fit.in_ring[window.worker]
        votes = window.tasks[window.task[by_ring]].tolist(), window.label[by_ring].tolist()
        self._ring_votes = set(zip(*votes, strict=True))
        self._retire(fit)
        tasks = window.tasks[window.tasks < self.first_gold]
        return Refit(tasks, window.workers[fit.useless()].tolist())

    def _retire(self, fit: "_Fit") -> None:
        window, surplus = fit.window, len(self._answers) - _WINDOW
        if surplus <= 0:
            return
        old = window.order < surplus
        np.add.at(self.settled, window.tasks[window.task[old]], fit.evidence[old])
        counts, numbers = fit.count(old * fit.telling), window.by_worker(old.astype(float))
        for place in np.flatnonzero(numbers).tolist():
            kept = 0.5 ** (numbers[place] / _HALF_LIFE)
            self.history[int(window.workers[place])] = kept * fit.history[place] + counts[place]
        self._answers = self._answers[surplus:]


class _Fit:
    """EM on one window. It starts afresh each time, so that a wrong turn is not kept."""

    def __init__(self, model: Model, window: Window) -> None:
        self.window = window
        settled, ones = model.settled[window.tasks], np.ones(len(window.task))
        is_gold = window.tasks >= model.first_gold
        blank = np.zeros((window.options, window.options))
        self.history = np.array([model.history.get(w, blank) for w in window.workers.tolist()])
        # A lone answer would only teach the model to believe itself.
        self.telling = ((window.on_task(ones) > 0) | settled.any(axis=1)[window.task]).astype(float)
        past = self.history * 0.5 ** (window.sizes / _HALF_LIFE)[:, None, None]
        recent = self.telling * 0.5 ** (window.age / _HALF_LIFE)

        # The first vote rests on gold and history alone, and gives a busy account no more say in
        # all than a usual one, so that a fast minority cannot outvote the rest.
        self.posterior, self.log_prior = softmax(settled), np.zeros(window.options)
        self._learn(past + self.count(is_gold[window.task] * ones))
        say = np.minimum(1, np.median(window.sizes) / window.sizes)[window.worker]
        self.turning, self.copies = np.full(len(ones), -np.inf), np.zeros(len(past), dtype=bool)
        self.in_ring = suspicion.ring(window)
        member = self.in_ring[window.worker].astype(float)
        voice = 1 / (1 + member * window.on_label(member))
        self._weigh(settled, say * voice)
        for step in range(_ROUNDS):
            self._learn(past + self.count(recent))
            self.log_prior = pooling.log_class_shares(self.posterior[~is_gold])
            if step >= _ROUNDS - 2:
                others = softmax(self.scores[window.task] + self.log_prior - self.evidence)
                self.turning = suspicion.turning(window, others, self._usual())
            if step == _ROUNDS - 2:
                self.copies = suspicion.copying(window, others)
            self._weigh(settled, voice * ~self.copies[window.worker])

    def count(self, weights: Floats) -> Floats:
        """By worker, truth and label: the expected number of answers."""
        window, options = self.window, self.window.options
        rows = self.posterior[window.task] * weights[:, None]
        sums = sum_rows(window.worker * options + window.label, rows, len(window.workers) * options)
        return sums.reshape(-1, options, options).transpose(0, 2, 1)

    def _learn(self, counts: Floats) -> None:
        pooled = pooling.pool(counts)
        self._counts, self.crowd, self.confusion = counts, pooled.crowd, pooled.confusion

    def _usual(self) -> Floats:
        return np.asarray(self.confusion[self.window.worker, :, self.window.label])

    def _weigh(self, settled: Floats, say: Floats) -> None:
        window, turned = self.window, logistic(self.turning)[:, None]
        likelihood = (1 - turned) * self._usual() + turned / window.options
        self.evidence = say[:, None] * np.log(likelihood)
        self.scores = settled + sum_rows(window.task, self.evidence, len(settled))
        self.posterior = softmax(self.scores + self.log_prior)

    def useless(self) -> Indices:
        options, judged = self.window.options, self._counts.sum(axis=(1, 2))
        unpooled = normalised(self._counts + self.crowd)
        edges = (np.einsum("wtt->w", unpooled) - 1) / (options - 1)
        hoped = edges + _BENEFIT_OF_DOUBT / np.sqrt(np.maximum(judged, 1) * (options - 1))
        weak = (hoped < _USELESS_SHARE * max(np.median(edges), 0)) & (judged >= _LEAST_JUDGED)
        has_turned = self.turning[self.window.ends - 1] > _TURNED_LOG_ODDS
        found = np.flatnonzero(weak | has_turned | self.copies)
        return found[np.argsort(edges[found], kind="stable")]
