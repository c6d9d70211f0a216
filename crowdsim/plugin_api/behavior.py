"""The base class of behaviors, which decide how a simulated worker answers a question."""

from __future__ import annotations

from collections.abc import Awaitable
from typing import TYPE_CHECKING, Any, ClassVar

import attrs

if TYPE_CHECKING:
    import numpy as np


@attrs.define(weakref_slot=False)
class Question:
    """One task, as it is put to a simulated worker. A gold task looks like any other.

    Attributes:
        task: A number that identifies the task. It is the same for every worker.
        type: The task's type.
        belief: The answer that this worker would give honestly. It is drawn from their accuracy
            and the task's ease, or read from the recorded answers in a replay.
        truth: The right answer, for simulating a worker who knows it.
        decoy: A wrong answer that is the same for every worker, so cheaters can collude on it.
        previous: The last answer anybody gave to this task for this requester, or None.
        draw: A random number in [0, 1), independent of `belief`. It is fixed by the seed, the
            replication, the worker and the task. Use it rather than a generator, and every policy
            gets the same answer from this worker, which makes comparisons more precise.
        now: The simulated time, in seconds.
    """

    task: int
    type: str
    belief: int
    truth: int
    decoy: int
    previous: int | None
    draw: float
    now: float


@attrs.frozen
class Workplace:
    """What a worker knows before the first question.

    Attributes:
        options: The name of each label.
        rng: A numpy generator seeded from the scenario.
        shared: One dictionary for all the workers of this group in a run. Colluding workers can
            use it to exchange information.
    """

    options: tuple[str, ...]
    rng: np.random.Generator
    shared: dict[str, Any]


class Behavior:
    """Decides how a simulated worker answers.

    Subclass it under `@attrs.define`. Its fields are the `params` of a group of workers. Each
    worker gets a fresh instance in each run.
    """

    #: Whether this is an honest worker, so that blocking them counts as a mistake.
    honest: ClassVar[bool] = False
    #: Whether `crowdsim stress` tries this behavior when no attack is named.
    attack: ClassVar[bool] = True
    #: The accuracy of a group that does not state one. None means random guessing.
    default_accuracy: ClassVar[float | None] = 0.8

    def start(self, workplace: Workplace) -> None:
        """Called once, when the run begins."""

    def answer(self, question: Question) -> int | Awaitable[int | None] | None:
        """Return the label to hand in, or None to hold the task until it times out.

        This may be `async def`; simulated time stands still while it is awaited.
        """
        return question.belief

    def pace(self) -> float:
        """How many times faster than normal for their group this worker works and comes back."""
        return 1.0

    def seconds_off(self, now: float) -> float:
        """How long to rest, after an answer, before taking the next task."""
        return 0.0

    def returns_anew(self, blocked: bool) -> bool:
        """Whether to come back under a new id, after a block or after a visit with no work."""
        return False
