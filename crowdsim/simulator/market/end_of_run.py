"""When a requester's run is over, and why."""

from collections.abc import Iterator

import attrs

from crowdsim.common.text import counted
from crowdsim.plugin_api.requester_state.state import RequesterState
from crowdsim.plugin_api.strategy import Strategy
from crowdsim.simulator.market.strategy_timers import StrategyTimers


@attrs.frozen
class Ending:
    #: As results show it: done, exhausted, budget, rounds, horizon or stalled.
    reason: str
    #: In words, for when tasks are left open.
    cause: str = ""


HORIZON = Ending("horizon", "the horizon came")
SPINNING = Ending("stalled", "stalled: the strategy keeps asking for answers that nobody can give")
_BUDGET = Ending("budget", "the budget ran out")
#: By the reason that a job in rounds gives.
OF_ROUNDS = {
    "budget": _BUDGET,
    "rounds": Ending("rounds", "the rounds ran out"),
    "stalled": Ending("stalled", "stalled: the strategy asks for nothing that a batch can give"),
}


class Referee:
    """Reads one requester's books, and says whether anything more can happen."""

    def __init__(self, state: RequesterState, strategy: Strategy, agenda: StrategyTimers) -> None:
        self._state, self._agenda = state, agenda
        self._waits_for_workers = type(strategy).worker_free is not Strategy.worker_free
        self._acts_when_idle = type(strategy).idle is not Strategy.idle
        self._changes_at_last_call = -1
        #: The tasks for which no eligible worker was left.
        self.exhausted: set[int] = set()
        #: Those for which the money left could pay none.
        self.unaffordable: set[int] = set()
        #: How many workers will not work for the pay.
        self.underpaid = 0
        #: Why the hiring stopped, if that was not the strategy's own choice.
        self.forced: Ending | None = None

    def note_exhausted(self, task: int) -> None:
        is_for_money = any(
            task not in worker_state.seen
            and (worker_state.eligible is None or task in worker_state.eligible)
            for worker_state in self._state.priced_out
        )
        (self.unaffordable if is_for_money else self.exhausted).add(task)

    def at_rest(self) -> Ending | None:
        """The ending, if there is one, now that no work is in hand and nothing is left to tell."""
        state = self._state
        if not state.is_hiring:
            if self.forced or self.unaffordable:
                return self.forced or _BUDGET
            return Ending("exhausted" if self.exhausted else "done")
        if not state.open_requests.anyone.members:
            return _BUDGET if state.priced_out else Ending("exhausted", "no worker is left")
        if self.expects_nothing and not self.deserves_last_call:
            return self.stalled("the strategy has nothing on the board and waits for nothing")
        return None

    @property
    def expects_nothing(self) -> bool:
        is_waiting = self._waits_for_workers or self._agenda.has_more
        return not (is_waiting or self._state.open_requests.has_open_requests)

    @property
    def deserves_last_call(self) -> bool:
        """Whether the strategy's `idle` should be called: it has one, and has not tried in vain."""
        return self._acts_when_idle and self._state.changes != self._changes_at_last_call

    def note_last_call(self) -> None:
        self._changes_at_last_call = self._state.changes

    def stalled(self, cause: str) -> Ending:
        return _BUDGET if self._state.priced_out else Ending("stalled", f"stalled: {cause}")

    def explanations(self, ending: Ending) -> Iterator[str]:
        if self.underpaid:
            of = counted(len(self._state.known_workers.worker_states), "worker")
            yield f"the pay is below the lowest wage of {self.underpaid:,} of {of}"
        if self.exhausted:
            tasks = counted(len(self.exhausted), "task")
            yield f"{tasks} needed more answers, but no worker was left to ask"
        if self.unaffordable:
            yield f"the money left could pay nobody for {counted(len(self.unaffordable), 'task')}"
        if self._state.undecided and ending.cause:
            yield f"{ending.cause}, with {counted(self._state.undecided, 'task')} open"
