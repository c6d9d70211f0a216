"""One fit of the workers to the latest answers."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from crowdsim import Floats, Indices
from crowdsim_aggregators import pooling
from crowdsim_aggregators.probability import fast_normalise, fast_softmax, logistic
from crowdsim_strategies.bayes_guard import cheater_detection, split_crowd
from crowdsim_strategies.bayes_guard.model_ensemble import Panel
from crowdsim_strategies.bayes_guard.recent_answers import Window, median, sum_rows, take_rows
from crowdsim_strategies.bayes_guard.reported_confidence import BANDS

if TYPE_CHECKING:
    from crowdsim_strategies.bayes_guard.beliefs import Model

#: Evidence on a worker halves over this many of their answers.
HALF_LIFE = 150
#: A worker is useless who has this share of the usual edge, even allowing so many standard errors.
_USELESS_SHARE, _BENEFIT_OF_DOUBT, _LEAST_JUDGED = 0.4, 3.2, 15
#: Fewer are allowed to one who is this many times as busy as the usual account, and to all when
#: this share of the accounts would fail by them. A clean crowd has a few such people by bad luck.
_LESS_DOUBT, _BUSY, _MANY_WEAK = 1.75, 2.5, 0.12
#: In a crowd weaker than this, the fit makes many look weak who are not.
_TELLING_EDGE = 0.45
_TURNED_LOG_ODDS, _FAINT_LOG_ODDS = 9.0, -2.0
_WEAK, _COPIES = "hardly better than guessing", "repeats the answer before theirs"
_TURNED = "a run of unlikely answers"


class Fit:
    """EM on one window. It starts afresh each time, so that a wrong turn is not kept."""

    def __init__(self, model: "Model", window: Window, crowd: Indices, confidences: Floats) -> None:
        self.window, self._edges = window, model.assumed_edges
        self._crowd, self._crowd_of = crowd, crowd[window.ends - 1]
        self._present: list[int] = np.unique(self._crowd_of).tolist()
        self._sureness, self._band = model.sureness, model.sureness.sort(crowd, confidences)
        self._has_confidences = (self._band < BANDS).any()
        settled, ones = model.settled[window.tasks], np.ones(len(window.task))
        is_gold = window.tasks >= model.first_gold
        blank = np.zeros((window.options, window.options))
        self.history = np.array([model.history.get(w, blank) for w in window.workers.tolist()])
        # A lone answer would only teach the model to believe itself. But where a second is bought
        # because of what the first was, leaving the lone ones out would bias what is learned.
        has_company = window.has_company | settled.any(axis=1)[window.task]
        self.telling = has_company.astype(float) if self._edges is None else ones
        past = self.history * 0.5 ** (window.sizes / HALF_LIFE)[:, None, None]
        # Answers that nothing checks must not push out those that something did.
        is_unchecked = self._edges is not None and not isinstance(model.prior, Panel)
        age = window.since(has_company.astype(float)) if is_unchecked else window.age
        recent = self.telling * 0.5 ** (age / HALF_LIFE)

        # The first vote rests on gold and history alone, and gives a busy account no more say in
        # all than a usual one, so that a fast minority cannot outvote the rest.
        self._look_for_groups(settled, is_gold, model.crowd_sizes)
        self.log_prior = model.prior.current()
        self.posterior = fast_softmax(settled)
        self._learn(past + self.count(is_gold[window.task] * ones))
        if self._edges is not None:
            # With few answers a task, EM is too slow to start from nothing.
            self.confusion = model.crowds[self._crowd_of]
        usual_size = self._by_crowd(window.sizes.astype(float))
        say = np.minimum(1, usual_size / window.sizes)[window.worker]
        # Nothing would correct a lone answer that was played down, so its worker would sink.
        say[(self.telling > 0) & ~has_company] = 1.0
        self.turning, self.copies = np.full(len(ones), -np.inf), np.zeros(len(past), dtype=bool)
        voice = 1 / (1 + window.in_ring(self.ring))
        self._weigh(settled, say * voice * ~self._is_doubted[window.worker])
        for step in range(model.steps):
            self._learn(past + self.count(recent))
            if self._has_confidences:
                self._sureness.learn(crowd, self._band, self.posterior[window.task, window.label])
            model.prior.learn(self.scores)
            self.log_prior = model.prior.current()
            if step >= model.steps - 2:
                others = fast_softmax(
                    take_rows(self.scores + self.log_prior, window.task) - self.evidence
                )
                self.turning = cheater_detection.turning(window, others, self._usual())
                if self._edges is not None:  # The same goes for the faint suspicion of everybody.
                    self.turning[self.turning < _FAINT_LOG_ODDS] = -np.inf
            if step == model.steps - 2:
                self.copies = cheater_detection.copying(window, others)
            self._weigh(settled, voice * ~self.copies[window.worker])

    def _look_for_groups(
        self, settled: Floats, is_gold: NDArray[np.bool], sizes: Sequence[int]
    ) -> None:
        """Within each crowd, since a few experts among weak workers would look just like a ring."""
        window, crowds = self.window, self._present
        self.ring, self.splits = np.zeros(len(window.workers), dtype=np.intp), {}
        self._is_doubted, self._is_contested = np.zeros((2, len(window.workers)), dtype=bool)
        for crowd in crowds:
            own = window.only(self._crowd == crowd) if len(crowds) > 1 else window
            members, rings = self._crowd_of == crowd, cheater_detection.rings(own)
            self.ring[members] = np.where(rings, rings + self.ring.max(), 0)
            known = np.where(is_gold, settled.argmax(axis=1), self._by_betters(crowd))
            places = np.searchsorted(window.tasks, own.tasks)
            doubted, found = split_crowd.doubts(own, known[places], is_gold[places], sizes[crowd])
            self._is_doubted |= np.isin(window.workers, doubted)
            if found:
                self.splits[crowd] = found
                self._is_contested |= members & (found.basis is None)

    def _by_betters(self, crowd: int) -> Indices:
        """By task: the label that the crowds which are assumed to be better give, or -1."""
        window, edges = self.window, np.array(self._edges or [0.0])
        is_better = (edges > edges[crowd])[self._crowd]
        if not is_better.any():
            return np.full(len(window.tasks), -1)
        votes = np.bincount(window.vote[is_better], minlength=len(window.tasks) * window.options)
        votes = votes.reshape(-1, window.options)
        return np.where(2 * votes.max(axis=1) > votes.sum(axis=1), votes.argmax(axis=1), -1)

    def _by_crowd(self, values: Floats) -> Floats:
        """By worker: the median of their crowd."""
        medians = np.empty(len(values))
        for crowd in self._present:
            medians[self._crowd_of == crowd] = median(values[self._crowd_of == crowd])
        return medians

    def count(self, weights: Floats) -> Floats:
        """By worker, truth and label: the expected number of answers."""
        window, options = self.window, self.window.options
        rows = take_rows(self.posterior, window.task) * weights[:, None]
        sums = sum_rows(window.worker * options + window.label, rows, len(window.workers) * options)
        return sums.reshape(-1, options, options).transpose(0, 2, 1)

    def _learn(self, counts: Floats) -> None:
        self._counts, self.confusion, crowds = counts, np.empty_like(counts), []
        for crowd, edge in enumerate(self._edges or [None]):
            pooled = pooling.pool(counts[self._crowd_of == crowd], edge)
            self.confusion[self._crowd_of == crowd] = pooled.confusion
            if crowd in self.splits:  # The other camp is on its way out, so the crowd is the rest.
                pooled = pooling.pool(counts[(self._crowd_of == crowd) & ~self._is_doubted], edge)
            crowds.append(pooled.crowd)
        self.crowds = np.array(crowds)

    def _usual(self) -> Floats:
        """By answer and truth: the chance of that answer from its worker."""
        window = self.window
        by_label = self.confusion.transpose(0, 2, 1).reshape(-1, window.options)
        return take_rows(by_label, window.worker * window.options + window.label)

    def _weigh(self, settled: Floats, say: Floats) -> None:
        window, turned = self.window, logistic(self.turning)[:, None]
        likelihood = (1 - turned) * self._usual() + turned / window.options
        if self._has_confidences:
            likelihood[window.place, window.label] *= self._sureness.ratios[self._crowd, self._band]
        self.evidence = say[:, None] * np.log(likelihood)
        self.scores = settled + sum_rows(window.task, self.evidence, len(settled))
        self.posterior = fast_softmax(self.scores + self.log_prior)

    def useless(self) -> dict[int, str]:
        options, judged = self.window.options, self._counts.sum(axis=(1, 2))
        unpooled = fast_normalise(self._counts + self.crowds[self._crowd_of])
        edges = (np.einsum("wtt->w", unpooled) - 1) / (options - 1)
        noise = 1 / np.sqrt(np.maximum(judged, 1) * (options - 1))
        usual = np.maximum(self._by_crowd(edges), 0)
        bar = _USELESS_SHARE * usual
        sizes, is_known = self.window.sizes.astype(float), judged >= _LEAST_JUDGED
        is_suspect = (edges + _LESS_DOUBT * noise < bar) & is_known
        are_many = is_suspect.sum() >= max(_MANY_WEAK * len(edges), 3)
        is_costly = (are_many & (usual >= _TELLING_EDGE)) | (sizes > _BUSY * self._by_crowd(sizes))
        weak = is_suspect & (is_costly | (edges + _BENEFIT_OF_DOUBT * noise < bar))
        has_turned = self.turning[self.window.ends - 1] > _TURNED_LOG_ODDS
        # Where nothing shows which camp is honest, a block could hand the job to the other.
        found = np.flatnonzero((weak | has_turned | self.copies) & is_known & ~self._is_contested)
        return {
            int(self.window.workers[n]): _WEAK
            if weak[n]
            else _COPIES
            if self.copies[n]
            else _TURNED
            for n in found[np.argsort(edges[found], kind="stable")].tolist()
        }
