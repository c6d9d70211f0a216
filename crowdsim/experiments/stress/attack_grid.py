"""Every attack at every share: the cells that a stress test runs, and their summary rows."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

import attrs

from crowdsim.common.errors import InputError, KeyProblem
from crowdsim.common.json_types import Params, Point
from crowdsim.common.parameters import Bounds, parameters
from crowdsim.common.statistics import interval
from crowdsim.experiments.metrics.comparison import difference
from crowdsim.experiments.metrics.run_record import RunRecord
from crowdsim.experiments.metrics.series import ATTACK, SHARE, SPEED, Series, series_of
from crowdsim.experiments.runs.plan import RunPlanner
from crowdsim.experiments.runs.run import Cell
from crowdsim.experiments.stress.findings import StressRow
from crowdsim.plugin_api.registry import Registry
from crowdsim.simulator.scenario.keys import ATTACKERS, Attack, Scenario
from crowdsim.simulator.scenario.loading import is_plugin_file

#: A fast attacker works and comes back this many times as fast, as a script would.
FAST_SPEED = 10.0
#: The error past which a policy is broken, if neither a limit nor a target error is given.
DEFAULT_MAX_ERROR = 0.1


def attack_names(planner: RunPlanner, named: Sequence[str] | None) -> list[str]:
    """The behaviors with these names or in these files; by default, every attack that can run."""
    registry = planner.registry
    if not named:
        return [
            plugin.name
            for plugin in registry.all("behavior")
            if plugin.cls.attack and _needs_no_params(plugin.cls)
        ]
    try:
        behaviors = [name for given in named for name in _behavior_names(registry, given)]
    except InputError as error:
        raise InputError(f"--attack: {error}") from None
    return list(dict.fromkeys(behaviors))


def _behavior_names(registry: Registry, name_or_file: str) -> list[str]:
    if not is_plugin_file(name_or_file):
        return [registry.find("behavior", name_or_file).name]
    behaviors = registry.all("behavior")
    if names := [plugin.name for plugin in behaviors if plugin.source == name_or_file]:
        return names
    raise registry.not_found(f"{name_or_file} defines no Behavior subclass.")


def _needs_no_params(cls: type) -> bool:
    return all(field.default is not attrs.NOTHING for field in parameters(cls).values())


def checked_shares(shares: float | Sequence[float]) -> list[float]:
    """The shares of cheating accounts to try: distinct, above zero and in rising order."""
    values = [shares] if isinstance(shares, int | float) else list(shares)
    try:
        Bounds(0, 1).check("--share", values)
    except KeyProblem as problem:
        raise InputError(f"{problem}; 0.3 means 30%") from None
    if not any(values):
        raise InputError("--share needs a share above 0; the clean run is always made")
    return sorted({float(share) for share in values if share})


def stated_params(scenario: Scenario, behavior: str) -> Params:
    """The params of the scenario's own `[attack]`, if that uses this behavior."""
    attack = scenario.attack
    return attack.params if attack and attack.behavior == behavior else {}


def default_attacks(
    planner: RunPlanner, names: Sequence[str], shares: Sequence[float]
) -> Iterator[Attack]:
    """Each behavior at each share, at its own speed and, unless it is fast already, sped up.

    Of the scenario's own `[attack]`, only the params are used.
    """
    for name in names:
        params = stated_params(planner.scenario, name)
        declared = parameters(planner.registry.find("behavior", name).cls).get("speed")
        own_speed = params.get("speed", declared.default if declared else 1)
        is_fast = isinstance(own_speed, int | float) and own_speed >= FAST_SPEED
        for speed, share in itertools.product([1.0] if is_fast else [1.0, FAST_SPEED], shares):
            yield Attack(behavior=name, params=params, share=share, speed=speed)


def attacked_cells(planner: RunPlanner, attacks: Iterable[Attack | None]) -> list[Cell]:
    """The planner's cells under each attack. None leaves them clean."""
    if any("attack." in path for path in planner.scenario.sweep):
        raise KeyProblem("sweep", "sweeps the attack, which a stress test does itself")
    cells = []
    for attack in attacks:
        point: Point = {ATTACK: attack.behavior, SHARE: attack.share} if attack else {}
        point |= {SPEED: FAST_SPEED} if attack and attack.speed == FAST_SPEED else {}
        cells += planner.cells(attrs.evolve(planner.scenario, attack=attack), point)
    return cells


def without_attack(point: Point) -> Point:
    """The swept values that are the scenario's own, and so identify a policy."""
    return {key: value for key, value in point.items() if key not in (ATTACK, SHARE, SPEED)}


def stress_rows(records: Sequence[RunRecord]) -> list[StressRow]:
    """Summary rows, each with its attack, what the attackers won, and its change from clean."""
    all_series = series_of(records)
    clean = {
        (series.requester, repr(series.point)): series
        for series in all_series
        if ATTACK not in series.point
    }
    return [
        _stress_row(series, clean.get((series.requester, repr(without_attack(series.point)))))
        for series in all_series
    ]


def _stress_row(series: Series, clean: Series | None) -> StressRow:
    row, attack = series.row(), series.point.get(ATTACK)
    zero = interval([0.0] * row["replications"])
    attackers = row["groups"].get(ATTACKERS, {"paid": zero, "answer_share": zero})
    return {
        **row,
        "point": without_attack(series.point),
        "attack": attack,
        "share": series.point.get(SHARE, 0.0),
        "speed": series.point.get(SPEED, 1.0),
        "attacker_pay": attackers["paid"],
        "attacker_answer_share": attackers["answer_share"],
        "change": difference(series, clean) if attack and clean else None,
    }
