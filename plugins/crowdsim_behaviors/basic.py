"""The four kinds of worker in Qiu et al. (2016), section 5.1."""

from collections import deque
from typing import ClassVar

import attrs

from crowdsim import Behavior, Question, param


@attrs.define
class Reliable(Behavior):
    """Answers honestly, as well as their accuracy and the task's ease allow."""

    honest: ClassVar[bool] = True
    attack: ClassVar[bool] = False


@attrs.define
class Random(Behavior):
    """Picks an option at random, unless the group states an accuracy."""

    default_accuracy: ClassVar[float | None] = None


@attrs.define
class Malicious(Behavior):
    """Is mostly wrong, and gives the same wrong answer as other malicious workers."""

    default_accuracy: ClassVar[float | None] = 0.1

    def answer(self, question: Question) -> int:
        return question.truth if question.belief == question.truth else question.decoy


@attrs.define
class SmartMalicious(Behavior):
    """Honest until their recent error rate falls to `low`, then lies until it reaches `high`."""

    low: float = param(0.3, at_least=0, at_most=1, search=(0.05, 0.5))
    high: float = param(0.7, at_least=0, at_most=1, search=(0.55, 1.0))
    window: int = param(20, at_least=1, at_most=1_000_000)

    _mistakes: deque[bool] = attrs.field(init=False, factory=deque)
    _lying: bool = attrs.field(init=False, default=False)

    def __attrs_post_init__(self) -> None:
        if self.low >= self.high:
            raise ValueError(f"low must be below high, but they are {self.low} and {self.high}")
        self._mistakes = deque(maxlen=self.window)

    def answer(self, question: Question) -> int:
        label = question.decoy if self._lying else question.belief
        self._mistakes.append(label != question.truth)
        if len(self._mistakes) == self.window:
            error_rate = sum(self._mistakes) / self.window
            self._lying = error_rate < self.high if self._lying else error_rate <= self.low
        return label
