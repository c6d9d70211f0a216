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

from crowdsim.advice.contest import Contest
from crowdsim.advice.goal import Candidate, Tried
from crowdsim.advice.ladder import Ladder, next_rungs
from crowdsim.advice.tailoring import GUARD

SCREEN, HEATS, FINAL = "screen", "heats", "final"

_HEAT_SIZE, _MOST_IN_HEATS, _MOST_BEHIND, _NEAREST = 4, 24, 3, 3
#: The most by which a screening may trail the leader and still be given a heat.
_WIDEST_MARGIN = 1.5
#: From so many runs on, a policy is out as soon as its mean misses the goal.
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
        for ladders in self._waves():
            self._find_leader(ladders)
        while (leader := self._leader()) and self._has_final:
            if confirmed := self._judge(FINAL, [leader.policy], self._effort.final):
                return confirmed[0]
            del self._passed[repr(leader.policy)]
            self._find_leader(self._ladders)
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
        runs = effort.final[0] if self._has_final else effort.least_in_heat
        return next(iter(contest.measure(FINAL, [closest.policy], runs)), None)

    def _waves(self) -> Iterator[Sequence[Ladder]]:
        """The likeliest winner goes first, since every later run stops at the leader's cost."""
        yield list(filter(_is_favourite, self._ladders))
        yield self._ladders

    def _find_leader(self, ladders: Sequence[Ladder]) -> None:
        while self._screen_further(ladders) or self._run_heat():
            pass

    def _latest(self, screened: Tried) -> Tried:
        later = (self._arena.result(stage, screened.policy) for stage in (FINAL, HEATS))
        return next(filter(None, later), screened)

    def _leader(self) -> Tried | None:
        return min(self._passed.values(), key=self._goal.rank, default=None)

    def _waiting(self) -> list[Tried]:
        """The hopeful that have had no heat, the best first."""
        goal = self._goal
        fresh = (one for one in self.screened if repr(one.policy) not in self._heated)
        return sorted((x for x in fresh if goal.is_near(x) and x.cost <= self._most), key=goal.rank)

    def _to_beat(self) -> float:
        """In a screening: the cost, or the error where that is what ranks, that a rival needs."""
        goal = self._goal
        if (leader := self._leader()) is None:
            return min((goal.rank(one)[0] for one in self._waiting()), default=math.inf)
        values = [one or 0.0 for one in leader.series.values(goal.ranked_by).values()]
        spread = statistics.stdev(values) / (statistics.fmean(values) or 1)
        own = self._quick.result(SCREEN, leader.policy) or leader
        level = max(goal.rank(leader)[0], goal.rank(own)[0])
        return level * min(1 + spread / math.sqrt(own.runs), _WIDEST_MARGIN)

    # Screening

    def _screen_further(self, ladders: Sequence[Ladder]) -> bool:
        goal, screened, to_beat = self._goal, self.screened, self._to_beat()
        is_by_error = goal.ranked_by == "error_rate"
        ceiling = min(math.inf if is_by_error else to_beat, self._most)
        least_error = min((one.error for one in screened), default=1.0)

        def is_too_wrong(one: Tried) -> bool:
            if one.ran_out_of_money:
                return False
            if is_by_error:
                return one.error - one.luck > to_beat
            if goal.error is None or one.error - 2 * one.luck <= goal.error:
                return False
            # While nobody is hopeful, the nearest is sought too.
            is_far = one.error - one.luck > least_error and goal.misses_only_error(one)
            return ceiling < math.inf or is_far

        wanted: list[Candidate] = []
        for ladder in ladders:
            costs, too_dear, too_wrong = dict[int, float](), set[int](), set[int]()
            # A setting that fails is in nobody's way.
            has_run = [self._quick.has_run(SCREEN, one, ceiling) for one in ladder]
            results = [self._quick.result(SCREEN, one) for one in ladder]
            rungs = [n for n in range(len(ladder)) if results[n] or not has_run[n]]
            for place, number in enumerate(rungs):
                if has_run[number] and (one := results[number]):
                    is_cut = self._quick.is_unaffordable(one) or one.leaves_tasks_unpaid
                    costs[place] = math.inf if is_cut else one.cost
                    is_enough = not is_by_error and repr(one.policy) in self._passed
                    too_dear |= {place} if is_cut or is_enough or one.cost >= ceiling else set()
                    too_wrong |= {place} if not is_cut and is_too_wrong(one) else set()
            if rungs:
                places = next_rungs(
                    len(rungs),
                    costs,
                    too_dear,
                    too_wrong,
                    ceiling=ceiling,
                    is_favourite=_is_favourite(ladder) and not is_by_error,
                )
                wanted += [ladder[rungs[place]] for place in places]
        # A single run says little of a class, which may be rare.
        runs = max(self._effort.screening, 2 * bool(goal.recalls or goal.precisions))
        self._quick.measure(SCREEN, wanted, runs, ceiling)
        return bool(wanted)

    # Heats and the final

    def _run_heat(self) -> bool:
        goal, entrants = self._goal, self._waiting()[: _MOST_IN_HEATS - len(self._heated)]
        if leader := self._leader():
            own, to_beat = self._quick.result(SCREEN, leader.policy) or leader, self._to_beat()
            behind = [one for one in self.screened if goal.rank(one) > goal.rank(own)]
            close = sorted(filter(goal.is_near, behind), key=goal.rank)[:_MOST_BEHIND]
            rivals = (one for one in entrants if one not in behind or one in close)
            entrants = [one for one in rivals if goal.rank(one)[0] < to_beat]
        policies = [one.policy for one in entrants[: _HEAT_SIZE if leader else 1]]
        self._heated.update(map(repr, policies))
        effort = self._effort
        for tried in self._judge(self._heats, policies, effort.heat, effort.least_in_heat):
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
                elif goal.is_met(tried, surely=False) or self._is_redeemed(tried):
                    policies.append(tried.policy)
        return passed

    def _is_redeemed(self, tried: Tried) -> bool:
        """Whether its first few runs miss by so little that its screening makes up for it."""
        goal, first = self._goal, self._quick.result(SCREEN, tried.policy) or tried
        error = (tried.error * tried.runs + first.error * first.runs) / (tried.runs + first.runs)
        return tried.runs < _RUNS_TO_TELL and goal.is_near(tried) and error <= (goal.error or 0)
