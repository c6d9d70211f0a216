"""A requester's admission rules at work: whom to hold back, until when, and whom to test."""

from __future__ import annotations

import functools
import math
import statistics
from collections import deque
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

import attrs

from crowdsim.books.entries import Assignment, Seat
from crowdsim.books.queues import Queue
from crowdsim.market.calendar import Timer
from crowdsim.plugin.admission import Admission, most_answers, passes
from crowdsim.scenario.timing import HOUR

if TYPE_CHECKING:
    from crowdsim.market.requester import RequesterAgent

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
    active: dict[Seat, _Standing] = attrs.field(factory=dict)
    #: Those held back by the cap, and since when.
    capped: dict[Seat, float] = attrs.field(factory=dict)
    #: The accounts that it began with.
    size: int = 0
    usual: float = 0.0
    uncounted: int = 0
    recount_at: float = math.inf


def _longest_quiet(crowd: _Crowd) -> float:
    """When the account that has been quiet for longest, and is not held back, last took work."""
    return min(
        [x.last_at for seat, x in crowd.active.items() if not seat.is_held], default=math.inf
    )


class Gate(Collection[int]):
    """As a collection, it is the workers who are online and not held back."""

    def __init__(self, agent: RequesterAgent, rules: Admission) -> None:
        self._agent, self._books, self._rules = agent, agent.books, rules
        self._online, self._calendar = agent.market.online, agent.market.calendar
        self._patience = rules.patience or _USUAL_PATIENCE
        self._standings: dict[Seat, _Standing] = {}
        self._crowds: dict[str | None, _Crowd] = {}
        self._held: set[int] = set()
        self._longest_hold = 0.0
        #: Whether an account was closed while it was being held back.
        self.has_turned_away_for_good = False
        #: Marks an assignment as a test. It is on no board, so a dropped one is not asked again.
        self._tests = Queue(None, 0)
        self._rng = agent.market.world.seeds.scalar_generator("tests", agent.number)
        for seat in self._books.roster.seats:
            if seat.welcome:
                self.enrol(seat, is_new=False)

    def __contains__(self, worker: object) -> bool:
        return worker in self._online and worker not in self._held

    def __iter__(self) -> Iterator[int]:
        return (worker for worker in self._online if worker not in self._held)

    def __len__(self) -> int:
        return len(self._online) - len(self._online.keys() & self._held)

    def enrol(self, seat: Seat, *, is_new: bool = True) -> None:
        if seat.profile.crowd in self._books.brief.models:
            return
        now, crowd = self._calendar.now, self._crowds.setdefault(seat.profile.crowd, _Crowd())
        self._standings[seat] = standing = _Standing(now + is_new * (self._rules.wait or 0.0))
        if not self._rules.qualification:
            standing.marks = None
        if not is_new:  # Those yet to come count, or the first to come would be the median.
            standing.last_at, crowd.active[seat] = now, standing
            crowd.size += 1

    def forget(self, seat: Seat) -> None:
        if standing := self._standings.pop(seat, None):
            self.has_turned_away_for_good |= self._calendar.now < standing.opens_at or seat.is_held
            crowd = self._crowds[seat.profile.crowd]
            crowd.active.pop(seat, None)
            crowd.capped.pop(seat, None)
            self._held.discard(seat.number)
            self._recount_soon(crowd, _SECONDS_TO_RECOUNT)

    # Holding back

    def holds(self, seat: Seat) -> bool:
        """Whether the worker gets no work just now. They are called back when that changes."""
        if seat.is_held or (standing := self._standings.get(seat)) is None:
            return seat.is_held
        now, crowd = self._calendar.now, self._crowds[seat.profile.crowd]
        if now < standing.opens_at:
            self._calendar.add(standing.opens_at - now, Timer(functools.partial(self._open, seat)))
        elif self._rules.share_cap and standing.load >= self._most(crowd):
            crowd.capped[seat], crowd.active[seat] = now, standing
            self._recount_soon(crowd, _SECONDS_TO_RECOUNT)
        else:
            return False
        seat.is_held = True
        self._held.add(seat.number)
        return True

    def excuse(self, seat: Seat) -> None:
        """The job stands still, and this worker can do none of it, so nobody need wait for them."""
        crowd = self._crowds.get(seat.profile.crowd)
        if crowd and crowd.capped and seat in crowd.active and not seat.is_held:
            del crowd.active[seat]
            self._recount_soon(crowd, _SECONDS_TO_RECOUNT)

    def count(self, seat: Seat) -> None:
        """The worker has taken an assignment."""
        if (standing := self._standings.get(seat)) is None:
            return
        now, crowd = self._calendar.now, self._crowds[seat.profile.crowd]
        if most := self._rules.hourly_cap:
            standing.recent.append(now)
            if len(standing.recent) == most:
                standing.opens_at = standing.recent.popleft() + HOUR
        if self._rules.share_cap:
            if standing.last_at < 0:
                standing.load = crowd.usual
            crowd.active[seat] = standing
            standing.load, standing.last_at = standing.load + 1, now
            crowd.uncounted += 1
            if crowd.uncounted * _ACCOUNTS_A_RECOUNT >= len(crowd.active):
                self._recount(crowd)
            else:
                self._recount_soon(crowd, _SECONDS_TO_RECOUNT)

    def _most(self, crowd: _Crowd) -> float:
        return most_answers(self._rules, crowd.usual, self._books.brief.tasks / max(crowd.size, 1))

    def _open(self, seat: Seat) -> None:
        if standing := self._standings.get(seat):
            standing.opens_at = 0.0
            self._release(seat)

    def _release(self, seat: Seat) -> None:
        seat.is_held = False
        self._held.discard(seat.number)
        self._agent.call_back(seat)

    def _recount(self, crowd: _Crowd) -> None:
        now, crowd.uncounted = self._calendar.now, 0
        if (oldest := _longest_quiet(crowd)) + self._patience <= now + 1e-6:
            crowd.active = {
                seat: one
                for seat, one in crowd.active.items()
                if seat.is_held or one.last_at + self._patience > now + 1e-6
            }
            oldest = _longest_quiet(crowd)
        loads = [standing.load for standing in crowd.active.values()]
        # A fast minority is here first, so at the start half of the accounts is not enough.
        if loads and (crowd.usual or loads.count(0) <= _STILL_TO_COME * len(loads)):
            crowd.usual = max(crowd.usual, statistics.median_low(loads))
        most = self._most(crowd)
        for seat in [seat for seat in crowd.capped if crowd.active[seat].load < most]:
            self._longest_hold = max(self._longest_hold, now - crowd.capped.pop(seat))
            crowd.active[seat].last_at, oldest = now, min(oldest, now)
            self._release(seat)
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

    def test(self, seat: Seat) -> Assignment | None:
        """The next question, if the worker has yet to pass."""
        standing, books = self._standings.get(seat), self._books
        if standing is None or standing.marks is None:
            return None
        if not (left := [task for task in books.brief.gold if seat.can_be_asked(task)]):
            self._judge(seat, standing)
            return None
        standing.tests += 1
        return books.hand_out(seat, self._rng.choice(left), self._tests, self._calendar.now)

    def mark(self, assignment: Assignment, label: int) -> bool:
        """Says whether that was a test, which the strategy never hears of."""
        if assignment.queue is not self._tests:
            return False
        if (standing := self._standings.get(assignment.seat)) and standing.marks is not None:
            standing.marks.append(label == self._books.brief.gold[assignment.task])
            if len(standing.marks) == self._rules.qualification:
                self._judge(assignment.seat, standing)
        return True

    def _judge(self, seat: Seat, standing: _Standing) -> None:
        marks, standing.marks = standing.marks or [], None
        # One who let the questions lapse has not passed them.
        if not passes(self._rules, sum(marks), min(standing.tests, self._rules.qualification or 0)):
            self._books.block(seat, "failed the qualification test")
