"""The answer that a worker would honestly give to each task, and the confidence they report.

Each result depends only on the seed, the replication, the worker and the task.
"""

import math
import random
from collections.abc import Callable, Sequence

import numpy as np

from crowdsim.common.seeds import PRIME, small_key
from crowdsim.simulator.world.hidden_facts import TaskFacts, WorkerFacts

#: Gives one worker's honest answer to a task.
BeliefFunction = Callable[[int], int]

_ALMOST_ONE = 1 - 1e-9


def belief_function(facts: WorkerFacts, tasks: TaskFacts) -> BeliefFunction:
    if (recorded := facts.recorded) is not None and not facts.accuracies:
        return lambda task: recorded[task][0]
    independent = _independent_belief(facts, tasks)
    return _family_belief(facts, tasks, independent) if facts.shared_mistakes else independent


def _label_chances(facts: WorkerFacts, tasks: TaskFacts, task: int, perceived: int) -> list[float]:
    """The chance of each label, from a worker who takes `perceived` for the truth."""
    options, ease = len(tasks.options), tasks.eases[task]
    chance = 1 / options
    if facts.confusion is not None:
        return [chance + (share - chance) * ease for share in facts.confusion[perceived]]
    right = chance + (facts.accuracies[tasks.types[task]] - chance) * ease
    nearness = [(tasks.near_miss or 1) ** (abs(label - perceived) - 1) for label in range(options)]
    wrong = (1 - right) / (sum(nearness[:perceived]) + sum(nearness[perceived + 1 :]))
    return [right if label == perceived else wrong * near for label, near in enumerate(nearness)]


def _pick(chances: Sequence[float], draw: float) -> int:
    """The label that a uniform draw falls on."""
    for label, chance in enumerate(chances):
        draw -= chance
        if draw < 0:
            return label
    return len(chances) - 1


def _independent_belief(facts: WorkerFacts, tasks: TaskFacts) -> BeliefFunction:
    """The beliefs of a worker whose draws are independent of everybody else's."""
    key, options = small_key(facts.key), len(tasks.options)
    keys, types, eases, apparent = tasks.packed
    chance = 1 / options
    edges = [accuracy - chance for accuracy in facts.accuracies]
    misleading, decoys = tasks.misleading, tasks.decoys
    errs_unevenly = facts.confusion is not None or (tasks.near_miss is not None and options > 2)

    def believe(task: int) -> int:
        draw, perceived = key * keys[task] % PRIME / PRIME, apparent[task]
        # After each use, what is left of the draw is uniform again.
        if misleading:
            if draw < (misleads := misleading[task]):
                draw, perceived = draw / misleads, decoys[task]
            else:
                draw = (draw - misleads) / (1 - misleads)
        if errs_unevenly:
            return _pick(_label_chances(facts, tasks, task, perceived), draw)
        right = chance + edges[types[task]] * eases[task]
        if draw < right:
            return perceived
        if options == 2:
            return 1 - perceived
        offset = min(int((draw - right) / (1 - right) * (options - 1)), options - 2)
        return (perceived + 1 + offset) % options

    if options > 2 or len(edges) > 1 or misleading or errs_unevenly:
        return believe
    # The same for the commonest case, at half the cost.
    edge, half = edges[0] * PRIME, PRIME / 2
    return lambda task: apparent[task] ^ (half + edge * eases[task] <= key * keys[task] % PRIME)


def _family_belief(
    facts: WorkerFacts, tasks: TaskFacts, independent: BeliefFunction
) -> BeliefFunction:
    """On a share of the tasks the family's draws replace the worker's own. Accuracy is unchanged.

    Those tasks are the same for the whole family, as far as each member's share reaches.
    """
    keys, family = tasks.packed[0], random.Random(facts.family_key)
    sharing_key, *family_keys = (small_key(family.getrandbits(60)) for _ in range(4))

    def believe(task: int) -> int:
        if sharing_key * keys[task] % PRIME >= facts.shared_mistakes * PRIME:
            return independent(task)
        decoy_draw, right_draw, wrong_draw = (
            key * keys[task] % PRIME / PRIME for key in family_keys
        )
        is_misled = tasks.misleading and decoy_draw < tasks.misleading[task]
        perceived = tasks.decoys[task] if is_misled else tasks.apparent[task]
        chances = _label_chances(facts, tasks, task, perceived)
        if right_draw < (right := chances.pop(perceived)):
            return perceived
        wrong = _pick(chances, wrong_draw * (1 - right))
        return wrong + (wrong >= perceived)

    return believe


def confidence_function(
    facts: WorkerFacts, tasks: TaskFacts
) -> Callable[[int], float | None] | None:
    """The confidence that the worker reports with each belief, if they report any."""
    if (recorded := facts.recorded) is not None:
        has_any = any(answer[2] is not None for answer in recorded.values())
        return (lambda task: recorded[task][2]) if has_any else None
    if (self_knowledge := facts.self_knowledge) is None:
        return None
    believe, options = belief_function(facts, tasks), len(tasks.options)
    boost, lures = math.exp(facts.overconfidence), np.array(tasks.lures)

    def report(task: int) -> float:
        # The base rate is that of the label given. That of the truth would give the truth away.
        label, misleads = believe(task), tasks.misleading[task] if tasks.misleading else 0.0
        rows = (_label_chances(facts, tasks, task, perceived) for perceived in range(options))
        given = np.array([row[label] for row in rows])
        joint = ((1 - misleads) * given + misleads * lures @ given) * tasks.prior
        rng, is_right = random.Random(facts.key ^ tasks.ids[task]), label == tasks.apparent[task]
        base = float(joint[label] / joint.sum())
        guessing = (base > 1 / options) / options
        confidence = _chance_of_being_right(base, guessing, self_knowledge, is_right, rng)
        return round(boost * confidence / (boost * confidence + 1 - confidence), 4)

    return report


def _chance_of_being_right(
    mean: float, chance: float, self_knowledge: float, is_right: bool, rng: random.Random
) -> float:
    """As if the worker knew the answer with a Beta-distributed chance, and otherwise guessed.

    That chance is drawn given the outcome, so it is calibrated without changing any answer.
    """
    knows = (mean - chance) / (1 - chance)
    if not self_knowledge or not 0 < knows < _ALMOST_ONE:
        return mean
    size = 1 / min(self_knowledge, _ALMOST_ONE) - 1
    knew = is_right and rng.random() < knows / mean
    drawn = rng.betavariate(knows * size + knew, (1 - knows) * size + (not knew))
    return chance + (1 - chance) * drawn
