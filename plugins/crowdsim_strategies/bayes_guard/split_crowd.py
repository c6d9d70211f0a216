"""Whether a crowd has split into two camps that give different labels, and which to believe.

EM sides with whoever agrees most, and a ring agrees more than honest people do. So it is run twice:
from everybody, and from those whom the first fit rates worst. If a minority has captured the first
fit, those are the honest ones. The two fits are then judged by gold, by experts, or by head count.
"""

import math

import attrs
import numpy as np
from numpy.typing import NDArray

from crowdsim import Floats, Indices
from crowdsim_aggregators.probability import accuracy_from_skill, fast_softmax, one_coin_weight
from crowdsim_strategies.bayes_guard.fast_arrays import median
from crowdsim_strategies.bayes_guard.recent_answers import AnswerWindow
from crowdsim_strategies.bayes_guard.ring_detection import AnswerPairs

#: What can settle which camp to believe, in the words of the note that reports it.
GOLD, EXPERTS, NUMBERS = "gold", "the experts", "numbers alone"

_EM_STEPS = 7
#: Each worker starts with this many answers at this skill.
_PRIOR_ANSWERS, _PRIOR_SKILL = 4.0, 0.1
#: A task is disputed only if both fits give their label a higher posterior than this.
_SURE_POSTERIOR = 0.8
#: The second fit starts from this share of the accounts.
_WORST_SHARE = 0.3
#: With fewer answers than this, nothing is looked for.
_MIN_WINDOW_ANSWERS = 60
#: A camp has at least this share of the accounts, and the fits differ on this share of the tasks.
_MIN_CAMP_SHARE, _MIN_DISPUTED_SHARE = 0.15, 0.04
#: Where there are no camps, an account is doubted if its accuracy is below this part of a guess's.
_DOUBTED_ACCURACY_RATIO = 0.5
#: Gold or the experts settle it by a lead of this many standard errors.
_CLEAR_Z = 3.0
#: A head count settles it with this share of the accounts that are in either camp.
_CLEAR_MAJORITY = 0.6
#: Everybody has had time to arrive once the typical account has given this many answers.
_ANSWERS_BEFORE_HEAD_COUNT = 15
#: On held-out tasks, each camp agrees more within than across by this many standard errors.
_CONFIRMING_Z = 2.5


@attrs.frozen(eq=False)
class CrowdSplit:
    """The two camps of a crowd, and what decided between them."""

    #: The accounts of the camp that is not believed, and the disputed tasks, by the desk's numbers.
    doubted: Indices
    disputed: Indices
    #: The number of accounts in the other camp.
    believed_count: int
    #: What settled it; None if nothing does.
    basis: str | None


def find_split(
    window: AnswerWindow, known: Indices, is_gold: NDArray[np.bool], crowd_size: int
) -> tuple[Indices, CrowdSplit | None]:
    """The accounts that a fit should not start from, and the camps if there surely are two.

    `known` has, by task, the label that gold or a better crowd gives, or -1.
    """
    if len(window.task) < _MIN_WINDOW_ANSWERS:
        return window.workers[:0], None
    fits = _RivalFits(window)
    believed, split = fits.first, None
    if fits.are_rivals:
        believed, candidate = _choose_camp(window, fits, known, is_gold, crowd_size)
        split = candidate if _is_confirmed(window) else None
    if split and split.basis:
        return split.doubted, split
    return window.workers[believed.accuracy < _DOUBTED_ACCURACY_RATIO / window.options], split


def _choose_camp(
    window: AnswerWindow,
    fits: "_RivalFits",
    known: Indices,
    is_gold: NDArray[np.bool],
    crowd_size: int,
) -> tuple["_OneCoinFit", CrowdSplit]:
    """Choose between the two fits: by gold or the experts if they are clear, or by head count."""
    camps, sizes = fits.camps, [int(camp.sum()) for camp in fits.camps]
    is_judged = fits.is_disputed & ~is_gold & (known >= 0)
    votes = [int((fit.labels == known)[is_judged].sum()) for fit in (fits.first, fits.second)]
    z_scores = {
        GOLD: _gold_z(window, camps, np.where(is_gold, known, -1)),
        EXPERTS: (votes[0] - votes[1]) / math.sqrt(sum(votes) or 1),
    }
    judge = max(z_scores, key=lambda name: abs(z_scores[name]))
    basis: str | None = judge
    loser = int(z_scores[judge] > 0)
    if abs(z_scores[judge]) < _CLEAR_Z:
        # Cheaters come first, so a count of heads means little until the others have had time.
        have_all_arrived = (
            2 * max(sizes) > crowd_size
            or median(window.answer_counts) >= _ANSWERS_BEFORE_HEAD_COUNT
        )
        basis = NUMBERS if have_all_arrived and max(sizes) >= _CLEAR_MAJORITY * sum(sizes) else None
        loser = int(sizes[0] >= sizes[1])
    disputed = window.tasks[fits.is_disputed & ~is_gold]
    believed = fits.first if loser else fits.second
    return believed, CrowdSplit(window.workers[camps[loser]], disputed, sizes[1 - loser], basis)


def _is_confirmed(window: AnswerWindow) -> bool:
    """Whether the camps show on held-out tasks too. Any sparse answers can be fitted two ways."""
    is_test = window.is_held_out
    if is_test.all():
        return False
    rest, pairs = window.subset(~is_test), AnswerPairs(window, is_test)
    first, second = (
        pairs.group(np.isin(window.workers, rest.workers[camp]).astype(float))
        for camp in _RivalFits(rest).camps
    )
    across, meetings = first.rate(second), float(first.members @ second.met)
    return all(
        own.rate(own) - across
        > _CONFIRMING_Z * math.sqrt(2 / (own.members @ own.met + 2) + 1 / (meetings + 1))
        for own in (first, second)
    )


class _RivalFits:
    """Two fits from opposite starts, and the camps of accounts that agree with each."""

    def __init__(self, window: AnswerWindow) -> None:
        account_weights = np.minimum(1, median(window.answer_counts) / window.answer_counts)
        workers = len(window.workers)
        self.first = first = _OneCoinFit(window, account_weights, np.ones(workers, dtype=bool))
        worst = first.accuracy <= np.sort(first.accuracy)[int(_WORST_SHARE * (workers - 1))]
        self.second = second = _OneCoinFit(window, account_weights, worst)
        self.is_disputed = (first.labels != second.labels) & first.is_sure & second.is_sure
        preference = window.by_worker(first.support - second.support)
        self.camps = preference > 0.5, preference < -0.5
        sizes = [int(camp.sum()) for camp in self.camps]
        has_camps = min(sizes) >= max(_MIN_CAMP_SHARE * sum(sizes), 2)
        self.are_rivals = has_camps and self.is_disputed.mean() >= _MIN_DISPUTED_SHARE


class _OneCoinFit:
    """Labels and accuracies by one-coin EM, starting from the vote of some of the accounts."""

    def __init__(
        self, window: AnswerWindow, account_weights: Floats, voters: NDArray[np.bool]
    ) -> None:
        options, tasks = window.options, len(window.tasks)
        assumed = accuracy_from_skill(_PRIOR_SKILL, options)
        cells, weights = window.label * tasks + window.task, 2.0 * voters * account_weights
        judged = window.by_worker(window.has_other_answers.astype(float)) + _PRIOR_ANSWERS
        for _ in range(_EM_STEPS):
            scores = np.bincount(cells, weights.take(window.worker), options * tasks)
            posteriors = fast_softmax(np.asarray(scores, dtype=float).reshape(options, tasks).T)
            own = posteriors.T.take(cells)
            without_own = own * np.exp(-weights).take(window.worker)
            #: By answer: how likely it is to be right, going by the task's other answers.
            self.support = without_own / (1 - own + without_own) * window.has_other_answers
            self.accuracy = (window.by_worker(self.support) + _PRIOR_ANSWERS * assumed) / judged
            weights = one_coin_weight(self.accuracy, options) * np.sqrt(account_weights)
            # Where two camps nearly cancel, every weight is small, and EM would hardly move.
            weights /= min(math.sqrt(weights @ weights / len(weights)) + 1e-9, 1.0)
        self.labels = posteriors.argmax(axis=1)
        self.is_sure = posteriors.max(axis=1) > _SURE_POSTERIOR


def _gold_z(window: AnswerWindow, camps: tuple[NDArray[np.bool], ...], truths: Indices) -> float:
    """By how many standard errors the first camp does better on gold."""
    is_test, is_right = truths[window.task] >= 0, truths[window.task] == window.label
    asked: Floats = np.array([(is_test & camp[window.worker]).sum() for camp in camps]) + 2.0
    right = np.array([(is_right & camp[window.worker]).sum() for camp in camps]) + 1.0
    share = right.sum() / asked.sum()
    # A ring's answers to one gold task are one answer, so the tasks limit what can be shown.
    effective = np.minimum(asked, 2 * (truths >= 0).sum() + 2)
    return float(
        -np.diff(right / asked)[0] / math.sqrt(share * (1 - share) * (1 / effective).sum())
    )
