"""Whether a crowd has split into two camps that tell different stories, and which to believe.

EM sides with whoever agrees most, and a ring agrees more than honest people do. So it is run twice:
from everybody, and from those whom the first run thinks worst of. If a minority has captured the
first, those are honest. The two stories are then judged by gold, by experts, or by head count.
"""

import math

import attrs
import numpy as np
from numpy.typing import NDArray

from crowdsim import Floats, Indices
from crowdsim_aggregators.probability import accuracy_from_skill, fast_softmax, one_coin_weight
from crowdsim_strategies.bayes_guard.cheater_detection import Pairs
from crowdsim_strategies.bayes_guard.recent_answers import Window, median

GOLD, EXPERTS, NUMBERS = "gold", "the experts", "numbers alone"

_STEPS, _ASSUMED_ANSWERS, _ASSUMED_EDGE, _SURE, _WORST = 7, 4.0, 0.1, 0.8, 0.3
#: A camp has this share of the accounts, and the stories differ on this share of the tasks.
_LEAST_CAMP, _LEAST_DISPUTED, _LEAST_ANSWERS = 0.15, 0.04, 60
#: Short of that, an account is doubted that is right this much as often as a guess.
_HOPELESS = 0.5
#: Of the accounts that take a side; and in standard errors, for gold or experts to settle it.
_CLEAR_MAJORITY, _CLEAR_Z = 0.6, 3.0
#: In answers of the usual account; and in standard errors.
_TIME_ENOUGH, _CONFIRMING_Z = 15, 2.5


@attrs.frozen(eq=False)
class Split:
    #: By their own numbers: the accounts of the camp that is not believed, and the tasks at issue.
    doubted: Indices
    disputed: Indices
    believed: int
    #: What settled it; None if nothing does.
    basis: str | None


def doubts(
    window: Window, known: Indices, is_gold: NDArray[np.bool], crowd_size: int
) -> tuple[Indices, Split | None]:
    """The accounts that a fit should not start from, and the camps if there surely are two.

    `known` has by task the label that gold or a dearer crowd gives, or -1.
    """
    if len(window.task) < _LEAST_ANSWERS:
        return window.workers[:0], None
    stories = _Stories(window)
    believed, split = stories.first, None
    if stories.are_rivals:
        believed, found = _judged(window, stories, known, is_gold, crowd_size)
        split = found if _is_confirmed(window) else None
    if split and split.basis:
        return split.doubted, split
    return window.workers[believed.accuracy < _HOPELESS / window.options], split


def _judged(
    window: Window, stories: "_Stories", known: Indices, is_gold: NDArray[np.bool], crowd_size: int
) -> tuple["_Story", Split]:
    camps, sizes = stories.camps, [int(camp.sum()) for camp in stories.camps]
    is_judged = stories.is_disputed & ~is_gold & (known >= 0)
    votes = [int((one.labels == known)[is_judged].sum()) for one in (stories.first, stories.second)]
    verdicts = {
        GOLD: _gold_z(window, camps, np.where(is_gold, known, -1)),
        EXPERTS: (votes[0] - votes[1]) / math.sqrt(sum(votes) or 1),
    }
    judge = max(verdicts, key=lambda name: abs(verdicts[name]))
    basis: str | None = judge
    loser = int(verdicts[judge] > 0)
    if abs(verdicts[judge]) < _CLEAR_Z:
        # Cheaters come first, so a count of heads means little until the others have had time.
        is_full = 2 * max(sizes) > crowd_size or median(window.sizes) >= _TIME_ENOUGH
        basis = NUMBERS if is_full and max(sizes) >= _CLEAR_MAJORITY * sum(sizes) else None
        loser = int(sizes[0] >= sizes[1])
    disputed = window.tasks[stories.is_disputed & ~is_gold]
    believed = stories.first if loser else stories.second
    return believed, Split(window.workers[camps[loser]], disputed, sizes[1 - loser], basis)


def _is_confirmed(window: Window) -> bool:
    """Any thin record can be told as two stories, so the camps must show on tasks held out too."""
    is_test = window.tasks[window.task] % 3 == 0
    if is_test.all():
        return False
    rest, pairs = window.only(~is_test), Pairs(window, is_test)
    first, second = (
        pairs.side(np.isin(window.workers, rest.workers[camp]).astype(float))
        for camp in _Stories(rest).camps
    )
    across, meetings = first.rate(second), float(first.members @ second.met)
    return all(
        own.rate(own) - across
        > _CONFIRMING_Z * math.sqrt(2 / (own.members @ own.met + 2) + 1 / (meetings + 1))
        for own in (first, second)
    )


class _Stories:
    def __init__(self, window: Window) -> None:
        say = np.minimum(1, median(window.sizes) / window.sizes)
        self.first = first = _Story(window, say, np.ones(len(say), dtype=bool))
        worst = first.accuracy <= np.sort(first.accuracy)[int(_WORST * (len(say) - 1))]
        self.second = second = _Story(window, say, worst)
        self.is_disputed = (first.labels != second.labels) & first.is_sure & second.is_sure
        lean = window.by_worker(first.support - second.support)
        self.camps = lean > 0.5, lean < -0.5
        sizes = [int(camp.sum()) for camp in self.camps]
        has_camps = min(sizes) >= max(_LEAST_CAMP * sum(sizes), 2)
        self.are_rivals = has_camps and self.is_disputed.mean() >= _LEAST_DISPUTED


class _Story:
    """The truth by one-coin EM, starting from the vote of some of the accounts."""

    def __init__(self, window: Window, say: Floats, voters: NDArray[np.bool]) -> None:
        options, tasks = window.options, len(window.tasks)
        assumed = accuracy_from_skill(_ASSUMED_EDGE, options)
        cells, weights = window.label * tasks + window.task, 2.0 * voters * say
        judged = window.by_worker(window.has_company.astype(float)) + _ASSUMED_ANSWERS
        for _ in range(_STEPS):
            scores = np.bincount(cells, weights.take(window.worker), options * tasks)
            chances = fast_softmax(np.asarray(scores, dtype=float).reshape(options, tasks).T)
            own = chances.T.take(cells)
            unaided = own * np.exp(-weights).take(window.worker)
            #: By answer: how likely it is to be right, going by the task's other answers.
            self.support = unaided / (1 - own + unaided) * window.has_company
            self.accuracy = (window.by_worker(self.support) + _ASSUMED_ANSWERS * assumed) / judged
            weights = one_coin_weight(self.accuracy, options) * np.sqrt(say)
            # Where two camps nearly cancel, every weight is small, and EM would hardly move.
            weights /= min(math.sqrt(weights @ weights / len(weights)) + 1e-9, 1.0)
        self.labels, self.is_sure = chances.argmax(axis=1), chances.max(axis=1) > _SURE


def _gold_z(window: Window, camps: tuple[NDArray[np.bool], ...], truths: Indices) -> float:
    """By how many standard errors the first camp does better on gold."""
    is_test, is_right = truths[window.task] >= 0, truths[window.task] == window.label
    asked: Floats = np.array([(is_test & camp[window.worker]).sum() for camp in camps]) + 2.0
    right = np.array([(is_right & camp[window.worker]).sum() for camp in camps]) + 1.0
    share = right.sum() / asked.sum()
    # A ring's answers to one gold task are one answer, so the tasks limit what can be shown.
    telling = np.minimum(asked, 2 * (truths >= 0).sum() + 2)
    return float(-np.diff(right / asked)[0] / math.sqrt(share * (1 - share) * (1 / telling).sum()))
