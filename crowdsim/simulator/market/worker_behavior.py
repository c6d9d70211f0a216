"""What a worker makes of a task: their traits and their behavior plugin, put together."""

from __future__ import annotations

import math
import operator
from collections.abc import Awaitable
from typing import TYPE_CHECKING, Any, Final, Literal

from crowdsim.common.errors import shown
from crowdsim.common.seeds import BELOW_ONE, LARGE_PRIME
from crowdsim.plugin_api.behavior import Behavior, Question, Workplace
from crowdsim.plugin_api.plugin_errors import PluginCaller
from crowdsim.plugin_api.requester_state.state import RequesterState
from crowdsim.simulator.world.hidden_facts import WorkerFacts
from crowdsim.simulator.world.honest_answers import believer, reporter

if TYPE_CHECKING:
    from crowdsim.simulator.market.marketplace import Marketplace

DENIED: Final = "denied"
#: A label, a refusal, None to sit on the task, or what an `async def` behavior is yet to say.
Response = int | Literal["denied"] | Awaitable[int | None] | None


class WorkerBehavior:
    __slots__ = (
        "_behavior",
        "_believe",
        "_caller",
        "_deny_rate",
        "_drop_rate",
        "_is_in_good_faith",
        "_market",
        "_person",
        "_random",
        "_recorded",
        "_tasks",
        "_work_times",
        "pace",
        "report",
        "rests",
    )  # fmt: skip

    def __init__(self, facts: WorkerFacts, market: Marketplace) -> None:
        self._person, self._market, self._tasks = facts, market, market.world.tasks
        self._behavior = facts.behavior.build()
        self._caller = PluginCaller("behavior", facts.behavior.name, market.clock)
        self._believe = believer(facts, self._tasks)
        #: Their confidence in a task, if they report one.
        self.report = reporter(facts, self._tasks)
        self._is_in_good_faith = type(self._behavior).answer is Behavior.answer
        self.rests = type(self._behavior).seconds_off is not Behavior.seconds_off
        self._random = market.rng.random
        self._work_times, self._recorded = facts.habits.work_times, facts.recorded
        self.pace, self._deny_rate, self._drop_rate = 1.0, facts.deny_rate, facts.drop_rate

    def start(self) -> None:
        market, facts = self._market, self._person
        if type(self._behavior).start is not Behavior.start:
            rng = market.world.seeds.generator("behavior", facts.name)
            shared = market.back_channels.setdefault(facts.group, {})
            self._caller.call("start", self._behavior, Workplace(self._tasks.options, rng, shared))
        pace = self._caller.call("pace", self._behavior)
        if not isinstance(pace, int | float) or not 0 < pace < math.inf:
            raise self._caller.error("pace", ValueError(f"{shown(pace)} is not a positive number"))
        self.pace = float(pace) * facts.speed

    def answer(self, task: int, state: RequesterState) -> Response:
        if self._deny_rate and self._random() < self._deny_rate:
            return DENIED
        if self._drop_rate and self._random() < self._drop_rate:
            return None
        if self._is_in_good_faith:
            return self._believe(task)
        returned = self._caller.call("answer", self._behavior, self._question(task, state))
        return self._awaited(returned) if isinstance(returned, Awaitable) else self._label(returned)

    def _question(self, task: int, state: RequesterState) -> Question:
        tasks = self._tasks
        key, truth = tasks.ids[task], tasks.truths[task]
        return Question(
            key,
            tasks.type_names[tasks.types[task]],
            self._believe(task),
            tasks.apparent[task] if truth < 0 else truth,
            tasks.decoys[task],
            state.votes[task].last,
            self._person.key * key % LARGE_PRIME / LARGE_PRIME * BELOW_ONE,
            self._market.calendar.now,
        )

    async def _awaited(self, returned: object) -> int | None:
        return self._label(await self._caller.complete("answer", returned))

    def _label(self, returned: Any) -> int | None:
        options = len(self._tasks.options)
        if returned is not None and not (
            hasattr(returned, "__index__") and 0 <= returned < options
        ):
            problem = f"it returned {shown(returned)}; a label is 0 to {options - 1} or None"
            raise self._caller.error("answer", ValueError(problem))
        return None if returned is None else int(operator.index(returned))

    def work_time(self, task: int) -> float:
        pace = self.pace
        seconds = next(self._work_times) / pace
        if self._recorded is None:
            return seconds
        # A recorded answer did arrive, so it never expires.
        return min((self._recorded[task][1] or seconds * pace) / pace, self._market.rules.timeout)

    def seconds_off(self) -> float:
        seconds = self._caller.call("seconds_off", self._behavior, self._market.calendar.now)
        if not isinstance(seconds, int | float) or not 0 <= seconds < math.inf:
            raise self._caller.error("seconds_off", ValueError(f"{shown(seconds)} is no time"))
        return float(seconds)

    def returns_anew(self, blocked: bool) -> bool:
        return bool(self._caller.call("returns_anew", self._behavior, blocked))
