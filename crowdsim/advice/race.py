"""Finding the best policy with few runs: screening, then heats, then a final, each on new seeds.

A policy is *hopeful* if its screening comes near the goal. It passes a heat, or the final, once its
whole interval meets the goal. One set of seeds is not enough, because a policy that collapses now
and then can pass it by luck. The *leader* is the best that has passed its heat, and no run is spent
on a setting that could not beat it.
"""

import math
import statistics
from collections.abc import Iterator, Sequence

import attrs

from crowdsim.advice.cascade_candidates import GUARD
from crowdsim.advice.goal import Candidate, Tried
from crowdsim.advice.measurements import Contest
from crowdsim.advice.parameter_search import Ladder, Rung, next_rungs

SCREEN, HEATS, FINAL = "screen", "heats", "final"

_HEAT_SIZE, _MOST_BEHIND, _NEAREST = 4, 3, 3
#: After each so many failed heats, a screening must be better by its luck to earn one; and past
#: the most, there are no more.
_FAILURES_A_STEP, _MOST_FAILURES = 8, 32
#: The most by which a screening may trail the leader and still be given a heat.
_WIDEST_MARGIN = 1.5
#: With fewer runs than this, a policy's screening counts toward whether it is worth more.
_RUNS_TO_TELL = 4


@attrs.frozen
class _Effort:
    screening: int
    #: The numbers of runs after which a policy is judged, and the fewest with which it can pass.
    heat: tuple[int, ...]
    least_in_heat: int
    final: tuple[int, ...]


#: Runs on a replay differ only in the order of the answers. On a large one that matters far less
#: than which tasks the pilot has, so a few runs are enough. A synthetic run draws a new crowd.
_LIGHT, _THOROUGH = _Effort(1, (2, 4, 6, 8), 4, (4, 6, 10, 16)), _Effort(2, (2, 4, 8), 8, (16,))
_LARGE_REPLAY = 400


def _is_favourite(ladder: Ladder) -> bool:
    return bool(ladder[0]["strategy"] == GUARD)


class Race:
    def __init__(
        self,
        quick: Contest,
        ladders: Sequence[Ladder],
        arena: Contest | None = None,
        *,
        has_final: bool = True,
        most: float = math.inf,
    ) -> None:
        """Screening is in `quick`, and the rest in `arena`. No policy may cost over `most`.

        With no final, the heats take the final's seeds, so that they are paired with a winner's.
        """
        self._quick, self._arena, self._goal = quick, arena or quick, quick.goal
        self._ladders, self._has_final, self._most = ladders, has_final, most
        self._heats = HEATS if has_final else FINAL
        is_large_replay = quick.bench.data is not None and quick.bench.tasks >= _LARGE_REPLAY
        self._effort = _LIGHT if is_large_replay else _THOROUGH
        #: By policy, as text: those that have had a heat, and those that are still in after it.
        self._heated: set[str] = set()
        self._passed: dict[str, Tried] = {}

    @property
    def screened(self) -> list[Tried]:
        """The settings that have run, but for those that were stopped for their cost."""
        found = (self._quick.result(SCREEN, one) for ladder in self._ladders for one in ladder)
        return [one for one in found if one and not self._quick.is_unaffordable(one)]

    def under(self, most: float) -> "Race":
        """The same race from its start, among the policies that cost no more than this."""
        return Race(self._quick, self._ladders, self._arena, has_final=self._has_final, most=most)

    def screen(self) -> list[Tried]:
        for ladders in self._waves():
            while self._screen_further(ladders):
                pass
        return self.screened

    def winner(self) -> Tried | None:
        """The best that passes, with its figures from the last set of seeds."""
        while (leader := self._find_leader()) and self._has_final:
            if confirmed := self._judge(FINAL, [leader.policy], self._effort.final):
                return confirmed[0]
            del self._passed[repr(leader.policy)]
        return leader

    def nearest(self) -> Tried | None:
        """For when there is no winner."""
        goal, effort = self._goal, self._effort
        contest = self._arena if self._heated else self._quick
        few = sorted(map(self._latest, self.screened), key=goal.shortfall)[:_NEAREST]
        few = [x for x in few if not goal.misses_only_error(x) or x.error - x.luck <= few[0].error]
        contest.measure(self._heats, [one.policy for one in few], effort.least_in_heat // 2)
        again = (contest.result(FINAL, x.policy) or contest.result(HEATS, x.policy) for x in few)
        if (closest := goal.nearest(list(filter(None, again)))) is None:
            return None
        return next(iter(contest.measure(FINAL, [closest.policy], effort.final[0])), None)

    def _waves(self) -> Iterator[Sequence[Ladder]]:
        """The likeliest winner goes first, since every later run stops at the leader's cost."""
        yield list(filter(_is_favourite, self._ladders))
        yield self._ladders

    def _find_leader(self) -> Tried | None:
        for ladders in self._waves():
            while self._screen_further(ladders) or self._run_heat():
                pass
        return self._leader()

    def _latest(self, screened: Tried) -> Tried:
        later = (self._arena.result(stage, screened.policy) for stage in (FINAL, HEATS))
        return next(filter(None, later), screened)

    def _screening_of(self, tried: Tried) -> Tried:
        return self._quick.result(SCREEN, tried.policy) or tried

    def _leader(self) -> Tried | None:
        return min(self._passed.values(), key=self._goal.rank, default=None)

    def _waiting(self) -> list[Tried]:
        """The hopeful that have had no heat, the best first."""
        goal, failures = self._goal, len(self._heated) - len(self._passed)
        spare = failures // _FAILURES_A_STEP - 1
        hopeful = (
            one
            for one in (self.screened if failures < _MOST_FAILURES else ())
            if repr(one.policy) not in self._heated
            and one.cost <= self._most
            and goal.is_near(one)
            and (goal.error is None or one.error + spare * one.luck <= goal.error + 1e-9)
        )
        return sorted(hopeful, key=goal.rank)

    def _to_beat(self) -> float:
        """In a screening: the cost, or the error where that is what ranks, that a rival needs."""
        goal = self._goal
        if (leader := self._leader()) is None:
            return min((goal.rank(one)[0] for one in self._waiting()), default=math.inf)
        values = [one or 0.0 for one in leader.series.values(goal.ranked_by).values()]
        spread = statistics.stdev(values) / (statistics.fmean(values) or 1)
        own = self._screening_of(leader)
        level = max(goal.rank(leader)[0], goal.rank(own)[0])
        return level * min(1 + spread / math.sqrt(own.runs), _WIDEST_MARGIN)

    # Screening

    def _screen_further(self, ladders: Sequence[Ladder]) -> bool:
        goal, to_beat = self._goal, self._to_beat()
        ceiling = min(math.inf if goal.ranked_by == "error_rate" else to_beat, self._most)
        wanted = [one for ladder in ladders for one in self._next_on(ladder, to_beat, ceiling)]
        # A single run says little of a class, which may be rare.
        runs = max(self._effort.screening, 2 * bool(goal.recalls or goal.precisions))
        self._quick.measure(SCREEN, wanted, runs, ceiling)
        return bool(wanted)

    def _next_on(self, ladder: Ladder, to_beat: float, ceiling: float) -> list[Candidate]:
        quick, is_by_cost = self._quick, self._goal.ranked_by != "error_rate"
        # A setting whose plugin failed is in nobody's way.
        rungs = [x for x in ladder if quick.result(SCREEN, x) or not quick.has_run(SCREEN, x)]
        seen = {}
        for place, policy in enumerate(rungs):
            if quick.has_run(SCREEN, policy, ceiling) and (one := quick.result(SCREEN, policy)):
                is_out = quick.is_unaffordable(one) or one.leaves_tasks_unpaid or one.cost > ceiling
                is_enough = one.cost == ceiling or (is_by_cost and repr(policy) in self._passed)
                seen[place] = Rung(
                    math.inf if is_out else one.cost,
                    is_dear=is_out or is_enough,
                    is_wrong=not is_out and self._errs_too_much(one, to_beat),
                )
        is_favourite = is_by_cost and _is_favourite(ladder)
        return [rungs[n] for n in next_rungs(len(rungs), seen, ceiling, is_favourite=is_favourite)]

    def _errs_too_much(self, one: Tried, to_beat: float) -> bool:
        """So much that no cheaper setting of its ladder is of interest."""
        goal = self._goal
        if one.is_unfinished:
            return False
        if goal.ranked_by == "error_rate":
            return one.error - one.luck > to_beat
        # While nobody is hopeful, a cheaper one may be the nearest by missing a deadline less.
        is_all_that_counts = to_beat < math.inf or not goal.is_timed
        return (
            is_all_that_counts and goal.error is not None and one.error - 2 * one.luck > goal.error
        )

    # Heats and the final

    def _run_heat(self) -> bool:
        goal, entrants = self._goal, self._waiting()
        if leader := self._leader():
            own, to_beat = self._screening_of(leader), self._to_beat()
            behind = [one for one in self.screened if goal.rank(one) > goal.rank(own)]
            close = sorted(filter(goal.is_near, behind), key=goal.rank)[:_MOST_BEHIND]
            rivals = (one for one in entrants if one not in behind or one in close)
            entrants = [one for one in rivals if goal.rank(one)[0] < to_beat]
        policies = [one.policy for one in entrants[: _HEAT_SIZE if leader else 1]]
        self._heated.update(map(repr, policies))
        effort = self._effort
        steps = effort.heat if self._has_final else sorted({*effort.heat, effort.final[0]})
        for tried in self._judge(self._heats, policies, steps, effort.least_in_heat):
            self._passed[repr(tried.policy)] = tried
        return bool(policies)

    def _judge(
        self, stage: str, policies: Sequence[Candidate], steps: Sequence[int], least: int = 0
    ) -> list[Tried]:
        """Those that pass. Each is run only until it is clear whether it does."""
        goal, passed = self._goal, list[Tried]()
        for runs in steps:
            results, policies = self._arena.measure(stage, policies, runs), []
            for tried in results:
                if tried.runs >= least and goal.is_met(tried, surely=True):
                    passed.append(tried)
                elif self._may_yet_pass(tried, steps[-1]):
                    policies.append(tried.policy)
        return passed

    def _may_yet_pass(self, tried: Tried, most_runs: int) -> bool:
        goal, target = self._goal, self._goal.error or 0.0
        if tried.runs < _RUNS_TO_TELL:
            first = self._screening_of(tried)
            pooled = statistics.fmean([tried.error, first.error], [tried.runs, first.runs])
            return goal.is_met(tried, surely=False) or (goal.is_near(tried) and pooled <= target)
        errors = [error or 0.0 for error in tried.series.values("error_rate").values()]
        # In the end it needs two standard errors to spare. Luck may yet give it one of them.
        has_room = tried.error + statistics.stdev(errors) / math.sqrt(most_runs) <= target + 1e-9
        return goal.is_met(tried, surely=False) and (goal.error is None or has_room)
