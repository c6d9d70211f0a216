"""Trying admission rules on each policy: what they cost, what they save, and which to turn on."""

import itertools
import math
from collections.abc import Iterator, Sequence

import attrs

from crowdsim.common.statistics import known_mean
from crowdsim.common.time_units import DAY, HOUR
from crowdsim.experiments.metrics.series import ATTACK, SHARE, SPEED, SummaryRow
from crowdsim.experiments.runs.run import Cell
from crowdsim.experiments.stress.attack_grid import without_attack
from crowdsim.experiments.stress.findings import Defence, DefenceResult, HarmMetric, PolicyDefences
from crowdsim.experiments.stress.follow_up_runs import FollowUpRunner
from crowdsim.plugin_api.admission_rules import Admission

#: How many of the worst attacks the defences are compared under at first.
_SHORTLIST_SIZE = 3
#: How many times a policy's defence may be chosen.
_MAX_PASSES = 3
#: Of defences that fail, one that is within this of the best error is as good.
_ERROR_TOLERANCE = 0.01
#: A defence that costs more than this multiple of the cheapest good one is passed over.
_MAX_COST_RATIO = 1.25
#: The values that are tried for `qualification` and for `gold_reuse`.
_QUALIFICATION_TASKS, _GOLD_REUSE = 5, 8
#: The `hourly_cap` that is tried allows this multiple of a worker's usual rate.
_HOURLY_CAP_MARGIN = 1.5
_NO_DEFENCE: Defence = {}


@attrs.define(eq=False)
class _DefendedPolicy:
    """One policy, and what has been measured so far of the defences for it."""

    #: The position of the policy's requester in its cells.
    requester_index: int
    clean: Cell
    #: The same cell under each attack, the most harmful first.
    attacked: list[Cell]
    #: The few attacked cells that the defences are compared in.
    shortlist: list[Cell]
    candidates: list[Defence]
    #: By the `repr` of the defence that was added, and the cell.
    rows: dict[tuple[str, Cell], SummaryRow]
    advised: Defence | None = None

    def row(self, defence: Defence, cell: Cell) -> SummaryRow:
        return self.rows[repr(defence), cell]

    def measured(self, defence: Defence, cells: Sequence[Cell]) -> list[Cell]:
        """Those of the cells that have been run with this defence."""
        return [cell for cell in cells if (repr(defence), cell) in self.rows]

    def error(self, defence: Defence, cell: Cell) -> float:
        return known_mean(self.row(defence, cell)["error_rate"])

    def worst_cell(self, defence: Defence, cells: Sequence[Cell]) -> Cell:
        return max(cells, key=lambda cell: self.error(defence, cell))

    def highest(self, defence: Defence, metric: HarmMetric) -> float:
        """The metric's highest mean so far, in the clean cell and the shortlisted ones."""
        cells = self.measured(defence, (self.clean, *self.shortlist))
        return max(known_mean(self.row(defence, cell)[metric]) for cell in cells)

    def contenders(self, max_error: float) -> list[Defence]:
        """The defences that could still be advised, and have yet to meet the whole shortlist."""
        errors = [self.highest(defence, "error_rate") for defence in self.candidates]
        threshold = max(max_error, min(errors) + _ERROR_TOLERANCE)
        return [
            defence
            for defence, error in zip(self.candidates, errors, strict=True)
            if error <= threshold and self.measured(defence, self.shortlist) != self.shortlist
        ]

    def best_defence(self, max_error: float) -> Defence | None:
        """The fewest rules that hold, or that come nearest. None if none is needed, or helps."""
        errors = [self.highest(defence, "error_rate") for defence in self.candidates]
        least, undefended = min(errors), self.highest(_NO_DEFENCE, "error_rate")
        if undefended <= max_error or least > max(max_error, undefended - 2 * _ERROR_TOLERANCE):
            return None
        # The other attacks are still to come, so the limit is best kept with room to spare.
        threshold = max(max_error / 2, least + _ERROR_TOLERANCE)
        threshold = min(threshold, max_error) if least <= max_error else threshold
        good = [
            defence
            for defence, error in zip(self.candidates, errors, strict=True)
            if error <= threshold
        ]
        fair_cost = _MAX_COST_RATIO * min(self.highest(defence, "cost") for defence in good)

        def rank(defence: Defence) -> tuple[bool, int, float]:
            cost = self.highest(defence, "cost")
            return cost > fair_cost, len(defence), cost

        return min(good, key=rank)

    def with_defence(self, defence: Defence, cell: Cell) -> Cell:
        """The cell to run, in which this policy's requester has the defence's rules as well."""
        requesters, index = list(cell.scenario.requesters), self.requester_index
        admission = attrs.evolve(requesters[index].admission or Admission(), **defence)
        requesters[index] = attrs.evolve(requesters[index], admission=admission)
        scenario = attrs.evolve(cell.scenario, requesters=requesters, log=False)
        return attrs.evolve(cell, scenario=scenario)

    def report(self, share: float) -> PolicyDefences:
        row = self.row(_NO_DEFENCE, self.clean)
        admission = self.clean.scenario.requesters[self.requester_index].admission
        return {
            "requester": row["requester"],
            "point": row["point"],
            "share": share,
            "stated": admission.stated() if admission else {},
            "tried": [
                self._result(defence, self.shortlist) for defence in (_NO_DEFENCE, *self.candidates)
            ],
            "advised": self._result(self.advised, self.attacked) if self.advised else None,
        }

    def _result(self, defence: Defence, cells: Sequence[Cell]) -> DefenceResult:
        cells = self.measured(defence, cells)
        worst_cell = self.worst_cell(defence, cells)
        clean, worst = self.row(defence, self.clean), self.row(defence, worst_cell)
        # Only the grid's rows name their attack.
        grid_row = self.row(_NO_DEFENCE, worst_cell)
        return {
            "admission": defence.copy(),
            "clean": {
                "error_rate": clean["error_rate"],
                "cost": clean["cost"],
                "duration": clean["duration"],
                "honest_blocked": clean["honest_blocked"],
            },
            "attacked": {
                "attack": grid_row["attack"],
                "speed": grid_row["speed"],
                "error_rate": worst["error_rate"],
                "cost": worst["cost"],
                "duration": worst["duration"],
            },
            "attacks": len(cells),
        }


async def select_defences(
    runner: FollowUpRunner, cells: Sequence[Cell], rows: Sequence[SummaryRow], max_error: float
) -> list[PolicyDefences]:
    """Find the admission rules to advise for each policy, given the grid's cells and rows.

    Each defence is tried under the worst attack, those that hold under a shortlist of the worst
    few, and the one chosen under them all. If another attack now does most harm, that joins the
    shortlist, and the choice is made again.
    """
    shares = sorted({row["share"] for row in rows if row["attack"]})
    # From one half on, no rule can tell the cheaters from the crowd.
    share = max((share for share in shares if share < 0.5), default=shares[0])
    undecided = policies = list(_policies(cells, rows, share))
    first_trials = [
        (policy, defence, [policy.clean, policy.shortlist[0]])
        for policy in policies
        for defence in policy.candidates
    ]
    await _measure(runner, "defences", first_trials)
    step_numbers = itertools.count()
    for pass_number in range(_MAX_PASSES):
        while trials := [
            (policy, defence, policy.shortlist)
            for policy in undecided
            for defence in policy.contenders(max_error)
        ]:
            await _measure(runner, f"contenders-{next(step_numbers)}", trials)
        for policy in undecided:
            policy.advised = policy.best_defence(max_error)
        chosen = [
            (policy, policy.advised, policy.attacked) for policy in undecided if policy.advised
        ]
        await _measure(runner, f"advised-{pass_number}", chosen)
        if pass_number + 1 == _MAX_PASSES:
            break
        undecided = []
        for policy, defence, attacked in chosen:
            worst = policy.worst_cell(defence, attacked)
            if worst not in policy.shortlist and policy.error(defence, worst) > max_error:
                policy.shortlist.append(worst)
                undecided.append(policy)
    return [policy.report(share) for policy in policies]


async def _measure(
    runner: FollowUpRunner,
    step: str,
    trials: Sequence[tuple[_DefendedPolicy, Defence, Sequence[Cell]]],
) -> None:
    """Run each policy with the defence in those of the cells where it has not been measured yet.

    The runs use the grid's seeds, so that their figures are paired with the grid's.
    """
    missing = [
        (policy, defence, cell)
        for policy, defence, cells in trials
        for cell in cells
        if (repr(defence), cell) not in policy.rows
    ]
    to_run = [
        (policy.with_defence(defence, cell), policy.row(_NO_DEFENCE, cell)["requester"])
        for policy, defence, cell in missing
    ]
    measured = await runner.measure(step, to_run)
    for (policy, defence, cell), series in zip(missing, measured, strict=True):
        policy.rows[repr(defence), cell] = series.row()


def _policies(
    cells: Sequence[Cell], rows: Sequence[SummaryRow], share: float
) -> Iterator[_DefendedPolicy]:
    """The grid's policies, each with its clean cell and those attacked at this share."""
    row_by_key = {
        (row["requester"], repr(row["point"]), row["attack"], row["share"], row["speed"]): row
        for row in rows
        if row["error_rate"]["mean"] is not None
    }
    by_policy: dict[tuple[str, str, int], list[tuple[Cell, SummaryRow]]] = {}
    for cell in cells:
        for index, point in enumerate(cell.points):
            policy = (cell.scenario.requesters[index].name, repr(without_attack(point)))
            attack = (point.get(ATTACK), point.get(SHARE, 0.0), point.get(SPEED, 1.0))
            row = row_by_key.get((*policy, *attack))
            if row and row["share"] in (0.0, share):
                by_policy.setdefault((*policy, index), []).append((cell, row))
    for (_, _, index), (clean, *attacked) in by_policy.items():
        if not attacked:
            continue
        attacked.sort(key=lambda pair: -known_mean(pair[1]["error_rate"]))
        attacked_cells = [cell for cell, _ in attacked]
        # The shortlist takes only the more harmful speed of each attack.
        worse_speeds = {row["attack"]: cell for cell, row in reversed(attacked)}.values()
        yield _DefendedPolicy(
            requester_index=index,
            clean=clean[0],
            attacked=attacked_cells,
            shortlist=[cell for cell in attacked_cells if cell in worse_speeds][:_SHORTLIST_SIZE],
            candidates=list(_candidate_defences(*clean)),
            rows={(repr(_NO_DEFENCE), cell): row for cell, row in (clean, *attacked)},
        )


def _candidate_defences(cell: Cell, clean: SummaryRow) -> Iterator[Defence]:
    """Each rule alone, and then in combination, with values that suit the policy's clean run."""
    scenario = cell.scenario
    gold = scenario.trace.gold if scenario.trace else scenario.tasks.gold if scenario.tasks else 0
    workers = sum(group.count for group in scenario.workers)
    workers = len(cell.data.worker_names) if cell.data else workers
    hours = max(known_mean(clean["duration"]), 1.0) / HOUR
    usual_rate = known_mean(clean["assignments"]) / max(workers, 1) / hours
    yield {"share_cap": 1.0}
    yield {"wait": DAY}
    # An hour's quota can be taken in a minute, so one above a short job's whole share caps nothing.
    hourly_cap = math.ceil(_HOURLY_CAP_MARGIN * usual_rate * min(hours / 2, 1))
    yield {"hourly_cap": max(hourly_cap, 1)}  # The policy may have bought nothing.
    gold_rules: Defence = {}
    if gold >= _QUALIFICATION_TASKS:
        gold_rules["qualification"] = _QUALIFICATION_TASKS
        yield {"qualification": _QUALIFICATION_TASKS}
    if clean["gold_share"]["mean"]:
        gold_rules["gold_reuse"] = _GOLD_REUSE
        yield {"gold_reuse": _GOLD_REUSE}
    cap_and_wait: Defence = {"share_cap": 1.0, "wait": DAY}
    yield cap_and_wait
    if gold_rules:
        yield cap_and_wait | gold_rules
