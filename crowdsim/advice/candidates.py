"""The policies to try, and choosing among them on fresh seeds."""

import itertools
import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from crowdsim.advice.aggregating import CONSENSUS_METHOD
from crowdsim.advice.evidence import BASELINE, Bench
from crowdsim.errors import KeyProblem
from crowdsim.experiment.binding import bind
from crowdsim.experiment.series import Series, series_of
from crowdsim.plugin.params import IN_PRICES, parameters, search_space
from crowdsim.plugin.registry import Registry
from crowdsim.world.seeds import Seeds

Candidate = dict[str, Any]
Entry = tuple[Candidate, Series]

_MOST_SETTINGS = 24
_SCREEN_REPLICATIONS, _HEAT_REPLICATIONS, _FINAL_REPLICATIONS = 2, 8, 16
_HEAT_SIZE, _MOST_HEATS = 4, 3
#: A budget is enough if it gets a label for this share of the tasks.
_NEARLY_ALL = 0.995


def candidates(registry: Registry, price: float, most_answers: int | None) -> Iterator[Candidate]:
    """Each installed strategy over the values it declares. `most_answers` is a replay's limit."""
    for plugin in registry.all("strategy"):
        fields, space = parameters(plugin.cls), search_space(plugin.cls)
        for name in [name for name in space if fields[name].metadata.get(IN_PRICES)]:
            space[name] = [round(value * price, 6) for value in space[name]]
        count = math.prod(map(len, space.values()))
        step = math.ceil(count / _MOST_SETTINGS)
        for values in itertools.islice(itertools.product(*space.values()), 0, None, step):
            params = dict(zip(space, values, strict=True))
            if most_answers and "max_answers" in fields:
                params.setdefault("max_answers", most_answers)
            try:
                bind(registry, "strategy", plugin.name, params)
            except KeyProblem as problem:
                warnings.warn(f"{plugin.name} is not tried: {problem}", stacklevel=2)
                continue
            if plugin.name != BASELINE:
                yield {"strategy": plugin.name, "params": params}
    for overlap in range(1, (most_answers or 15) + 1)[:15]:
        fixed = {"strategy": BASELINE, "params": {"overlap": overlap}}
        yield fixed
        if overlap > 1:
            yield {**fixed, "aggregator": CONSENSUS_METHOD}
    for overlap in (21, 29):
        if overlap <= (most_answers or overlap):
            yield {"strategy": BASELINE, "params": {"overlap": overlap}}


@attrs.frozen
class Goal:
    """The least cost within `error`, or else the least error. No run can spend over `cost`."""

    error: float | None
    cost: float | None

    def is_met(self, series: Series, *, surely: bool) -> bool:
        if self.error is None:
            return series.mean("coverage") >= _NEARLY_ALL
        return bool(series.row()["error_rate"]["high" if surely else "mean"] <= self.error + 1e-9)

    def rank(self, series: Series) -> tuple[float, float]:
        cost, error = series.mean("cost"), series.mean("error_rate")
        return (error, cost) if self.error is None else (cost, error)

    def shortfall(self, series: Series) -> tuple[float, float]:
        """Orders those that miss."""
        return series.mean("error_rate"), series.mean("cost")


@attrs.frozen
class Contest:
    bench: Bench
    goal: Goal
    seed: int
    #: Even with no budget no run may spend more, which stops a policy that would go on for ever.
    allowance: float

    @property
    def budget(self) -> float:
        return min(self.allowance, math.inf if self.goal.cost is None else self.goal.cost)

    def measure(self, stage: str, entrants: Sequence[Candidate], replications: int) -> list[Entry]:
        seed = Seeds(self.seed, 0).number("recommend", stage) % 2**31
        capped = [{**entrant, "budget": self.budget} for entrant in entrants]
        records = self.bench.attempt(capped, seed=seed, replications=replications)
        # One broken plugin must not stand between the user and the other strategies.
        failures = {
            record["requesters"][0]: record["error"] for record in records if "error" in record
        }
        for error in failures.values():
            warnings.warn(f"a setting is left out: {error}", stacklevel=2)
        sound = (one for one in series_of(records) if one.requester not in failures)
        return [(entrants[int(one.requester)], one) for one in sound]

    def screen(self, entrants: Sequence[Candidate]) -> list[Entry]:
        measured = self.measure("screen", entrants, _SCREEN_REPLICATIONS)
        is_users = self.budget == self.goal.cost
        return [entry for entry in measured if is_users or not _was_cut(entry[1])]

    def winner(self, screened: Sequence[Entry]) -> Entry | None:
        """The best whose whole interval meets the goal on two more sets of seeds, with its figures
        from the last; failing that, the nearest.

        One set is not enough: a policy that collapses now and then can pass it by luck.
        """
        goal = self.goal
        hopeful = [entry for entry in screened if goal.is_met(entry[1], surely=False)]
        hopeful.sort(key=lambda entry: goal.rank(entry[1]))
        nearest = sorted(screened, key=lambda entry: goal.shortfall(entry[1]))
        heats = [hopeful[n * _HEAT_SIZE : (n + 1) * _HEAT_SIZE] for n in range(_MOST_HEATS)]
        latest: dict[int, Entry] = {}
        for heat in [*heats, nearest[:_HEAT_SIZE]]:
            entrants = [entrant for entrant, _ in heat if id(entrant) not in latest]
            results = self.measure("heats", entrants, _HEAT_REPLICATIONS) if entrants else []
            for entrant, series in sorted(results, key=lambda entry: goal.rank(entry[1])):
                latest[id(entrant)] = (entrant, series)
                if goal.is_met(series, surely=True):
                    for confirmed in self._final(entrant):
                        latest[id(entrant)] = confirmed
                        if goal.is_met(confirmed[1], surely=True):
                            return confirmed
        closest = min(latest.values(), key=lambda entry: goal.shortfall(entry[1]), default=None)
        return closest and next(iter(self._final(closest[0])), None)

    def _final(self, entrant: Candidate) -> list[Entry]:
        return self.measure("final", [entrant], _FINAL_REPLICATIONS)


def _was_cut(series: Series) -> bool:
    """Its cost is then the allowance's doing, and says nothing of the policy."""
    return any(run["ended"] == "budget" for run in series.by_replication.values())
