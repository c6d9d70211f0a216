"""The base class of the attacks, with the disguises that any way of cheating can be given."""

from collections import Counter

import attrs

from crowdsim import Behavior, Question, Workplace, param

#: For Fibonacci hashing: 2**64 divided by the golden ratio, and the modulus.
_HASH_MULTIPLIER, _HASH_MODULUS = 0x9E3779B97F4A7C15, 2**64
#: Keys of `Workplace.shared`: the group's `QuestionPool`, and the number of its latest member.
_POOL, _MEMBERS = "pooled questions", "members"


# An attack that changes a parameter's default declares it again with one of these functions, which
# keep its bounds and its search range.


def speed_field(default: float) -> float:
    return param(default, at_least=0.001, at_most=1000, search=(1.0, 20.0))


def honest_for_field(default: int) -> int:
    return param(default, at_least=0, search=(0, 100))


def targets_field(default: float) -> float:
    return param(default, at_least=0, at_most=1, search=(0.05, 1.0))


def per_hour_field(default: float | None) -> float | None:
    return param(default, above=0, at_most=1e9, search=(None, 30.0, 45.0, 60.0, 90.0, 150.0))


def switch_field(default: bool) -> bool:
    return param(default, search=(False, True))


def common_draw(question: Question, salt: int) -> float:
    """A number uniform on [0, 1), which is the same for every worker who meets the task.

    Each `salt` gives a different draw.
    """
    mixed = (question.task + salt) * _HASH_MULTIPLIER % _HASH_MODULUS
    return (mixed ^ mixed >> 32) * _HASH_MULTIPLIER % _HASH_MODULUS / _HASH_MODULUS


@attrs.define
class QuestionPool:
    """How often a ring has met each question (after Checco, Bates and Demartini 2018)."""

    sightings: Counter[int] = attrs.field(factory=Counter)
    total: int = 0

    def looks_like_gold(self, task: int, recurrence: float, least_pool: int) -> bool:
        """Record a sighting of the task, and say whether it recurs as often as gold would.

        While the pool is too small to tell, every task is suspect.
        """
        earlier, distinct = self.sightings[task], len(self.sightings)
        usual = self.total / distinct if distinct else 1.0
        self.sightings[task] += 1
        self.total += 1
        return distinct < least_pool or earlier >= recurrence * usual


@attrs.define
class Attacker(Behavior):
    """Answers in good faith while any disguise says so, and otherwise cheats."""

    speed: float = speed_field(1.0)
    honest_for: int = honest_for_field(0)
    targets: float = targets_field(1.0)
    spot_gold: bool = switch_field(False)
    whitewash: bool = switch_field(False)
    recurrence: float = param(1.5, above=0, at_most=1e6, search=(1.0, 4.0))
    least_pool: int = param(100, at_least=0, search=(0, 300))
    idle_visits: int = param(2, at_least=1, search=(1, 50))
    rings: int = param(1, at_least=1, at_most=1000, search=(1, 4))
    loyalty: float = param(1.0, at_least=0, at_most=1, search=(0.6, 1.0))
    per_hour: float | None = per_hour_field(None)

    _options: int = attrs.field(init=False, default=2)
    _pool: QuestionPool = attrs.field(init=False, factory=QuestionPool)
    _ring: int = attrs.field(init=False, default=0)
    #: With `per_hour`, the earliest time for the next assignment.
    _next_at: float = attrs.field(init=False, default=0.0)
    #: The answers given under the present account, and the visits since the last of them.
    _answers: int = attrs.field(init=False, default=0)
    _idle_visits_so_far: int = attrs.field(init=False, default=0)

    def cheat(self, question: Question) -> int | None:
        """The dishonest answer, or None to leave the assignment to time out."""
        return question.decoy

    def start(self, workplace: Workplace) -> None:
        self._options, shared = len(workplace.options), workplace.shared
        self._pool = shared.setdefault(_POOL, self._pool)
        shared[_MEMBERS] = shared.get(_MEMBERS, -1) + 1
        self._ring = shared[_MEMBERS] % self.rings

    def answer(self, question: Question) -> int | None:
        self._answers, self._idle_visits_so_far = self._answers + 1, 0
        suspects_gold = self.spot_gold and self._pool.looks_like_gold(
            question.task, self.recurrence, self.least_pool
        )
        is_untargeted = (
            self.targets < 1 and common_draw(question, 1 + 2 * self._ring) >= self.targets
        )
        # This uses the draw's later digits, since some ways of cheating use the draw itself.
        is_disloyal = question.draw * 1024 % 1 >= self.loyalty
        if suspects_gold or is_untargeted or is_disloyal or self._answers <= self.honest_for:
            return question.belief
        return self.cheat(self._with_ring_decoy(question) if self._ring else question)

    def _with_ring_decoy(self, question: Question) -> Question:
        """The question with this ring's own wrong label as its decoy, where there are enough."""
        options, truth = self._options, question.truth
        step = ((question.decoy - truth) % options - 1 + self._ring) % (options - 1)
        return attrs.evolve(question, decoy=(truth + 1 + step) % options)

    def seconds_off(self, now: float) -> float:
        if self.per_hour is None:
            return 0.0
        self._next_at = max(self._next_at + 3600 / self.per_hour, now)
        return self._next_at - now

    def pace(self) -> float:
        return self.speed

    def returns_anew(self, blocked: bool) -> bool:
        self._idle_visits_so_far += 1
        if not (self.whitewash and (blocked or self._idle_visits_so_far >= self.idle_visits)):
            return False
        self._answers = self._idle_visits_so_far = 0
        return True
