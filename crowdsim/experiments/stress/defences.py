"""Trying each admission rule under each policy: what it costs, what it saves, and which to use."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from crowdsim.common.time_units import DAY, HOUR
from crowdsim.experiments.metrics.series import ATTACK, SHARE, SPEED, SummaryRow, series_of
from crowdsim.experiments.runs.plan import RunPlanner
from crowdsim.experiments.runs.run import Cell
from crowdsim.experiments.stress.attack_grid import Step
from crowdsim.plugin_api.admission_rules import Admission
from crowdsim.simulator.scenario.keys import Scenario

_ATTACKS_SCREENED, _MOST_PASSES = 3, 3
_TESTS, _USES_OF_GOLD, _KEEN = 5, 8, 1.5
#: Of defences that fail, one that is within this of the best error is as good.
_AS_GOOD, _MUCH_DEARER = 0.01, 1.25
_METRICS = ("error_rate", "cost", "duration")

Rules = dict[str, Any]


@attrs.define(eq=False)
class _Policy:
    """One requester, in its clean market and in the attacked ones, the most harmful first."""

    place: int
    clean: Cell
    attacked: list[Cell]
    #: By the rules that were added, as text, and the market.
    rows: dict[tuple[str, Cell], SummaryRow]
    #: The few attacks that the rules are compared under.
    screen: list[Cell] = attrs.field(factory=list)
    candidates: list[Rules] = attrs.field(factory=list)
    advised: Rules | None = None

    def measured(self, rules: Rules, cells: Sequence[Cell]) -> list[Cell]:
        return [cell for cell in cells if (repr(rules), cell) in self.rows]

    def worst(self, rules: Rules, cells: Sequence[Cell]) -> Cell:
        return max(cells, key=lambda cell: self.rows[repr(rules), cell]["error_rate"]["mean"])

    def most(self, rules: Rules, metric: str) -> float:
        cells = self.measured(rules, (self.clean, *self.screen))
        return float(max(self.rows[repr(rules), cell][metric]["mean"] for cell in cells))

    def contenders(self, limit: float) -> list[Rules]:
        """The rules that could still be advised, and have yet to be tried under all of the few."""
        errors = [self.most(rules, "error_rate") for rules in self.candidates]
        bar = max(limit, min(errors) + _AS_GOOD)
        return [
            rules
            for rules, error in zip(self.candidates, errors, strict=True)
            if error <= bar and self.measured(rules, self.screen) != self.screen
        ]

    def outcome(self, rules: Rules, cells: Sequence[Cell]) -> dict[str, Any]:
        cells = self.measured(rules, cells)
        clean, worst = (
            self.rows[repr(rules), one] for one in (self.clean, self.worst(rules, cells))
        )
        return {
            "admission": rules,
            "clean": {key: clean[key] for key in (*_METRICS, "honest_blocked")},
            "attacked": {key: worst[key] for key in ("attack", "speed", *_METRICS)},
            "attacks": len(cells),
        }

    def choose(self, limit: float) -> None:
        """The fewest rules that hold, or that come nearest. None if none is needed, or helps."""
        most = self.most
        errors = [most(rules, "error_rate") for rules in self.candidates]
        least, now, self.advised = min(errors), most({}, "error_rate"), None
        if now <= limit or least > max(limit, now - 2 * _AS_GOOD):
            return
        # The other attacks are still to come, so the limit is best kept with room to spare.
        bar = max(limit / 2, least + _AS_GOOD)
        bar = min(bar, limit) if least <= limit else bar
        good = [rules for rules, error in zip(self.candidates, errors, strict=True) if error <= bar]
        fair_cost = _MUCH_DEARER * min(most(rules, "cost") for rules in good)
        self.advised = min(
            good,
            key=lambda rules: (most(rules, "cost") > fair_cost, len(rules), most(rules, "cost")),
        )


class Defences:
    def __init__(
        self,
        planner: RunPlanner,
        cells: Sequence[Cell],
        rows: Sequence[SummaryRow],
        limit: float,
        step: Step,
    ) -> None:
        self._planner, self._limit, self._step = planner, limit, step
        shares = sorted({row["share"] for row in rows if row["attack"]})
        # From one half on, no rule can tell the cheaters from the crowd.
        self._share = max((share for share in shares if share < 0.5), default=shares[0])
        self._policies = list(_policies(cells, rows, self._share))

    async def run(self) -> list[dict[str, Any]]:
        """Each rule is tried under the worst attack, those that hold under the worst few, and the
        one chosen under them all.

        If another attack now does most harm, that joins the few, and the choice is made again.
        """
        undecided = self._policies
        await self._measure(
            "defences",
            [(one, x, [one.clean, one.screen[0]]) for one in undecided for x in one.candidates],
        )
        steps = itertools.count()
        for number in range(_MOST_PASSES):
            while trials := [
                (one, rules, one.screen)
                for one in undecided
                for rules in one.contenders(self._limit)
            ]:
                await self._measure(f"contenders-{next(steps)}", trials)
            for policy in undecided:
                policy.choose(self._limit)
            chosen = [(one, one.advised, one.attacked) for one in undecided if one.advised]
            await self._measure(f"advised-{number}", chosen)
            undecided = []
            for policy, rules, cells in chosen if number + 1 < _MOST_PASSES else ():
                worst = policy.worst(rules, cells)
                error = policy.rows[repr(rules), worst]["error_rate"]["mean"]
                if worst not in policy.screen and error > self._limit:
                    policy.screen.append(worst)
                    undecided.append(policy)
        return list(map(self._report, self._policies))

    def _report(self, policy: _Policy) -> dict[str, Any]:
        stated = policy.clean.scenario.requesters[policy.place].admission
        return {
            **{name: policy.rows["{}", policy.clean][name] for name in ("requester", "point")},
            "share": self._share,
            "stated": stated.stated() if stated else {},
            "tried": [policy.outcome(rules, policy.screen) for rules in ({}, *policy.candidates)],
            "advised": policy.advised and policy.outcome(policy.advised, policy.attacked),
        }

    async def _measure(
        self, name: str, trials: Sequence[tuple[_Policy, Rules, Sequence[Cell]]]
    ) -> None:
        """On the seeds of the test itself, so that the figures are paired with its own."""
        new = [
            (policy, rules, cell)
            for policy, rules, cells in trials
            for cell in cells
            if (repr(rules), cell) not in policy.rows
        ]
        markets = [
            attrs.evolve(
                cell, scenario=_with_rules(cell.scenario, policy.place, rules), world={"trial": n}
            )
            for n, (policy, rules, cell) in enumerate(new)
        ]
        records = await self._step(name, self._planner.plan(markets)) if new else []
        rows = {(one.world["trial"], one.requester): one.row() for one in series_of(records)}
        for number, (policy, rules, cell) in enumerate(new):
            plain = policy.rows["{}", cell]
            own = rows[number, plain["requester"]]
            policy.rows[repr(rules), cell] = own | {key: plain[key] for key in ("attack", "speed")}


def _policies(cells: Sequence[Cell], rows: Sequence[SummaryRow], share: float) -> Iterator[_Policy]:
    by_key = {
        (row["requester"], repr(row["point"]), row["attack"], row["share"], row["speed"]): row
        for row in rows
        if row["error_rate"]["mean"] is not None
    }
    markets: dict[tuple[str, str, int], list[tuple[Cell, SummaryRow]]] = {}
    for cell in cells:
        for place, point in enumerate(cell.points):
            own = {key: value for key, value in point.items() if key not in (ATTACK, SHARE, SPEED)}
            key = (cell.scenario.requesters[place].name, repr(own))
            row = by_key.get(
                (*key, point.get(ATTACK), point.get(SHARE, 0.0), point.get(SPEED, 1.0))
            )
            if row and row["share"] in (0.0, share):
                markets.setdefault((*key, place), []).append((cell, row))
    for (_, _, place), (clean, *attacked) in markets.items():
        if attacked:
            attacked.sort(key=lambda pair: -pair[1]["error_rate"]["mean"])
            plain = {("{}", cell): row for cell, row in (clean, *attacked)}
            # One speed of each attack.
            worst = {row["attack"]: cell for cell, row in reversed(attacked)}
            cells = [cell for cell, _ in attacked]
            screen = [cell for cell in cells if cell in worst.values()][:_ATTACKS_SCREENED]
            yield _Policy(place, clean[0], cells, plain, screen, list(_candidates(*clean)))


def _candidates(cell: Cell, clean: SummaryRow) -> Iterator[Rules]:
    scenario = cell.scenario
    gold = scenario.trace.gold if scenario.trace else scenario.tasks.gold if scenario.tasks else 0
    people = sum(group.count for group in scenario.workers)
    people = len(cell.data.worker_names) if cell.data else people
    hours = max(clean["duration"]["mean"], 1.0) / HOUR
    usual_rate = clean["assignments"]["mean"] / max(people, 1) / hours
    pair = {"share_cap": 1.0, "wait": DAY}
    yield from ({key: value} for key, value in pair.items())
    # An hour's quota can be taken in a minute, so one above a short job's whole share caps nothing.
    yield {"hourly_cap": math.ceil(_KEEN * usual_rate * min(hours / 2, 1))}
    of_gold: Rules = {"qualification": _TESTS} if gold >= _TESTS else {}
    of_gold |= {"gold_reuse": _USES_OF_GOLD} if clean["gold_share"]["mean"] else {}
    yield from ({key: value} for key, value in of_gold.items())
    yield pair
    if of_gold:
        yield pair | of_gold


def _with_rules(scenario: Scenario, place: int, rules: Rules) -> Scenario:
    requesters = list(scenario.requesters)
    admission = attrs.evolve(requesters[place].admission or Admission(), **rules)
    requesters[place] = attrs.evolve(requesters[place], admission=admission)
    return attrs.evolve(scenario, requesters=requesters, log=False)
