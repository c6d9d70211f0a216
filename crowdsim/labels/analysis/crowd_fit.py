"""Fitting a crowd to real answers, with the errors that hard tasks cause in common.

Each task has three hidden values: its true label; its *decoy*, the wrong label that it can be
mistaken for; and its *pull*, the probability that a worker perceives the decoy, not the truth.
A worker's confusion matrix then turns the label perceived into the label given. Pulls take the
values in PULLS, in any proportions, and everything is fitted together by EM.
"""

from typing import Any

import attrs
import numpy as np

from crowdsim.common.arrays import Floats, Indices, draw_from_rows
from crowdsim.labels.dataset import UNKNOWN, Dataset

PULLS = np.linspace(0, 1, 11)
_EM_ITERATIONS, _MOST_DECOYS, _MOST_CELLS = 200, 4, 4_000_000
#: Each row of a worker's matrix is smoothed by this many answers of their crowd's mean worker.
_POOLING = 4.0


@attrs.frozen(eq=False)
class CrowdFit:
    """The fitted parameters of the tasks and the workers."""

    #: The pairs of a truth and a decoy that a task may have, and the share of tasks with each.
    truth: Indices
    decoy: Indices
    pairs: Floats
    #: The share of tasks at each of PULLS.
    pulls: Floats
    #: By worker, label seen and label given.
    confusion: Floats
    #: The expected counts behind the confusion matrices, before any pooling.
    counts: Floats

    def _joint(self) -> Floats:
        joint = np.zeros(self.confusion.shape[1:])
        joint[self.truth, self.decoy] = self.pairs
        return joint

    @property
    def prior(self) -> Floats:
        """The share of tasks with each true label."""
        return np.asarray(self._joint().sum(axis=1))

    @property
    def lures(self) -> Floats:
        """For each true label, the probability that each label is the decoy."""
        return _normalised(self._joint())

    def answer_probabilities(self) -> tuple[Floats, Floats]:
        """The probability of an answer along with perceiving the truth, and along with the decoy.

        Both arrays are by (worker, label given), pair and pull.
        """
        by_seen = self.confusion.transpose(0, 2, 1).reshape(-1, self.confusion.shape[1])
        return by_seen[:, self.truth, None] * (1 - PULLS), by_seen[:, self.decoy, None] * PULLS

    def posterior(self, given: Any, truths: Indices, chance: Floats) -> Floats:
        """For each task, the posterior probability of each (pair, pull).

        `given` is from `_answer_counts`, and `chance` is the sum of the `answer_probabilities`.
        """
        states = chance[0].size
        scores = np.asarray(given @ np.log(chance).reshape(-1, states)).reshape(
            -1, *chance[0].shape
        )
        is_barred = (truths[:, None] != UNKNOWN) & (truths[:, None] != self.truth)
        scores += np.where(is_barred, -np.inf, np.log(self.pairs))[:, :, None]
        scores += np.log(np.maximum(self.pulls, 1e-300))
        return _normalised(
            np.exp(scores - scores.max(axis=(1, 2), keepdims=True)).reshape(-1, states)
        )

    def draw_tasks(
        self, data: Dataset, rng: np.random.Generator
    ) -> tuple[Indices, Indices, Floats]:
        """For each task a truth, a decoy and a pull, as likely as its answers make them."""
        given, chance, drawn = (
            _answer_counts(data, as_evidence=True),
            np.add(*self.answer_probabilities()),
            [],
        )
        for start in range(0, len(data.truth), step := _MOST_CELLS // chance[0].size):
            part = slice(start, start + step)
            posterior = self.posterior(given[part], data.truth[part], chance)
            drawn.append(draw_from_rows(posterior, rng))
        pair, pull = np.divmod(np.concatenate(drawn), len(PULLS))
        return self.truth[pair], self.decoy[pair], PULLS[pull]


def _answer_counts(data: Dataset, *, as_evidence: bool = False) -> Any:
    """A sparse count of the answers, by task and (worker, label given).

    As evidence of what a task is like, all the models together count as one worker.
    """
    from scipy import sparse

    options = len(data.options)
    weights = np.where(data.is_model & as_evidence, 1 / max(len(data.models), 1), 1.0)
    return sparse.csr_array(
        (weights[data.worker], (data.task, data.worker * options + data.label)),
        shape=(len(data.truth), len(data.worker_names) * options),
    )


def _normalised(counts: Floats) -> Floats:
    """Scale each row to sum to 1."""
    return np.asarray(counts / counts.sum(axis=-1, keepdims=True))


def _pairs(data: Dataset) -> tuple[Indices, Indices]:
    """Each truth with its possible decoys: the labels most often given beside it."""
    counts, options = data.vote_counts().astype(float), len(data.options)
    together = counts.T @ counts
    np.fill_diagonal(together, -1)
    decoys = np.argsort(-together, axis=1, kind="stable")[:, : min(options - 1, _MOST_DECOYS)]
    return np.repeat(np.arange(options), decoys.shape[1]), decoys.ravel()


def fit_crowd(data: Dataset, rng: np.random.Generator) -> CrowdFit:
    """Fit the tasks and the workers together by EM.

    With no truth, a task that misleads most workers looks like an easy one of the other class.
    Pulls above one half are therefore allowed only when some truths are known.
    """
    options, workers = len(data.options), len(data.worker_names)
    truth, decoy = _pairs(data)
    states = len(truth) * len(PULLS)
    # A sample of the tasks keeps a large file quick; those with a truth come first.
    rank = np.argsort(np.argsort(rng.random(len(data.truth)) + (data.truth == UNKNOWN)))
    data = data.select_tasks(rank < _MOST_CELLS // states)
    given, allowed = _answer_counts(data), (PULLS <= 0.5) | (data.truth != UNKNOWN).any()
    evidence, crowds = _answer_counts(data, as_evidence=True), data.crowd_members().values()
    start = _normalised(np.eye(options) * 4 * options + 1)
    confusion, pairs = np.tile(start, (workers, 1, 1)), np.full(len(truth), 1 / len(truth))
    fit = CrowdFit(
        truth, decoy, pairs, _normalised(allowed * np.exp(-3 * PULLS)), confusion, 0 * confusion
    )
    as_truth, as_decoy = np.eye(options)[truth], np.eye(options)[decoy]

    for _ in range(_EM_ITERATIONS):
        not_misled, misled = fit.answer_probabilities()
        belief = fit.posterior(evidence, data.truth, chance := not_misled + misled)
        weight = np.asarray(given.T @ belief).reshape(chance.shape) / chance
        seen = (weight * not_misled).sum(axis=2) @ as_truth
        seen = seen + (weight * misled).sum(axis=2) @ as_decoy
        counts = seen.reshape(workers, options, options).transpose(0, 2, 1)
        # Toward the usual worker, not the usual answer, which a few busy spammers may dominate.
        usual = np.empty_like(counts)
        for members in crowds:
            usual[members] = fit.confusion[members].mean(axis=0)
        confusion = _normalised(counts + _POOLING * usual + 0.01 * start)
        mass = belief.sum(axis=0).reshape(len(truth), len(PULLS))
        pairs, pulls = _normalised(mass.sum(axis=1) + 0.1), _normalised(mass.sum(axis=0) * allowed)
        fit = CrowdFit(truth, decoy, pairs, pulls, confusion, counts)
    return fit
