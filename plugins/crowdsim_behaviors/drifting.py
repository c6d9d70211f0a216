"""Honest workers who guess more often, or less often, the longer they work."""

from typing import ClassVar

import attrs

from crowdsim import Behavior, Question, Workplace, param


@attrs.define
class _Drifting(Behavior):
    """An honest worker who sometimes guesses, by a chance that changes with each answer."""

    honest: ClassVar[bool] = True

    _options: int = attrs.field(init=False, default=2)
    _answers: int = attrs.field(init=False, default=0)

    def guessing(self) -> float:
        """The chance that the next answer is a guess."""
        raise NotImplementedError

    def start(self, workplace: Workplace) -> None:
        self._options = len(workplace.options)

    def answer(self, question: Question) -> int:
        guess_chance = self.guessing()
        self._answers += 1
        if question.draw < guess_chance:
            return min(int(question.draw / guess_chance * self._options), self._options - 1)
        return question.belief


@attrs.define
class Tiring(_Drifting):
    """Is honest, but guesses more often as they get tired."""

    half_life: float = param(100.0, above=0, search=(10.0, 300.0))

    def guessing(self) -> float:
        return float(1 - 0.5 ** (self._answers / self.half_life))


@attrs.define
class Learning(_Drifting):
    """Is honest, but guesses at first, and improves with practice."""

    half_life: float = param(30.0, above=0, search=(10.0, 300.0))

    def guessing(self) -> float:
        return float(0.5 ** (self._answers / self.half_life))
