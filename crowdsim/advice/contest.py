"""Choosing among policies, on fresh seeds at each stage."""

import itertools
import math
import warnings
from collections.abc import Iterator, Sequence

import attrs

from crowdsim import limits
from crowdsim.advice.evidence import Bench
from crowdsim.advice.goal import Candidate, Goal, Tried
from crowdsim.experiment.series import series_of
from crowdsim.world.seeds import Seeds

_REPLICATIONS = {"probe": 1, "screen": 2, "second screen": 2, "heats": 8, "final": 16}
_HEAT_SIZE, _MOST_IN_HEATS, _MOST_SCREENED_TWICE = 4, 12, 48


@attrs.frozen
class Contest:
    bench: Bench
    goal: Goal
    seed: int
    #: The size of the real job.
    tasks: int
    #: Even with no budget the job may cost no more, which stops a policy that would go on for ever.
    allowance: float
    _known: dict[str, Tried | None] = attrs.field(factory=dict)

    @property
    def budget(self) -> float:
        return min(self.allowance, self.goal.budget or math.inf)

    @property
    def scale(self) -> float:
        """How many times larger the real job is than the bench."""
        return self.tasks / self.bench.tasks

    def on(self, bench: Bench) -> "Contest":
        return self if bench is self.bench else attrs.evolve(self, bench=bench, known={})

    def limited(self, policy: Candidate) -> Candidate:
        budget = self.budget / self.scale
        return {**policy, "budget": min(budget, limits.MONEY)}

    def measure(self, stage: str, entrants: Sequence[Candidate]) -> list[Tried]:
        if new := [one for one in entrants if repr((stage, one)) not in self._known]:
            self._run(stage, new)
        return list(filter(None, (self._known[repr((stage, one))] for one in entrants)))

    def _run(self, stage: str, entrants: Sequence[Candidate]) -> None:
        seed = Seeds(self.seed, 0).number("recommend", stage) % 2**31
        capped = list(map(self.limited, entrants))
        records = self.bench.attempt(capped, seed=seed, replications=_REPLICATIONS[stage])
        # One broken plugin must not stand between the user and the other strategies.
        failures = {
            record["requesters"][0]: record["error"] for record in records if "error" in record
        }
        for error in failures.values():
            warnings.warn(f"a setting is left out: {error}", stacklevel=2)
        self._known.update(dict.fromkeys(repr((stage, one)) for one in entrants))
        for series in series_of(records):
            if series.requester not in failures:
                policy = entrants[int(series.requester)]
                tried = Tried(policy, series, self.scale)
                self._known[repr((stage, policy))] = tried

    def screen(self, entrants: Sequence[Candidate]) -> list[Tried]:
        is_users = self.budget == self.goal.budget
        return [one for one in self.measure("screen", entrants) if is_users or not _was_cut(one)]

    def winner(self, screened: Sequence[Tried]) -> Tried | None:
        """The best whose whole interval meets the goal on two more sets of seeds, with its figures
        from the last; failing that, the nearest.

        One set is not enough: a policy that collapses now and then can pass it by luck.
        """
        goal, latest = self.goal, dict[int, Tried]()
        hopeful = itertools.islice(self._hopeful(screened), _MOST_IN_HEATS)
        nearest = [one.policy for one in sorted(screened, key=goal.shortfall)[:_HEAT_SIZE]]
        for heat in itertools.chain(_batches(hopeful), [nearest]):
            results = self.measure("heats", [one for one in heat if id(one) not in latest])
            for tried in sorted(results, key=goal.rank):
                latest[id(tried.policy)] = tried
                if goal.is_met(tried, surely=True):
                    for confirmed in self.measure("final", [tried.policy]):
                        latest[id(tried.policy)] = confirmed
                        if goal.is_met(confirmed, surely=True):
                            return confirmed
        closest = min(latest.values(), key=goal.shortfall, default=None)
        return closest and next(iter(self.measure("final", [closest.policy])), None)

    def _hopeful(self, screened: Sequence[Tried]) -> Iterator[Candidate]:
        """The best first. Any that were screened on fewer tasks are screened again in full."""
        goal = self.goal
        passed = sorted((one for one in screened if goal.is_met(one, surely=False)), key=goal.rank)
        if not passed or passed[0].scale == self.scale:
            yield from (one.policy for one in passed)
            return
        for batch in _batches(one.policy for one in passed[:_MOST_SCREENED_TWICE]):
            again = self.measure("second screen", batch)
            yield from (one.policy for one in again if goal.is_met(one, surely=False))


def _batches(policies: Iterator[Candidate]) -> Iterator[list[Candidate]]:
    while batch := list(itertools.islice(policies, _HEAT_SIZE)):
        yield batch


def _was_cut(tried: Tried) -> bool:
    """Its cost is then the allowance's doing, and says nothing of the policy."""
    return "budget" in tried.row["ended"]
