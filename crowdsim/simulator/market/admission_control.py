"""A requester's admission rules at work: whom to hold back, until when, and whom to test."""

from __future__ import annotations

import functools
import math
import statistics
from collections import deque
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

import attrs

from crowdsim.common.time_units import HOUR
from crowdsim.plugin_api.admission_rules import Admission, most_answers, passes
from crowdsim.plugin_api.requester_state.entries import Assignment, WorkerState
from crowdsim.plugin_api.requester_state.request_queues import Queue
from crowdsim.simulator.market.event_calendar import Timer

if TYPE_CHECKING:
    from crowdsim.simulator.market.requester_agent import RequesterAgent

_USUAL_PATIENCE, _STILL_TO_COME = 7200.0, 0.25
#: The median is worked out again after one assignment for every so many accounts, or this soon.
_ACCOUNTS_A_RECOUNT, _SECONDS_TO_RECOUNT = 20, 10.0


@attrs.define(eq=False)
class _Standing:
    opens_at: float
    #: Its assignments, and when it took the last. A new account starts level with the median.
    load: float = 0.0
    last_at: float = -math.inf
    recent: deque[float] = attrs.field(factory=deque)
    #: Whether each answer of its test was right; None once it has passed.
    marks: list[bool] | None = attrs.field(factory=list)
    tests: int = 0


@attrs.define(eq=False)
class _Crowd:
    #: Those that count toward the median.
    active: dict[WorkerState, _Standing] = attrs.field(factory=dict)
    #: Those held back by the cap, and since when.
    capped: dict[WorkerState, float] = attrs.field(factory=dict)
    #: The accounts that it began with.
    size: int = 0
    usual: float = 0.0
    uncounted: int = 0
    recount_at: float = math.inf


def _longest_quiet(crowd: _Crowd) -> float:
    """When the account that has been quiet for longest, and is not held back, last took work."""
    return min(
        [x.last_at for worker_state, x in crowd.active.items() if not worker_state.is_held],
        default=math.inf,
    )


class AdmissionControl(Collection[int]):
    """As a collection, it is the workers who are online and not held back."""

    def __init__(self, agent: RequesterAgent, rules: Admission) -> None:
        self._agent, self._state, self._rules = agent, agent.state, rules
        self._online, self._calendar = agent.market.online, agent.market.calendar
        self._patience = rules.patience or _USUAL_PATIENCE
        self._standings: dict[WorkerState, _Standing] = {}
        self._crowds: dict[str | None, _Crowd] = {}
        self._held: set[int] = set()
        self._longest_hold = 0.0
        #: Whether an account was closed while it was being held back.
        self.has_turned_away_for_good = False
        #: Marks an assignment as a test. It is on no board, so a dropped one is not asked again.
        self._tests = Queue(None, 0)
        self._rng = agent.market.world.seeds.scalar_generator("tests", agent.number)
        for worker_state in self._state.known_workers.worker_states:
            if worker_state.welcome:
                self.enrol(worker_state, is_new=False)

    def __contains__(self, worker: object) -> bool:
        return worker in self._online and worker not in self._held

    def __iter__(self) -> Iterator[int]:
        return (worker for worker in self._online if worker not in self._held)

    def __len__(self) -> int:
        return len(self._online) - len(self._online.keys() & self._held)

    def enrol(self, worker_state: WorkerState, *, is_new: bool = True) -> None:
        if worker_state.profile.crowd in self._state.job_spec.models:
            return
        now, crowd = (
            self._calendar.now,
            self._crowds.setdefault(worker_state.profile.crowd, _Crowd()),
        )
        self._standings[worker_state] = standing = _Standing(
            now + is_new * (self._rules.wait or 0.0)
        )
        if not self._rules.qualification:
            standing.marks = None
        if not is_new:  # Those yet to come count, or the first to come would be the median.
            standing.last_at, crowd.active[worker_state] = now, standing
            crowd.size += 1

    def forget(self, worker_state: WorkerState) -> None:
        if standing := self._standings.pop(worker_state, None):
            self.has_turned_away_for_good |= (
                self._calendar.now < standing.opens_at or worker_state.is_held
            )
            crowd = self._crowds[worker_state.profile.crowd]
            crowd.active.pop(worker_state, None)
            crowd.capped.pop(worker_state, None)
            self._held.discard(worker_state.number)
            self._recount_soon(crowd, _SECONDS_TO_RECOUNT)

    # Holding back

    def holds(self, worker_state: WorkerState) -> bool:
        """Whether the worker gets no work just now. They are called back when that changes."""
        if worker_state.is_held or (standing := self._standings.get(worker_state)) is None:
            return worker_state.is_held
        now, crowd = self._calendar.now, self._crowds[worker_state.profile.crowd]
        if now < standing.opens_at:
            self._calendar.add(
                standing.opens_at - now, Timer(functools.partial(self._open, worker_state))
            )
        elif self._rules.share_cap and standing.load >= self._most(crowd):
            crowd.capped[worker_state], crowd.active[worker_state] = now, standing
            self._recount_soon(crowd, _SECONDS_TO_RECOUNT)
        else:
            return False
        worker_state.is_held = True
        self._held.add(worker_state.number)
        return True

    def excuse(self, worker_state: WorkerState) -> None:
        """The job stands still, and this worker can do none of it, so nobody need wait for them."""
        crowd = self._crowds.get(worker_state.profile.crowd)
        if crowd and crowd.capped and worker_state in crowd.active and not worker_state.is_held:
            del crowd.active[worker_state]
            self._recount_soon(crowd, _SECONDS_TO_RECOUNT)

    def count(self, worker_state: WorkerState) -> None:
        """The worker has taken an assignment."""
        if (standing := self._standings.get(worker_state)) is None:
            return
        now, crowd = self._calendar.now, self._crowds[worker_state.profile.crowd]
        if most := self._rules.hourly_cap:
            standing.recent.append(now)
            if len(standing.recent) == most:
                standing.opens_at = standing.recent.popleft() + HOUR
        if self._rules.share_cap:
            if standing.last_at < 0:
                standing.load = crowd.usual
            crowd.active[worker_state] = standing
            standing.load, standing.last_at = standing.load + 1, now
            crowd.uncounted += 1
            if crowd.uncounted * _ACCOUNTS_A_RECOUNT >= len(crowd.active):
                self._recount(crowd)
            else:
                self._recount_soon(crowd, _SECONDS_TO_RECOUNT)

    def _most(self, crowd: _Crowd) -> float:
        return most_answers(
            self._rules, crowd.usual, self._state.job_spec.tasks / max(crowd.size, 1)
        )

    def _open(self, worker_state: WorkerState) -> None:
        if standing := self._standings.get(worker_state):
            standing.opens_at = 0.0
            self._release(worker_state)

    def _release(self, worker_state: WorkerState) -> None:
        worker_state.is_held = False
        self._held.discard(worker_state.number)
        self._agent.call_back(worker_state)

    def _recount(self, crowd: _Crowd) -> None:
        now, crowd.uncounted = self._calendar.now, 0
        if (oldest := _longest_quiet(crowd)) + self._patience <= now + 1e-6:
            crowd.active = {
                worker_state: one
                for worker_state, one in crowd.active.items()
                if worker_state.is_held or one.last_at + self._patience > now + 1e-6
            }
            oldest = _longest_quiet(crowd)
        loads = [standing.load for standing in crowd.active.values()]
        # A fast minority is here first, so at the start half of the accounts is not enough.
        if loads and (crowd.usual or loads.count(0) <= _STILL_TO_COME * len(loads)):
            crowd.usual = max(crowd.usual, statistics.median_low(loads))
        most = self._most(crowd)
        for worker_state in [
            worker_state for worker_state in crowd.capped if crowd.active[worker_state].load < most
        ]:
            self._longest_hold = max(self._longest_hold, now - crowd.capped.pop(worker_state))
            crowd.active[worker_state].last_at, oldest = now, min(oldest, now)
            self._release(worker_state)
        if oldest < math.inf:
            self._recount_soon(crowd, self._patience - (now - oldest))

    def _recount_soon(self, crowd: _Crowd, delay: float) -> None:
        if not crowd.capped or (due := self._calendar.now + delay) >= crowd.recount_at:
            return

        def recount() -> None:
            if crowd.recount_at == due and self._agent.ending is None:
                crowd.recount_at = math.inf
                self._recount(crowd)

        crowd.recount_at = due
        self._calendar.add(delay, Timer(recount))

    def remarks(self, *, is_cut_short: bool) -> Iterator[str]:
        now = self._calendar.now
        holds = [now - since for crowd in self._crowds.values() for since in crowd.capped.values()]
        longest = max([self._longest_hold, *holds])
        if longest > HOUR or (is_cut_short and holds):
            yield (
                f"the share cap kept busy workers waiting for up to {longest / HOUR:.1f} h; "
                "if you trust them, raise `share_cap` in the requester's `admission`"
            )

    # The qualification test

    def test(self, worker_state: WorkerState) -> Assignment | None:
        """The next question, if the worker has yet to pass."""
        standing, state = self._standings.get(worker_state), self._state
        if standing is None or standing.marks is None:
            return None
        if not (left := [task for task in state.job_spec.gold if worker_state.can_be_asked(task)]):
            self._judge(worker_state, standing)
            return None
        standing.tests += 1
        return state.hand_out(worker_state, self._rng.choice(left), self._tests, self._calendar.now)

    def mark(self, assignment: Assignment, label: int) -> bool:
        """Says whether that was a test, which the strategy never hears of."""
        if assignment.queue is not self._tests:
            return False
        if (
            standing := self._standings.get(assignment.worker_state)
        ) and standing.marks is not None:
            standing.marks.append(label == self._state.job_spec.gold[assignment.task])
            if len(standing.marks) == self._rules.qualification:
                self._judge(assignment.worker_state, standing)
        return True

    def _judge(self, worker_state: WorkerState, standing: _Standing) -> None:
        marks, standing.marks = standing.marks or [], None
        # One who let the questions lapse has not passed them.
        if not passes(self._rules, sum(marks), min(standing.tests, self._rules.qualification or 0)):
            self._state.block(worker_state, "failed the qualification test")
