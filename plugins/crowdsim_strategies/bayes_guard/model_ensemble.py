"""What is believed of a task before any person answers it: by its class, or by the models.

Models err together, so their answers are not multiplied like votes. Instead each task has a hidden
state: the label that it looks like to a model, and how plainly. The models' answers and confidences
point to the state. How often each state's label is the truth is learned from people and gold, so
six models that agree are worth what such agreement has proved to be worth.
"""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from crowdsim import Floats, Indices
from crowdsim_aggregators import pooling
from crowdsim_aggregators.probability import fast_normalise, fast_softmax
from crowdsim_strategies.bayes_guard import reported_confidence
from crowdsim_strategies.bayes_guard.recent_answers import Memory, take_rows
from crowdsim_strategies.bayes_guard.reported_confidence import BANDS

#: What is assumed of plain, middling and obscure tasks: their shares, and how far from chance
#: toward always a model gives the label that they look like, and that label is the truth.
#: The last is low, so that agreement among models is checked before it is relied on.
_SHARES = np.array([0.6, 0.25, 0.15])
_FAITHFUL, _TRUE = np.array([0.96, 0.7, 0.3]), np.array([0.88, 0.6, 0.3])
#: How strongly a model's higher bands of confidence are assumed to go with each kind of task.
_TILTS = np.array([0.7, -0.3, -0.8])
_POOLING, _MOST_POOLING, _DEARER_IS_BETTER = 8.0, 200.0, 0.15
#: Where mistakes are weighed, a rare class must soon be seen to be rare.
_LIGHTLY = 0.1
_UNASKED = -1


class ClassShares:
    """With no models, every task is believed alike."""

    def __init__(self, options: int, first_gold: int, *, is_warm: bool) -> None:
        self.log_shares, self._first_gold, self._is_warm = np.zeros(options), first_gold, is_warm

    def log_prior(self, tasks: Indices | int) -> Floats:
        return self.log_shares

    def begin(self, tasks: Indices, scores: Floats) -> Indices:
        """Prepare to learn, given the tasks that people answered of late and every task's scores.

        Returns all the tasks whose prior may change.
        """
        self._is_real = tasks < self._first_gold
        if not self._is_warm:
            self.log_shares = np.zeros_like(self.log_shares)
        return tasks

    def current(self) -> Floats:
        """The log prior of each of the tasks that `begin` was given."""
        return np.broadcast_to(self.log_shares, (len(self._is_real), len(self.log_shares)))

    def learn(self, scores: Floats) -> None:
        """One step of EM, given what people say of those tasks."""
        posteriors = fast_softmax(
            take_rows(scores, np.flatnonzero(self._is_real)) + self.log_shares
        )
        self.log_shares = pooling.log_class_shares(posteriors, _LIGHTLY if self._is_warm else 1.0)


class Panel(ClassShares):
    def __init__(
        self, prices: Sequence[float], size: int, options: int, first_gold: int, memory: Memory
    ) -> None:
        super().__init__(options, first_gold, is_warm=True)
        self._recent = memory.tasks
        self._options, self._same = options, np.eye(options)
        self._models = np.arange(len(prices))
        #: By task and model. An outcome is a label and a band of confidence.
        self.outcomes = np.full((size, len(prices)), _UNASKED, dtype=np.int16)
        self._confidences = np.full((size, len(prices)), np.nan)
        self._edges = np.zeros((len(prices), BANDS - 1))
        self._started: dict[int, None] = {}

        floored = np.maximum(prices, max(*prices, 1e-9) / 1000)
        skill = (floored / np.median(floored)) ** _DEARER_IS_BETTER
        self._assumed_labels = self._matrices(_FAITHFUL ** (1 / skill[:, None]))
        # By level, whether the label is the state's, and band.
        tilts = _TILTS[:, None, None] + np.array([-0.5, 0.0])[:, None]
        self._assumed_bands = fast_softmax(tilts * np.arange(BANDS))
        #: A state is a level and a label. These are by state, and by state and truth.
        self._shares = np.repeat(_SHARES / options, options)
        self.truths = self._matrices(_TRUE).reshape(-1, options)
        self._tabulate(self._assumed_labels, np.array([self._assumed_bands] * len(prices)))

    def _matrices(self, edges: Floats) -> Floats:
        edges = edges[..., None, None]
        return edges * self._same + (1 - edges) / self._options

    def _tabulate(self, labels: Floats, bands: Floats) -> None:
        """From (model, level, the state's label, label) and (model, level, is the same, band)."""
        padded = np.concatenate([bands, np.ones((*bands.shape[:-1], 1))], axis=-1)
        chances = labels[..., None] * padded[:, :, self._same.astype(int)]
        flat = chances.reshape(len(self._models), len(self._shares), -1).transpose(0, 2, 1)
        #: By model, outcome and state. The last outcome is no answer.
        self._chances = np.concatenate([flat, np.ones_like(flat[:, :1])], axis=1)
        self._log_chances = np.log(self._chances)
        self._states: dict[bytes, Floats] = {}
        reports = self._edges[:, -1:] > 0
        is_possible = np.tile((np.arange(BANDS + 1) < BANDS) == reports, self._options)
        self._possible = (flat * is_possible[..., None])[:, is_possible.any(axis=0)]

    def add(self, task: int, model: int, label: int, confidence: float | None) -> None:
        if task < self._first_gold:
            self._started[task] = None
        band = BANDS
        if confidence is not None:
            self._confidences[task, model] = confidence
            band = int(np.searchsorted(self._edges[model], confidence))
        self.outcomes[task, model] = label * (BANDS + 1) + band

    def _sort_again(self, tasks: Indices) -> None:
        """Draw each model's bands anew from its confidences on these tasks."""
        for model, confidences in enumerate(self._confidences[tasks].T):
            self._edges[model] = reported_confidence.band_edges(confidences)
            known = ~np.isnan(confidences)
            labels = self.outcomes[tasks[known], model] // (BANDS + 1)
            bands = reported_confidence.bands(confidences[known], self._edges[model])
            self.outcomes[tasks[known], model] = labels * (BANDS + 1) + bands

    def _state_chances(self, outcomes: NDArray[np.int16]) -> Floats:
        return fast_softmax(
            self._log_chances[self._models, outcomes].sum(axis=-2) + np.log(self._shares)
        )

    def states(self, task: int) -> Floats:
        outcomes = self.outcomes[task]
        if (key := outcomes.tobytes()) not in self._states:
            self._states[key] = self._state_chances(outcomes)
        return self._states[key]

    def log_prior(self, tasks: Indices | int) -> Floats:
        is_one = isinstance(tasks, int)
        states = self.states(int(tasks)) if is_one else self._state_chances(self.outcomes[tasks])
        return np.log(states @ self.truths)

    def forecast(self, task: int, models: Sequence[int]) -> Floats:
        """By model, outcome and truth: the joint chance, on the models' answers alone."""
        return np.asarray((self._possible[list(models)] * self.states(task)) @ self.truths)

    def begin(self, tasks: Indices, scores: Floats) -> Indices:
        from scipy import sparse

        recent = itertools.islice(reversed(self._started), self._recent)
        typical = np.array([*recent, *range(self._first_gold, len(scores))], int)
        every = np.union1d(tasks, typical)
        self._places, self._scores = np.searchsorted(every, tasks), scores[every]
        self._is_typical = np.isin(every, typical)
        self._sort_again(every)
        outcomes, width = self.outcomes[every], self._chances.shape[1]
        cells = (self._models * width + outcomes % width).ravel()
        self._said = sparse.csr_array(
            (np.ones(len(cells)), cells, np.arange(len(every) + 1) * len(self._models)),
            shape=(len(every), len(self._models) * width),
        )
        self._foresee()
        return every

    def _foresee(self) -> None:
        logs = self._said @ self._log_chances.reshape(-1, len(self._shares))
        self._seen = fast_softmax(logs + np.log(self._shares))

    def current(self) -> Floats:
        return np.log(self._seen[self._places] @ self.truths)

    def learn(self, scores: Floats) -> None:
        self._scores[self._places] = scores
        said, is_informed = fast_softmax(self._scores), self._scores.any(axis=1)
        states = self._seen * (said @ self.truths.T)
        total = states.sum(axis=1, keepdims=True)
        self._learn_truths(self.truths * ((self._seen / total)[is_informed].T @ said[is_informed]))
        self._learn_models(states / total * self._is_typical[:, None])
        self.log_shares = np.log(self._shares @ self.truths)
        self._foresee()

    def _learn_truths(self, counts: Floats) -> None:
        """People are asked because of what models said, which leaves truth by state unbiased."""
        counts = counts.reshape(len(_TRUE), self._options, self._options)
        # A task is seldom of a class that tasks seldom look like.
        looks = self._shares.reshape(len(_TRUE), -1).sum(axis=0) * self._options
        assumed = fast_normalise(self._matrices(_TRUE) * np.where(self._same, 1, looks))
        # Each level's mistakes are scaled together, and then each row has its own say.
        wrong = 1 - self._same
        expected = (counts.sum(axis=2, keepdims=True) * assumed * wrong).sum(axis=(1, 2))
        scale = ((counts * wrong).sum(axis=(1, 2)) + 1.5) / (expected + 1.5)
        assumed = fast_normalise(assumed * (self._same + wrong * scale[:, None, None]))
        weight = np.clip(1 / (assumed * wrong).sum(axis=2, keepdims=True), _POOLING, _MOST_POOLING)
        self.truths = fast_normalise(counts + weight * assumed).reshape(-1, self._options)

    def _learn_models(self, states: Floats) -> None:
        options, levels = self._options, len(_SHARES)
        self._shares = fast_normalise(states.sum(axis=0) + np.repeat(_SHARES, options) * 3)
        counts = np.asarray(self._said.T @ states).reshape(len(self._models), -1, levels, options)
        # By model, level, the state's label, label and band.
        counts = counts[:, :-1].reshape(-1, options, BANDS + 1, levels, options)
        counts = counts.transpose(0, 3, 4, 1, 2)
        same = np.einsum("mhzzb->mhb", counts[..., :BANDS])
        bands = np.stack([counts[..., :BANDS].sum(axis=(2, 3)) - same, same], axis=2)
        self._tabulate(
            fast_normalise(counts.sum(axis=-1) + _POOLING * self._assumed_labels),
            fast_normalise(bands + _POOLING * self._assumed_bands),
        )
