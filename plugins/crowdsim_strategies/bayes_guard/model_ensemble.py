"""The prior of a task when there are models: what their answers say before any person's.

Models err together, so their answers are not multiplied like votes. Instead each task has a hidden
state: the label that it looks like to a model, and its level of clarity. The models' answers and
confidences point to the state. How often each state's label is the truth is learned from people and
gold, so six models that agree are worth what such agreement has proved to be worth.
"""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from crowdsim import Floats, Indices
from crowdsim_aggregators.probability import fast_normalise, fast_softmax
from crowdsim_strategies.bayes_guard import reported_confidence
from crowdsim_strategies.bayes_guard.class_prior import ClassPrior
from crowdsim_strategies.bayes_guard.recent_answers import RefitLimits
from crowdsim_strategies.bayes_guard.reported_confidence import BANDS

#: The three levels are clear, middling and obscure. These are their assumed shares of the tasks.
_LEVEL_SHARES = np.array([0.6, 0.25, 0.15])
#: By level: the assumed skill of a model at giving the label that the task looks like.
_MODEL_SKILLS = np.array([0.96, 0.7, 0.3])
#: By level: the assumed skill of that label as a guess at the truth. These are low, so that
#: agreement among models is checked before it is relied on.
_STATE_SKILLS = np.array([0.88, 0.6, 0.3])
#: By level: how strongly a model's higher bands of confidence are assumed to go with it.
_CONFIDENCE_TILTS = np.array([0.7, -0.3, -0.8])
#: How many answers these assumptions count for: usually, and at most.
_POOLING, _MAX_POOLING = 8.0, 200.0
#: A more expensive model is assumed to be better, as this power of its price.
_PRICE_EXPONENT = 0.15
_UNASKED = -1


class ModelEnsemble(ClassPrior):
    """A prior for each task, from the answers that the models have given to it."""

    def __init__(
        self,
        prices: Sequence[float],
        tasks_with_gold: int,
        options: int,
        first_gold: int,
        limits: RefitLimits,
    ) -> None:
        super().__init__(options, first_gold, warm_start=True)
        self._max_tasks = limits.tasks
        self._options, self._identity = options, np.eye(options)
        self._models = np.arange(len(prices))
        #: By task and model. An outcome is a label and a band of confidence.
        self.outcomes = np.full((tasks_with_gold, len(prices)), _UNASKED, dtype=np.int16)
        self._confidences = np.full((tasks_with_gold, len(prices)), np.nan)
        self._band_edges = np.zeros((len(prices), BANDS - 1))
        #: The tasks that some model has answered, as an ordered set.
        self._started: dict[int, None] = {}

        floored = np.maximum(prices, max(*prices, 1e-9) / 1000)
        relative_skill = (floored / np.median(floored)) ** _PRICE_EXPONENT
        self._assumed_labels = self._confusions(_MODEL_SKILLS ** (1 / relative_skill[:, None]))
        # By level, whether the label is the state's, and band.
        tilts = _CONFIDENCE_TILTS[:, None, None] + np.array([-0.5, 0.0])[:, None]
        self._assumed_bands = fast_softmax(tilts * np.arange(BANDS))
        #: A state is a level and a label. These are by state, and by state and truth.
        self._state_shares = np.repeat(_LEVEL_SHARES / options, options)
        self.truths = self._confusions(_STATE_SKILLS).reshape(-1, options)
        self._tabulate(self._assumed_labels, np.array([self._assumed_bands] * len(prices)))

    def _confusions(self, skills: Floats) -> Floats:
        """For each skill, the confusion matrix whose mistakes are spread evenly."""
        skills = skills[..., None, None]
        return skills * self._identity + (1 - skills) / self._options

    def _tabulate(self, labels: Floats, bands: Floats) -> None:
        """Work out the chance of each outcome in each state.

        `labels` is by model, level, the state's label and the label given. `bands` is by model,
        level, whether those two labels are the same, and band.
        """
        padded = np.concatenate([bands, np.ones((*bands.shape[:-1], 1))], axis=-1)
        chances = labels[..., None] * padded[:, :, self._identity.astype(int)]
        flat = chances.reshape(len(self._models), len(self._state_shares), -1).transpose(0, 2, 1)
        #: By model, outcome and state. The last outcome is no answer.
        self._chances = np.concatenate([flat, np.ones_like(flat[:, :1])], axis=1)
        self._log_chances = np.log(self._chances)
        self._state_cache: dict[bytes, Floats] = {}
        # The same, for only the outcomes that a model can give: with a band if it reports
        # confidence, and else without.
        reports = self._band_edges[:, -1:] > 0
        is_possible = np.tile((np.arange(BANDS + 1) < BANDS) == reports, self._options)
        self._possible = (flat * is_possible[..., None])[:, is_possible.any(axis=0)]

    def add(self, task: int, model: int, label: int, confidence: float | None) -> None:
        if task < self._first_gold:
            self._started[task] = None
        band = BANDS
        if confidence is not None:
            self._confidences[task, model] = confidence
            band = int(np.searchsorted(self._band_edges[model], confidence))
        self.outcomes[task, model] = label * (BANDS + 1) + band

    def _reassign_bands(self, tasks: Indices) -> None:
        """Draw each model's bands anew from its confidences on these tasks."""
        for model, confidences in enumerate(self._confidences[tasks].T):
            self._band_edges[model] = reported_confidence.band_edges(confidences)
            known = ~np.isnan(confidences)
            labels = self.outcomes[tasks[known], model] // (BANDS + 1)
            bands = reported_confidence.bands(confidences[known], self._band_edges[model])
            self.outcomes[tasks[known], model] = labels * (BANDS + 1) + bands

    def _state_chances(self, outcomes: NDArray[np.int16]) -> Floats:
        """The posterior of each state, given these outcomes of the models."""
        return fast_softmax(
            self._log_chances[self._models, outcomes].sum(axis=-2) + np.log(self._state_shares)
        )

    def states(self, task: int) -> Floats:
        """The posterior of each state for one task, cached by its outcomes."""
        outcomes = self.outcomes[task]
        if (key := outcomes.tobytes()) not in self._state_cache:
            self._state_cache[key] = self._state_chances(outcomes)
        return self._state_cache[key]

    def log_prior(self, tasks: Indices | int) -> Floats:
        is_one = isinstance(tasks, int)
        states = self.states(int(tasks)) if is_one else self._state_chances(self.outcomes[tasks])
        return np.log(states @ self.truths)

    def predict_answers(self, task: int, models: Sequence[int]) -> Floats:
        """By model, outcome and truth: the joint chance, on the models' answers alone."""
        return np.asarray((self._possible[list(models)] * self.states(task)) @ self.truths)

    def begin(self, tasks: Indices, scores: Floats) -> Indices:
        from scipy import sparse

        recent = itertools.islice(reversed(self._started), self._max_tasks)
        typical = np.array([*recent, *range(self._first_gold, len(scores))], int)
        all_tasks = np.union1d(tasks, typical)
        self._indices, self._scores = np.searchsorted(all_tasks, tasks), scores[all_tasks]
        self._is_typical = np.isin(all_tasks, typical)
        self._reassign_bands(all_tasks)
        outcomes, width = self.outcomes[all_tasks], self._chances.shape[1]
        cells = (self._models * width + outcomes % width).ravel()
        self._outcome_matrix = sparse.csr_array(
            (np.ones(len(cells)), cells, np.arange(len(all_tasks) + 1) * len(self._models)),
            shape=(len(all_tasks), len(self._models) * width),
        )
        self._infer_states()
        return all_tasks

    def _infer_states(self) -> None:
        """Infer the states of the tasks being fitted, from the models' answers alone."""
        logs = self._outcome_matrix @ self._log_chances.reshape(-1, len(self._state_shares))
        self._state_posteriors = fast_softmax(logs + np.log(self._state_shares))

    def current(self) -> Floats:
        return np.log(self._state_posteriors[self._indices] @ self.truths)

    def learn(self, scores: Floats) -> None:
        self._scores[self._indices] = scores
        by_people, is_informed = fast_softmax(self._scores), self._scores.any(axis=1)
        states = self._state_posteriors * (by_people @ self.truths.T)
        total = states.sum(axis=1, keepdims=True)
        self._learn_truths(
            self.truths * ((self._state_posteriors / total)[is_informed].T @ by_people[is_informed])
        )
        self._learn_models(states / total * self._is_typical[:, None])
        self.log_shares = np.log(self._state_shares @ self.truths)
        self._infer_states()

    def _learn_truths(self, counts: Floats) -> None:
        """Estimate each state's truths.

        People are asked because of what the models said, which leaves truth by state unbiased.
        """
        counts = counts.reshape(len(_STATE_SKILLS), self._options, self._options)
        # A task is seldom of a class that tasks seldom look like.
        apparent_shares = (
            self._state_shares.reshape(len(_STATE_SKILLS), -1).sum(axis=0) * self._options
        )
        assumed = fast_normalise(
            self._confusions(_STATE_SKILLS) * np.where(self._identity, 1, apparent_shares)
        )
        # Each level's mistakes are scaled together, and then each row is fitted to its own counts.
        wrong = 1 - self._identity
        expected = (counts.sum(axis=2, keepdims=True) * assumed * wrong).sum(axis=(1, 2))
        scale = ((counts * wrong).sum(axis=(1, 2)) + 1.5) / (expected + 1.5)
        assumed = fast_normalise(assumed * (self._identity + wrong * scale[:, None, None]))
        weight = np.clip(1 / (assumed * wrong).sum(axis=2, keepdims=True), _POOLING, _MAX_POOLING)
        self.truths = fast_normalise(counts + weight * assumed).reshape(-1, self._options)

    def _learn_models(self, states: Floats) -> None:
        """Estimate the states' shares, and each model's labels and bands in each state."""
        options, levels = self._options, len(_LEVEL_SHARES)
        self._state_shares = fast_normalise(
            states.sum(axis=0) + np.repeat(_LEVEL_SHARES, options) * 3
        )
        counts = np.asarray(self._outcome_matrix.T @ states).reshape(
            len(self._models), -1, levels, options
        )
        # By model, level, the state's label, label and band.
        counts = counts[:, :-1].reshape(-1, options, BANDS + 1, levels, options)
        counts = counts.transpose(0, 3, 4, 1, 2)
        same = np.einsum("mhzzb->mhb", counts[..., :BANDS])
        bands = np.stack([counts[..., :BANDS].sum(axis=(2, 3)) - same, same], axis=2)
        self._tabulate(
            fast_normalise(counts.sum(axis=-1) + _POOLING * self._assumed_labels),
            fast_normalise(bands + _POOLING * self._assumed_bands),
        )
