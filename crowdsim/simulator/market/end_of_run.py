"""When a requester's run is over, and why."""

from collections.abc import Iterator

import attrs

from crowdsim.common.text import counted
from crowdsim.plugin_api.requester_state.state import RequesterState
from crowdsim.plugin_api.strategy import Strategy
from crowdsim.simulator.market.strategy_timers import StrategyTimers


@attrs.frozen
class Ending:
    """Why a requester's run ended."""

    #: The word that results show: done, exhausted, budget, rounds, horizon or stalled.
    reason: str
    #: The explanation to give if tasks are left open.
    cause: str = ""


HORIZON = Ending("horizon", "the horizon came")
LIVELOCK = Ending("stalled", "stalled: the strategy keeps asking for answers that nobody can give")
_BUDGET = Ending("budget", "the budget ran out")
#: The ending for each reason that the batch planner can give for having no next batch.
ENDINGS_OF_ROUNDS = {
    "budget": _BUDGET,
    "rounds": Ending("rounds", "the rounds ran out"),
    "stalled": Ending("stalled", "stalled: the strategy asks for nothing that a batch can give"),
}


class EndDetector:
    """Reads one requester's state, and says whether anything more can happen."""

    def __init__(self, state: RequesterState, strategy: Strategy, timers: StrategyTimers) -> None:
        self._state, self._timers = state, timers
        self._defines_worker_free = type(strategy).worker_free is not Strategy.worker_free
        self._defines_idle = type(strategy).idle is not Strategy.idle
        self._change_count_at_idle_call = -1
        #: The tasks for which no eligible worker was left.
        self._exhausted: set[int] = set()
        #: The tasks for which the money left could pay no eligible worker.
        self._unaffordable: set[int] = set()
        #: How many workers will not work for the pay.
        self.underpaid = 0
        #: Why the hiring stopped, if that was not the strategy's own choice.
        self.forced_ending: Ending | None = None

    def note_exhausted(self, task: int) -> None:
        """Remember that nobody could take the task, and whether more money would have helped."""
        is_for_money = any(
            task not in worker.seen and (worker.eligible is None or task in worker.eligible)
            for worker in self._state.priced_out
        )
        (self._unaffordable if is_for_money else self._exhausted).add(task)

    def ending_when_idle(self) -> Ending | None:
        """The ending, if there is one, when no work is in progress and no callback is due."""
        state = self._state
        if not state.is_hiring:
            if self.forced_ending or self._unaffordable:
                return self.forced_ending or _BUDGET
            return Ending("exhausted" if self._exhausted else "done")
        if not state.open_requests.anyone.members:
            return _BUDGET if state.priced_out else Ending("exhausted", "no worker is left")
        if self.expects_nothing and not self.should_call_idle:
            return self.stalled("the strategy has nothing on the board and waits for nothing")
        return None

    @property
    def expects_nothing(self) -> bool:
        """Whether the strategy has no open request, and waits for no worker, timer or task."""
        is_waiting = self._defines_worker_free or self._timers.has_pending
        return not is_waiting and self._state.open_requests.is_empty

    @property
    def should_call_idle(self) -> bool:
        """Whether the strategy defines `idle`, and something has changed since it was called."""
        return self._defines_idle and self._state.change_count != self._change_count_at_idle_call

    def note_idle_call(self) -> None:
        self._change_count_at_idle_call = self._state.change_count

    def stalled(self, cause: str) -> Ending:
        """The ending of a stalled run. If workers were priced out, the budget is to blame."""
        return _BUDGET if self._state.priced_out else Ending("stalled", f"stalled: {cause}")

    def notes(self, ending: Ending) -> Iterator[str]:
        """Notes that explain to the user why the run did less than it might have."""
        if self.underpaid:
            workers = counted(len(self._state.known_workers.enrolled), "worker")
            yield f"the pay is below the lowest wage of {self.underpaid:,} of {workers}"
        if self._exhausted:
            tasks = counted(len(self._exhausted), "task")
            yield f"{tasks} needed more answers, but no worker was left to ask"
        if self._unaffordable:
            yield f"the money left could pay nobody for {counted(len(self._unaffordable), 'task')}"
        if self._state.undecided and ending.cause:
            yield f"{ending.cause}, with {counted(self._state.undecided, 'task')} open"
