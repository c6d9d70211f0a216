"""What is believed of workers and tasks, refitted now and then on the latest answers.

An answer that leaves the window is folded into its task's score and its worker's history, so
the cost of a refit does not grow with the job.
"""

import math
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from crowdsim import Answer, Floats, Indices
from crowdsim_aggregators import pooling
from crowdsim_aggregators.probability import fast_softmax, list_softmax, logistic
from crowdsim_strategies.bayes_guard.answer_sources import Source
from crowdsim_strategies.bayes_guard.model_ensemble import ClassShares, Panel
from crowdsim_strategies.bayes_guard.recent_answers import Memory, Window
from crowdsim_strategies.bayes_guard.reported_confidence import Sureness
from crowdsim_strategies.bayes_guard.split_crowd import Split
from crowdsim_strategies.bayes_guard.worker_fit import HALF_LIFE, Fit

_CERTAIN = 1000.0
#: A model's answer brings the next refit this much nearer, where a person's brings it 1.
_MODELS_PART = 0.25


@attrs.define
class Voice:
    """How the next answer of a worker counts."""

    #: By label given: the log-likelihood of each truth.
    evidence: Floats
    #: The number of their ring, from 1.
    ring: int = 0


@attrs.frozen
class Refit:
    #: The tasks whose scores changed, and the workers who add nothing, the worst first, with why.
    tasks: Indices
    useless: dict[int, str]


class Model:
    """`prior` holds the models' answers, and this the people's."""

    def __init__(
        self,
        tasks: int,
        options: int,
        gold: Mapping[int, int],
        prior: ClassShares,
        memory: Memory,
        crowd_sizes: Sequence[int],
        assumed_edges: Sequence[float] | None = None,
    ) -> None:
        """`assumed_edges` has an entry for each crowd, where whom to ask depends on their skill."""
        self._options, self.first_gold = options, tasks
        self.prior, self.assumed_edges = prior, assumed_edges
        self.crowd_sizes = crowd_sizes
        self._window, self.steps = memory.window(options), memory.steps
        #: By task: the log-likelihood of each truth, from the answers that left the window.
        self.settled = np.zeros((tasks + len(gold), options))
        self.settled[list(gold), list(gold.values())] = _CERTAIN
        self._scores = self.settled.copy()
        #: Task, worker, label and crowd; and the confidence reported with each.
        self._answers, self._confidences = np.zeros((0, 4), dtype=np.intp), np.zeros(0)
        self._fresh: list[tuple[int, int, int, int]] = []
        self._fresh_confidences: list[float] = []
        self._unfitted, self._by_models = 0.0, 0.0
        self.history: dict[int, Floats] = {}
        self._voices: dict[int, Voice] = {}
        self._ring_votes: set[tuple[int, int, int]] = set()
        #: By crowd: its two camps, if it has split.
        self.splits: dict[int, Split] = {}
        #: The tasks on which camps disagree, where nothing shows which is honest.
        self.in_dispute: set[int] = set()
        starts = [pooling.prior_confusion(options, edge) for edge in assumed_edges or ()]
        #: By crowd, truth and label: the usual member's confusion.
        self.crowds = np.array(starts or [pooling.prior_confusion(options)])
        self._newcomers = [Voice(np.log(crowd).T) for crowd in self.crowds]
        self.sureness = Sureness(len(self.crowds))

    @property
    def is_due(self) -> bool:
        fitted = len(self._answers) + min(self._by_models, self._window)
        return self._unfitted >= 30 + fitted // 12

    @property
    def is_current(self) -> bool:
        return not self._unfitted

    @property
    def class_shares(self) -> Floats:
        return fast_softmax(self.prior.log_shares)

    def add(self, answer: Answer, source: Source) -> None:
        task, label, confidence = answer.task, answer.label, answer.confidence
        if isinstance(self.prior, Panel) and source.is_model:
            self.prior.add(task, source.number, label, confidence)
            self._unfitted += _MODELS_PART
            self._by_models += _MODELS_PART
            return
        self._unfitted += 1
        self._fresh.append((task, answer.worker, label, source.number))
        self._fresh_confidences.append(math.nan if confidence is None else confidence)
        voice = self.voice(answer.worker, source)
        if voice.ring:
            if (voice.ring, task, label) in self._ring_votes:
                return
            self._ring_votes.add((voice.ring, task, label))
        self._scores[task] += voice.evidence[label]
        if confidence is not None:
            self._scores[task, label] += math.log(self.sureness.ratio(source.number, confidence))

    def voice(self, worker: int, source: Source) -> Voice:
        return self._voices.get(worker) or self._newcomers[source.number]

    def scores(self, task: int) -> list[float]:
        """The log posterior of each label, up to a constant."""
        found: list[float] = (self._scores[task] + self.prior.log_prior(task)).tolist()
        return found

    def doubt(self, task: int) -> float:
        """The chance that the likeliest label is wrong."""
        scores = self.scores(task)
        top = max(scores)
        return 1 - 1 / sum([math.exp(score - top) for score in scores])

    def chance(self, task: int, label: int) -> float:
        return list_softmax(self.scores(task))[label]

    def beliefs(self, tasks: Indices) -> Floats:
        return fast_softmax(self._scores[tasks] + self.prior.log_prior(tasks))

    def signature(self, task: int) -> bytes:
        """Equal for tasks of which the same is known."""
        models = self.prior.outcomes[task].tobytes() if isinstance(self.prior, Panel) else b""
        return models + bytes(self._scores[task].data)

    def forecast(self, task: int, models: Sequence[int]) -> Floats:
        """By model, answer and truth: the joint chance, up to a constant."""
        assert isinstance(self.prior, Panel)
        return self.prior.forecast(task, models) * fast_softmax(self._scores[task])

    def refit(self) -> Refit:
        fresh = np.array(self._fresh, dtype=np.intp).reshape(-1, 4)
        self._answers = np.concatenate([self._answers, fresh])
        self._confidences = np.concatenate([self._confidences, self._fresh_confidences])
        self._fresh, self._fresh_confidences, self._unfitted = [], [], 0.0
        window = Window(self._answers, self._options)
        tasks = self.prior.begin(window.tasks, self._scores)
        if not len(self._answers):
            for _ in range(self.steps):
                self.prior.learn(self._scores[window.tasks])
            return Refit(tasks[tasks < self.first_gold], {})
        fit = Fit(self, window, self._answers[window.order, 3], self._confidences[window.order])
        self._scores[window.tasks], self.crowds = fit.scores, fit.crowds
        self._newcomers = [Voice(np.log(crowd).T) for crowd in self.crowds]
        turned = logistic(fit.turning[window.ends - 1])[:, None, None]
        evidence = np.log((1 - turned) * fit.confusion + turned / self._options).transpose(0, 2, 1)
        voices = map(Voice, evidence.copy(), fit.ring.tolist())
        self._voices.update(zip(window.workers.tolist(), voices, strict=True))
        votes = np.stack([fit.ring[window.worker], window.tasks[window.task], window.label], axis=1)
        self._ring_votes = set(map(tuple, votes[votes[:, 0] > 0].tolist()))
        self.splits = fit.splits
        unsettled = (one.disputed.tolist() for one in fit.splits.values() if one.basis is None)
        self.in_dispute = set().union(*unsettled)
        self._retire(fit)
        return Refit(tasks[tasks < self.first_gold], fit.useless())

    def _retire(self, fit: Fit) -> None:
        window, surplus = fit.window, len(self._answers) - self._window
        if surplus <= 0:
            return
        old = window.order < surplus
        np.add.at(self.settled, window.tasks[window.task[old]], fit.evidence[old])
        counts, numbers = fit.count(old * fit.telling), window.by_worker(old.astype(float))
        for place in np.flatnonzero(numbers).tolist():
            kept = 0.5 ** (numbers[place] / HALF_LIFE)
            self.history[int(window.workers[place])] = kept * fit.history[place] + counts[place]
        self._answers, self._confidences = self._answers[surplus:], self._confidences[surplus:]
