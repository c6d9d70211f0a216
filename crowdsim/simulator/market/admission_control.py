"""Enforcing a requester's admission rules in a simulated market.

The rules `wait` and `hourly_cap` are enforced here. The share cap and the qualification test have
modules of their own, and the requester's state enforces `gold_reuse`.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Iterator
from functools import partial
from typing import TYPE_CHECKING

import attrs

from crowdsim.common.time_units import HOUR
from crowdsim.plugin_api.admission_rules import Admission
from crowdsim.plugin_api.requester_state.worker_state import WorkerState
from crowdsim.simulator.market.event_calendar import Timer
from crowdsim.simulator.market.qualification import QualificationTest
from crowdsim.simulator.market.share_cap import ShareCap

if TYPE_CHECKING:
    from crowdsim.simulator.market.requester_agent import RequesterAgent


@attrs.define(eq=False)
class _RateLimit:
    """When one account may next take work."""

    allowed_at: float
    #: The times of its latest assignments, as far back as the hourly cap looks.
    recent: deque[float] = attrs.field(factory=deque)


class AdmissionControl(Collection[int]):
    """Decides which workers to hold back, and until when. No rule applies to a model.

    It also serves as `desk.online`: as a collection, it holds the numbers of the workers who are
    online and not held back.
    """

    def __init__(self, agent: RequesterAgent, rules: Admission) -> None:
        market, state = agent.market, agent.state
        self._agent, self._rules, self._models = agent, rules, state.job_spec.models
        self._online, self._calendar = market.online, market.calendar
        self._rate_limits: dict[WorkerState, _RateLimit] = {}
        self._held: set[int] = set()
        #: Whether an account was closed while it was being held back.
        self.has_lost_held_account = False
        self.share_cap = ShareCap(
            rules,
            state.job_spec.tasks,
            market.calendar,
            release=self._release,
            is_run_over=lambda: agent.ending is not None,
        )
        rng = market.world.seeds.scalar_generator("tests", agent.number)
        self.qualification = QualificationTest(rules, state, market.calendar, rng)
        for worker in state.known_workers.enrolled:
            if worker.is_available:
                self.enrol(worker, is_new=False)

    def __contains__(self, worker: object) -> bool:
        return worker in self._online and worker not in self._held

    def __iter__(self) -> Iterator[int]:
        return (worker for worker in self._online if worker not in self._held)

    def __len__(self) -> int:
        return len(self._online) - len(self._online.keys() & self._held)

    def enrol(self, worker: WorkerState, *, is_new: bool = True) -> None:
        """Apply the rules to an account. A new account is one that was made during the run."""
        if worker.profile.crowd in self._models:
            return
        wait = (self._rules.wait or 0.0) if is_new else 0.0
        self._rate_limits[worker] = _RateLimit(self._calendar.now + wait)
        self.share_cap.enrol(worker, is_new=is_new)
        self.qualification.enrol(worker)

    def remove(self, worker: WorkerState) -> None:
        """Forget an account that gets no more work."""
        if limit := self._rate_limits.pop(worker, None):
            self.has_lost_held_account |= self._calendar.now < limit.allowed_at or worker.is_held
            self._held.discard(worker.number)
            self.share_cap.remove(worker)
            self.qualification.remove(worker)

    def holds_back(self, worker: WorkerState) -> bool:
        """Whether the worker gets no work just now. If so, they are woken when that changes."""
        if worker.is_held or (limit := self._rate_limits.get(worker)) is None:
            return worker.is_held
        if (now := self._calendar.now) < limit.allowed_at:
            self._calendar.schedule(limit.allowed_at - now, Timer(partial(self._end_wait, worker)))
        elif not (self._rules.share_cap and self.share_cap.holds_back(worker)):
            return False
        worker.is_held = True
        self._held.add(worker.number)
        return True

    def count_assignment(self, worker: WorkerState) -> None:
        """Count an assignment that the worker has just taken toward their caps."""
        if (limit := self._rate_limits.get(worker)) is None:
            return
        if hourly_cap := self._rules.hourly_cap:
            limit.recent.append(self._calendar.now)
            if len(limit.recent) == hourly_cap:
                limit.allowed_at = limit.recent.popleft() + HOUR
        if self._rules.share_cap:
            self.share_cap.count_assignment(worker)

    def _end_wait(self, worker: WorkerState) -> None:
        if limit := self._rate_limits.get(worker):
            limit.allowed_at = 0.0
            self._release(worker)

    def _release(self, worker: WorkerState) -> None:
        worker.is_held = False
        self._held.discard(worker.number)
        self._agent.on_hold_ended(worker)
