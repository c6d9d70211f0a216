"""Racing: finding the best policy with few runs, in three stages that each have new seeds.

*Screening* gives a policy a run or two, and the policy is *promising* if those come near the goal.
Promising policies go on to *selection*, and the best of that to *confirmation*. A policy passes
either once its whole interval meets the goal. One set of seeds is not enough, because a policy that
collapses now and then can pass it by luck. The *incumbent* is the best that has passed selection,
and no run is spent on a setting that could not beat it.
"""

import math
import statistics
from collections.abc import Iterator, Sequence

import attrs

from crowdsim.advice.candidate_policy import BAYES_GUARD, CandidatePolicy, PolicyFamily, strategy_of
from crowdsim.advice.evaluator import Evaluator
from crowdsim.advice.measured_policy import MeasuredPolicy
from crowdsim.advice.parameter_search import SettingResult, next_settings

#: The stages. Their seeds are derived from these words, so another word would change the advice.
SCREENING, _SELECTION, _CONFIRMATION = "screen", "heats", "final"

#: This many policies challenge the incumbent at once.
_CHALLENGERS_AT_ONCE = 4
#: Of the policies that screened worse than the incumbent, only the best few may challenge it.
_MOST_BEHIND = 3
#: With no winner, this many of the nearest policies are run again.
_NEAREST_RUN_AGAIN = 3
#: Each time that the first number of policies has failed selection, a screening result must be one
#: more standard error inside the goal to be selected. After the second number, none is.
_FAILURES_A_STEP, _MOST_FAILURES = 8, 32
#: The largest factor by which a screening may trail the incumbent and still go on to selection.
_WIDEST_MARGIN = 1.5
#: Until a policy has this many runs, its screening runs also decide whether it gets any more.
_RUNS_TO_TELL = 4


@attrs.frozen
class _RunCounts:
    """How many runs each stage gives a policy. It is judged after each number in a tuple."""

    screening: int
    selection: tuple[int, ...]
    #: The fewest runs with which a policy can pass selection.
    least_in_selection: int
    confirmation: tuple[int, ...]


#: Runs on a replay differ only in the order of the answers. On a large one that matters far less
#: than which tasks the pilot has, so a few runs are enough. A synthetic run draws a new crowd.
_LIGHT = _RunCounts(1, (2, 4, 6, 8), 4, (4, 6, 10, 16))
_THOROUGH = _RunCounts(2, (2, 4, 8), 8, (16,))
_LARGE_REPLAY = 400


def _is_likely_winner(family: PolicyFamily) -> bool:
    return strategy_of(family) == BAYES_GUARD


class Race:
    """One search for the policy that best meets an evaluator's goal, among families of policies."""

    def __init__(
        self,
        screener: Evaluator,
        families: Sequence[PolicyFamily],
        evaluator: Evaluator | None = None,
        *,
        confirms: bool = True,
        max_cost: float = math.inf,
    ) -> None:
        """`screener` runs the screening, and the later stages too unless there is an `evaluator`.

        Unless the race `confirms`, selection is its last stage. That then takes the seeds of
        confirmation, so that its runs are paired with those of another race's winner.
        """
        self._screener, self._evaluator = screener, evaluator or screener
        self._goal, self._families = screener.goal, families
        self._confirms, self._max_cost = confirms, max_cost
        self._selection_stage = _SELECTION if confirms else _CONFIRMATION
        environment = screener.environment
        is_large_replay = environment.is_replay and environment.tasks >= _LARGE_REPLAY
        self._runs = _LIGHT if is_large_replay else _THOROUGH
        #: By each policy's repr: those that have been through selection, and those still in.
        self._entered: set[str] = set()
        self._passed: dict[str, MeasuredPolicy] = {}

    @property
    def screened(self) -> list[MeasuredPolicy]:
        """The settings that have run, but for those that were stopped for their cost."""
        policies = (policy for family in self._families for policy in family)
        results = filter(None, (self._screener.result(SCREENING, policy) for policy in policies))
        return [measured for measured in results if not self._screener.is_unaffordable(measured)]

    def with_max_cost(self, max_cost: float) -> "Race":
        """The same race from its start, among the policies that cost no more than this."""
        return Race(
            self._screener,
            self._families,
            self._evaluator,
            confirms=self._confirms,
            max_cost=max_cost,
        )

    def screen(self) -> list[MeasuredPolicy]:
        """Run the screening alone."""
        for families in self._likely_winner_first():
            while self._screen_further(families):
                pass
        return self.screened

    def winner(self) -> MeasuredPolicy | None:
        """The best policy that passes every stage, with its figures from the last one."""
        while (incumbent := self._find_incumbent()) and self._confirms:
            if confirmed := self._judge(_CONFIRMATION, [incumbent.policy], self._runs.confirmation):
                return confirmed[0]
            del self._passed[repr(incumbent.policy)]
        return incumbent

    def nearest(self) -> MeasuredPolicy | None:
        """The policy that comes nearest to the goal, once `winner` has found none."""
        goal = self._goal
        evaluator = self._evaluator if self._entered else self._screener
        closest = sorted(map(self._latest, self.screened), key=goal.shortfall)[:_NEAREST_RUN_AGAIN]
        policies = [
            measured.policy
            for measured in closest
            if not goal.misses_only_error(measured)
            or measured.error - measured.standard_error <= closest[0].error
        ]
        evaluator.measure(self._selection_stage, policies, self._runs.least_in_selection // 2)
        again = (
            evaluator.result(_CONFIRMATION, policy) or evaluator.result(_SELECTION, policy)
            for policy in policies
        )
        if (nearest := goal.nearest(list(filter(None, again)))) is None:
            return None
        final = evaluator.measure(_CONFIRMATION, [nearest.policy], self._runs.confirmation[0])
        return next(iter(final), None)

    def _likely_winner_first(self) -> Iterator[Sequence[PolicyFamily]]:
        """The likely winner's families and then all, as later runs stop at the incumbent's cost."""
        yield list(filter(_is_likely_winner, self._families))
        yield self._families

    def _find_incumbent(self) -> MeasuredPolicy | None:
        """Screen and select until no policy is left that could beat the incumbent."""
        for families in self._likely_winner_first():
            while self._screen_further(families) or self._select_further():
                pass
        return self._incumbent()

    def _latest(self, screened: MeasuredPolicy) -> MeasuredPolicy:
        """The policy's results from the last stage that it reached."""
        stages = (_CONFIRMATION, _SELECTION)
        later = (self._evaluator.result(stage, screened.policy) for stage in stages)
        return next(filter(None, later), screened)

    def _screening_of(self, measured: MeasuredPolicy) -> MeasuredPolicy:
        return self._screener.result(SCREENING, measured.policy) or measured

    def _incumbent(self) -> MeasuredPolicy | None:
        return min(self._passed.values(), key=self._goal.rank, default=None)

    def _promising(self) -> list[MeasuredPolicy]:
        """The promising policies that have not been through selection, the best first."""
        goal, failures = self._goal, len(self._entered) - len(self._passed)
        spare = failures // _FAILURES_A_STEP - 1
        promising = (
            measured
            for measured in (self.screened if failures < _MOST_FAILURES else ())
            if repr(measured.policy) not in self._entered
            and measured.cost <= self._max_cost
            and goal.is_near(measured)
            and (
                goal.error is None
                or measured.error + spare * measured.standard_error <= goal.error + 1e-9
            )
        )
        return sorted(promising, key=goal.rank)

    def _to_beat(self) -> float:
        """The cost, or the error where that is what ranks, that a rival's screening must beat."""
        goal = self._goal
        if (incumbent := self._incumbent()) is None:
            return min((goal.rank(measured)[0] for measured in self._promising()), default=math.inf)
        values = [value or 0.0 for value in incumbent.series.values(goal.ranked_by).values()]
        spread = statistics.stdev(values) / (statistics.fmean(values) or 1)
        screening = self._screening_of(incumbent)
        level = max(goal.rank(incumbent)[0], goal.rank(screening)[0])
        return level * min(1 + spread / math.sqrt(screening.runs), _WIDEST_MARGIN)

    # Screening

    def _screen_further(self, families: Sequence[PolicyFamily]) -> bool:
        """Screen the next settings of each family, and return whether there were any."""
        goal, to_beat = self._goal, self._to_beat()
        spending_limit = min(
            math.inf if goal.ranked_by == "error_rate" else to_beat, self._max_cost
        )
        policies = [
            policy
            for family in families
            for policy in self._next_in(family, to_beat, spending_limit)
        ]
        # A single run says little of a class, which may be rare.
        runs = max(self._runs.screening, 2 * goal.has_class_target)
        self._screener.measure(SCREENING, policies, runs, spending_limit)
        return bool(policies)

    def _next_in(
        self, family: PolicyFamily, to_beat: float, spending_limit: float
    ) -> list[CandidatePolicy]:
        """The settings of a family to screen next."""
        screener, is_by_cost = self._screener, self._goal.ranked_by != "error_rate"
        # A setting whose plugin failed says nothing of its neighbours, so it is skipped.
        settings = [
            policy
            for policy in family
            if screener.result(SCREENING, policy) or not screener.has_run(SCREENING, policy)
        ]
        seen = {}
        for place, policy in enumerate(settings):
            measured = screener.result(SCREENING, policy)
            if measured is None or not screener.has_run(SCREENING, policy, spending_limit):
                continue
            is_too_dear = (
                screener.is_unaffordable(measured)
                or measured.leaves_tasks_unpaid
                or measured.cost > spending_limit
            )
            is_enough = measured.cost == spending_limit or (
                is_by_cost and repr(policy) in self._passed
            )
            seen[place] = SettingResult(
                math.inf if is_too_dear else measured.cost,
                rules_out_dearer=is_too_dear or is_enough,
                rules_out_cheaper=not is_too_dear and self._errs_too_much(measured, to_beat),
            )
        is_likely_winner = is_by_cost and _is_likely_winner(family)
        places = next_settings(
            len(settings), seen, spending_limit, is_likely_winner=is_likely_winner
        )
        return [settings[place] for place in places]

    def _errs_too_much(self, measured: MeasuredPolicy, to_beat: float) -> bool:
        """Whether it errs so much that no cheaper setting of its family is of interest."""
        goal = self._goal
        if measured.is_unfinished:
            return False
        if goal.ranked_by == "error_rate":
            return measured.error - measured.standard_error > to_beat
        # While none is promising, a cheaper one may be the nearest by missing a deadline less.
        only_error_counts = to_beat < math.inf or not goal.has_time_limit
        return (
            only_error_counts
            and goal.error is not None
            and measured.error - 2 * measured.standard_error > goal.error
        )

    # Selection and confirmation

    def _select_further(self) -> bool:
        """Put the next promising policies through selection, and return whether there were any."""
        goal, challengers = self._goal, self._promising()
        if incumbent := self._incumbent():
            screening, to_beat = self._screening_of(incumbent), self._to_beat()
            behind = [other for other in self.screened if goal.rank(other) > goal.rank(screening)]
            close = sorted(filter(goal.is_near, behind), key=goal.rank)[:_MOST_BEHIND]
            rivals = (other for other in challengers if other not in behind or other in close)
            challengers = [rival for rival in rivals if goal.rank(rival)[0] < to_beat]
        at_once = _CHALLENGERS_AT_ONCE if incumbent else 1
        policies = [challenger.policy for challenger in challengers[:at_once]]
        self._entered.update(map(repr, policies))
        runs = self._runs
        steps = (
            runs.selection if self._confirms else sorted({*runs.selection, runs.confirmation[0]})
        )
        for passed in self._judge(self._selection_stage, policies, steps, runs.least_in_selection):
            self._passed[repr(passed.policy)] = passed
        return bool(policies)

    def _judge(
        self,
        stage: str,
        policies: Sequence[CandidatePolicy],
        steps: Sequence[int],
        least_runs: int = 0,
    ) -> list[MeasuredPolicy]:
        """The policies that pass a stage, judged after each of the numbers of runs in `steps`.

        Each is run only until it is clear whether it passes.
        """
        goal, passed = self._goal, list[MeasuredPolicy]()
        for runs in steps:
            results, policies = self._evaluator.measure(stage, policies, runs), []
            for measured in results:
                if measured.runs >= least_runs and goal.is_met(measured, surely=True):
                    passed.append(measured)
                elif self._may_yet_pass(measured, steps[-1]):
                    policies.append(measured.policy)
        return passed

    def _may_yet_pass(self, measured: MeasuredPolicy, most_runs: int) -> bool:
        goal, target = self._goal, self._goal.error or 0.0
        is_met = goal.is_met(measured, surely=False)
        if measured.runs < _RUNS_TO_TELL:
            first = self._screening_of(measured)
            pooled = statistics.fmean([measured.error, first.error], [measured.runs, first.runs])
            return is_met or (goal.is_near(measured) and pooled <= target)
        errors = [error or 0.0 for error in measured.series.values("error_rate").values()]
        # In the end it needs two standard errors to spare. Luck may yet give it one of them.
        has_room = measured.error + statistics.stdev(errors) / math.sqrt(most_runs) <= target + 1e-9
        return is_met and (goal.error is None or has_room)
