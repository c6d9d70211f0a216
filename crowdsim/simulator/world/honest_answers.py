"""What a worker makes of each task in good faith, and how sure they say they are.

Each result depends only on the seed, the replication, the worker and the task.
"""

import math
import random
from collections.abc import Callable, Sequence

import numpy as np

from crowdsim.common.seeds import PRIME, small_key
from crowdsim.simulator.world.hidden_facts import TaskFacts, WorkerFacts

Believer = Callable[[int], int]

_SUREST = 1 - 1e-9


def believer(facts: WorkerFacts, tasks: TaskFacts) -> Believer:
    if (recorded := facts.recorded) is not None and not facts.accuracies:
        return lambda task: recorded[task][0]
    alone = _on_their_own(facts, tasks)
    return _with_family(facts, tasks, alone) if facts.shared_mistakes else alone


def _responses(facts: WorkerFacts, tasks: TaskFacts, task: int, seen: int) -> list[float]:
    """The chance of each label, from a worker who takes `seen` for the truth."""
    options, ease = len(tasks.options), tasks.eases[task]
    chance = 1 / options
    if facts.confusion is not None:
        return [chance + (share - chance) * ease for share in facts.confusion[seen]]
    right = chance + (facts.accuracies[tasks.types[task]] - chance) * ease
    nearness = [(tasks.near_miss or 1) ** (abs(label - seen) - 1) for label in range(options)]
    wrong = (1 - right) / (sum(nearness[:seen]) + sum(nearness[seen + 1 :]))
    return [right if label == seen else wrong * near for label, near in enumerate(nearness)]


def _pick(chances: Sequence[float], draw: float) -> int:
    for label, chance in enumerate(chances):
        draw -= chance
        if draw < 0:
            return label
    return len(chances) - 1


def _on_their_own(facts: WorkerFacts, tasks: TaskFacts) -> Believer:
    key, options = small_key(facts.key), len(tasks.options)
    keys, types, eases, apparent = tasks.packed
    chance = 1 / options
    edges = [accuracy - chance for accuracy in facts.accuracies]
    misleading, decoys = tasks.misleading, tasks.decoys
    errs_unevenly = facts.confusion is not None or (tasks.near_miss is not None and options > 2)

    def believe(task: int) -> int:
        draw, seen = key * keys[task] % PRIME / PRIME, apparent[task]
        # After each use, what is left of the draw is uniform again.
        if misleading:
            if draw < (pull := misleading[task]):
                draw, seen = draw / pull, decoys[task]
            else:
                draw = (draw - pull) / (1 - pull)
        if errs_unevenly:
            return _pick(_responses(facts, tasks, task, seen), draw)
        right = chance + edges[types[task]] * eases[task]
        if draw < right:
            return seen
        if options == 2:
            return 1 - seen
        offset = min(int((draw - right) / (1 - right) * (options - 1)), options - 2)
        return (seen + 1 + offset) % options

    if options > 2 or len(edges) > 1 or misleading or errs_unevenly:
        return believe
    # The same for the commonest case, at half the cost.
    bar, half = edges[0] * PRIME, PRIME / 2
    return lambda task: apparent[task] ^ (half + bar * eases[task] <= key * keys[task] % PRIME)


def _with_family(facts: WorkerFacts, tasks: TaskFacts, alone: Believer) -> Believer:
    """On a share of the tasks the family's draws replace the worker's own. Accuracy is unchanged.

    Those tasks are the same for the whole family, as far as each member's share reaches.
    """
    keys, family = tasks.packed[0], random.Random(facts.family_key)
    coin, *common = (small_key(family.getrandbits(60)) for _ in range(4))

    def believe(task: int) -> int:
        if coin * keys[task] % PRIME >= facts.shared_mistakes * PRIME:
            return alone(task)
        lure, luck, slip = (key * keys[task] % PRIME / PRIME for key in common)
        is_misled = tasks.misleading and lure < tasks.misleading[task]
        seen = tasks.decoys[task] if is_misled else tasks.apparent[task]
        chances = _responses(facts, tasks, task, seen)
        if luck < (right := chances.pop(seen)):
            return seen
        wrong = _pick(chances, slip * (1 - right))
        return wrong + (wrong >= seen)

    return believe


def reporter(facts: WorkerFacts, tasks: TaskFacts) -> Callable[[int], float | None] | None:
    """The confidence that the worker reports with each belief, if they report any."""
    if (recorded := facts.recorded) is not None:
        has_any = any(answer[2] is not None for answer in recorded.values())
        return (lambda task: recorded[task][2]) if has_any else None
    if (insight := facts.self_knowledge) is None:
        return None
    believe, options = believer(facts, tasks), len(tasks.options)
    boost, lures = math.exp(facts.overconfidence), np.array(tasks.lures)

    def report(task: int) -> float:
        # The base is by the label given. One by the truth would give the truth away.
        label, pull = believe(task), tasks.misleading[task] if tasks.misleading else 0.0
        given = np.array([_responses(facts, tasks, task, seen)[label] for seen in range(options)])
        joint = ((1 - pull) * given + pull * lures @ given) * tasks.prior
        rng, is_right = random.Random(facts.key ^ tasks.ids[task]), label == tasks.apparent[task]
        base = float(joint[label] / joint.sum())
        sure = _chance_of_being_right(base, (base > 1 / options) / options, insight, is_right, rng)
        return round(boost * sure / (boost * sure + 1 - sure), 4)

    return report


def _chance_of_being_right(
    mean: float, chance: float, insight: float, is_right: bool, rng: random.Random
) -> float:
    """As if the worker knew the answer with a Beta-distributed chance, and otherwise guessed.

    That chance is drawn given the outcome, so it is calibrated without changing any answer.
    """
    knows = (mean - chance) / (1 - chance)
    if not insight or not 0 < knows < _SUREST:
        return mean
    size = 1 / min(insight, _SUREST) - 1
    knew = is_right and rng.random() < knows / mean
    drawn = rng.betavariate(knows * size + knew, (1 - knows) * size + (not knew))
    return chance + (1 - chance) * drawn
