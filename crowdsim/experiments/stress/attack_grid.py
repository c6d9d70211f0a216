"""Every attack at every share: the markets to run, and what their results say of each policy."""

import itertools
from collections.abc import Awaitable, Callable, Iterable, Iterator, Sequence
from typing import Any

import attrs

from crowdsim.common.errors import InputError, KeyProblem
from crowdsim.common.parameters import Bounds, parameters
from crowdsim.common.statistics import interval
from crowdsim.experiments.metrics.comparison import difference
from crowdsim.experiments.metrics.run_record import RunRecord
from crowdsim.experiments.metrics.series import ATTACK, SHARE, SPEED, Series, SummaryRow, series_of
from crowdsim.experiments.runs.plan import Plan, RunPlanner
from crowdsim.experiments.runs.run import Cell
from crowdsim.plugin_api.registry import Registry
from crowdsim.simulator.scenario.keys import ATTACKERS, Attack
from crowdsim.simulator.scenario.loading import is_plugin_file

#: A fast attacker works and comes back this many times as fast, as a script would.
FAST = 10.0
#: With no target for the error, a policy breaks past this.
DEFAULT_MAX_ERROR = 0.1
#: What an attack may be after, with the metric that measures it.
AIMS = {"error": "error_rate", "cost": "cost", "delay": "duration"}

#: Runs a plan under a name, and returns its records.
Step = Callable[[str, Plan], Awaitable[list[RunRecord]]]


def attack_names(planner: RunPlanner, named: Sequence[str] | None) -> list[str]:
    if not named:
        return [
            plugin.name
            for plugin in planner.registry.all("behavior")
            if plugin.cls.attack and _needs_no_params(plugin.cls)
        ]
    try:
        return list(dict.fromkeys(one for name in named for one in _named(planner.registry, name)))
    except InputError as error:
        raise InputError(f"--attack: {error}") from None


def _named(registry: Registry, name: str) -> list[str]:
    if not is_plugin_file(name):
        return [registry.find("behavior", name).name]
    if own := [plugin.name for plugin in registry.all("behavior") if plugin.source == name]:
        return own
    raise registry.not_found(f"{name} defines no Behavior subclass.")


def _needs_no_params(cls: type) -> bool:
    return all(field.default is not attrs.NOTHING for field in parameters(cls).values())


def checked_shares(shares: float | Sequence[float]) -> list[float]:
    values = [shares] if isinstance(shares, int | float) else list(shares)
    try:
        Bounds(0, 1).check("--share", values)
    except KeyProblem as problem:
        raise InputError(f"{problem}; 0.3 means 30%") from None
    if not any(values):
        raise InputError("--share needs a share above 0; the clean run is always made")
    return sorted({float(share) for share in values if share})


def default_attacks(
    planner: RunPlanner, names: Sequence[str], shares: Sequence[float]
) -> Iterator[Attack]:
    """Each as it is and, unless it is fast already, sped up.

    The scenario's own `[attack]` lends only its params.
    """
    for name in names:
        own = planner.scenario.attack
        params = own.params if own and own.behavior == name else {}
        declared = parameters(planner.registry.find("behavior", name).cls).get("speed")
        pace = params.get("speed", declared.default if declared else 1)
        is_fast = isinstance(pace, int | float) and pace >= FAST
        for speed, share in itertools.product([1.0] if is_fast else [1.0, FAST], shares):
            yield Attack(behavior=name, params=params, share=share, speed=speed)


def attacked_cells(planner: RunPlanner, attacks: Iterable[Attack | None]) -> list[Cell]:
    """The planner's markets under each attack; None leaves them clean."""
    if any("attack." in path for path in planner.scenario.sweep):
        raise KeyProblem("sweep", "sweeps the attack, which a stress test does itself")
    cells = []
    for attack in attacks:
        point: dict[str, Any] = {ATTACK: attack.behavior, SHARE: attack.share} if attack else {}
        point |= {SPEED: FAST} if attack and attack.speed == FAST else {}
        cells += planner.cells(attrs.evolve(planner.scenario, attack=attack), point)
    return cells


def _own_point(series: Series) -> dict[str, Any]:
    return {key: value for key, value in series.point.items() if key not in (ATTACK, SHARE, SPEED)}


def stress_rows(records: Sequence[RunRecord]) -> list[SummaryRow]:
    """Summary rows, each with its attack, what the attackers won, and its change from clean."""
    series = series_of(records)
    clean = {(one.requester, repr(one.point)): one for one in series if ATTACK not in one.point}
    rows = []
    for one in series:
        row, attack = one.row(), one.point.get(ATTACK)
        none = interval([0.0] * row["replications"])
        won = row["groups"].get(ATTACKERS, {"paid": none, "answer_share": none})
        before = clean.get((one.requester, repr(_own_point(one)))) if attack else None
        row |= {
            "point": _own_point(one),
            "attack": attack,
            "share": one.point.get(SHARE, 0.0),
            "speed": one.point.get(SPEED, 1.0),
            "attacker_pay": won["paid"],
            "attacker_answer_share": won["answer_share"],
            "change": difference(one, before) if before else None,
        }
        rows.append(row)
    return rows


def policy_verdicts(rows: Sequence[SummaryRow], max_error: float) -> list[dict[str, Any]]:
    """For each policy: its worst row, and by attack the least share that breaks it, fast or not."""
    by_policy: dict[tuple[str, str], list[SummaryRow]] = {}
    for row in rows:
        if row["error_rate"]["mean"] is not None:
            by_policy.setdefault((row["requester"], repr(row["point"])), []).append(row)
    verdicts = []
    for own in by_policy.values():
        broken = [row for row in own if row["error_rate"]["mean"] > max_error]
        breakdown = {
            name: min((r["share"] for r in broken if r["attack"] in (name, None)), default=None)
            for name in dict.fromkeys(row["attack"] for row in own if row["attack"])
        }
        worst = max(own, key=lambda row: row["error_rate"]["mean"])
        verdicts.append(
            {
                "requester": worst["requester"],
                "point": worst["point"],
                "survives": not broken,
                "breakdown_point": min((row["share"] for row in broken), default=None),
                "breakdown_by_attack": breakdown,
                "worst": {key: worst[key] for key in ("attack", "share", "speed", "error_rate")},
            }
        )
    return verdicts
