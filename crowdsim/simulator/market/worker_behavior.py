"""How a simulated worker responds to an assignment, and how long they take."""

from __future__ import annotations

import math
import operator
from collections.abc import Awaitable
from typing import TYPE_CHECKING, Any, Final, Literal

from crowdsim.common.errors import quoted
from crowdsim.common.seeds import BELOW_ONE, LARGE_PRIME
from crowdsim.plugin_api.behavior import Behavior, Question, Workplace
from crowdsim.plugin_api.plugin_errors import PluginCaller
from crowdsim.plugin_api.requester_state.state import RequesterState
from crowdsim.simulator.world.hidden_facts import WorkerFacts
from crowdsim.simulator.world.honest_answers import belief_function, confidence_function

if TYPE_CHECKING:
    from crowdsim.simulator.market.marketplace import Marketplace

DENIED: Final = "denied"
#: A label, a refusal, None to leave the task to time out, or an `async def` behavior's awaitable.
WorkerResponse = int | Literal["denied"] | Awaitable[int | None] | None


class WorkerBehavior:
    """One worker's instance of their behavior plugin, combined with their traits.

    It draws their refusals and work times, and checks whatever the plugin returns.
    """

    __slots__ = (
        "_answers_honestly", "_belief", "_caller", "_deny_rate", "_drop_rate", "_facts", "_market",
        "_plugin", "_random", "_recorded", "_tasks", "_work_times", "confidence", "pace",
        "takes_breaks",
    )  # fmt: skip

    def __init__(self, facts: WorkerFacts, market: Marketplace) -> None:
        self._facts, self._market, self._tasks = facts, market, market.world.tasks
        self._plugin = facts.behavior.build()
        self._caller = PluginCaller("behavior", facts.behavior.name, market.clock)
        self._belief = belief_function(facts, self._tasks)
        #: Gives their confidence in their answer to a task. None if they report no confidence.
        self.confidence = confidence_function(facts, self._tasks)
        self._answers_honestly = type(self._plugin).answer is Behavior.answer
        self.takes_breaks = type(self._plugin).seconds_off is not Behavior.seconds_off
        self._random = market.rng.random
        self._work_times, self._recorded = facts.timings.work_times, facts.recorded
        self.pace, self._deny_rate, self._drop_rate = 1.0, facts.deny_rate, facts.drop_rate

    def start(self) -> None:
        """Call the plugin's `start`, and read its pace."""
        market, facts = self._market, self._facts
        if type(self._plugin).start is not Behavior.start:
            rng = market.world.seeds.generator("behavior", facts.name)
            shared = market.shared_by_group.setdefault(facts.group, {})
            self._caller.call("start", self._plugin, Workplace(self._tasks.options, rng, shared))
        pace = self._caller.call("pace", self._plugin)
        if not isinstance(pace, int | float) or not 0 < pace < math.inf:
            raise self._caller.error("pace", ValueError(f"{quoted(pace)} is not a positive number"))
        self.pace = float(pace) * facts.speed

    def answer(self, task: int, state: RequesterState) -> WorkerResponse:
        if self._deny_rate and self._random() < self._deny_rate:
            return DENIED
        if self._drop_rate and self._random() < self._drop_rate:
            return None
        if self._answers_honestly:
            return self._belief(task)
        returned = self._caller.call("answer", self._plugin, self._question(task, state))
        return (
            self._awaited_label(returned)
            if isinstance(returned, Awaitable)
            else self._checked_label(returned)
        )

    def _question(self, task: int, state: RequesterState) -> Question:
        tasks = self._tasks
        key, truth = tasks.ids[task], tasks.truths[task]
        return Question(
            key,
            tasks.type_names[tasks.types[task]],
            self._belief(task),
            tasks.apparent[task] if truth < 0 else truth,
            tasks.decoys[task],
            state.votes[task].last,
            self._facts.key * key % LARGE_PRIME / LARGE_PRIME * BELOW_ONE,
            self._market.calendar.now,
        )

    async def _awaited_label(self, returned: object) -> int | None:
        return self._checked_label(await self._caller.complete("answer", returned))

    def _checked_label(self, returned: Any) -> int | None:
        options = len(self._tasks.options)
        if returned is not None and not (
            hasattr(returned, "__index__") and 0 <= returned < options
        ):
            problem = f"it returned {quoted(returned)}; a label is 0 to {options - 1} or None"
            raise self._caller.error("answer", ValueError(problem))
        return None if returned is None else int(operator.index(returned))

    def work_time(self, task: int) -> float:
        """How many seconds the worker spends on the task."""
        pace = self.pace
        seconds = next(self._work_times) / pace
        if self._recorded is None:
            return seconds
        _, recorded_seconds, _ = self._recorded[task]
        # A recorded answer did arrive, so it never expires.
        return min((recorded_seconds or seconds * pace) / pace, self._market.rules.timeout)

    def seconds_off(self) -> float:
        seconds = self._caller.call("seconds_off", self._plugin, self._market.calendar.now)
        if not isinstance(seconds, int | float) or not 0 <= seconds < math.inf:
            raise self._caller.error("seconds_off", ValueError(f"{quoted(seconds)} is no time"))
        return float(seconds)

    def returns_anew(self, blocked: bool) -> bool:
        return bool(self._caller.call("returns_anew", self._plugin, blocked))
