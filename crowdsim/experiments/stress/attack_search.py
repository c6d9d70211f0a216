"""Tuning the attacks against each policy with Optuna, and measuring the winners on fresh seeds."""

import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs
import optuna

from crowdsim.common.errors import KeyProblem
from crowdsim.common.parameters import parameters, search_space
from crowdsim.common.seeds import Seeds
from crowdsim.experiments.metrics.comparison import paired
from crowdsim.experiments.metrics.series import Series, SummaryRow, row_name, series_of
from crowdsim.experiments.results.file_inventory import Inventory
from crowdsim.experiments.results.file_names import worst_name
from crowdsim.experiments.runs.plan import RunPlanner
from crowdsim.experiments.runs.run import Cell
from crowdsim.experiments.stress.attack_grid import AIMS, Step
from crowdsim.simulator.plugin_binding import bind_attack
from crowdsim.simulator.scenario.keys import Ally, Attack
from crowdsim.simulator.scenario.loading import to_plain
from crowdsim.simulator.scenario.toml_writer import to_toml

# Fixed, so that the optimiser sees results in the same order on any number of cores.
_BATCH, _RUNS_A_TRIAL = 4, 2
#: A trial gets its second run only if its first is among this share of the most harmful so far.
_PROMISING = 0.3
_STARTS, _FINALISTS, _LEAST_FRESH = 4, 3, 5
#: For a behavior with no `speed` of its own; and the part of the accounts that an ally may have.
_SPEEDS, _PARTS = [1.0, 20.0], [0.2, 0.8]
_ALONE = "(none)"


@attrs.define(eq=False)
class _Target:
    """One policy, and the search against it."""

    cell: Cell
    place: int
    #: The default attacks, the most harmful first.
    defaults: list[Attack]
    study: optuna.Study
    #: The trials that had a second run, with their mean harm.
    tried: list[tuple[float, Attack]] = attrs.field(factory=list)
    #: The harm in each trial's first run, and the number of runs made in all.
    firsts: list[float] = attrs.field(factory=list)
    runs: int = 0

    @property
    def bar(self) -> float:
        """The harm in its first run that earns a trial a second."""
        return sorted(self.firsts, reverse=True)[int(_PROMISING * (len(self.firsts) - 1))]

    @property
    def key(self) -> SummaryRow:
        name = self.cell.scenario.requesters[self.place].name
        return {"requester": name, "point": self.cell.points[self.place]}


class Search:
    def __init__(
        self, planner: RunPlanner, names: Sequence[str], share: float, aim: str, step: Step
    ) -> None:
        self._aim, self._metric = aim, AIMS[aim]
        self._planner, self._names, self._share, self._step = planner, list(names), share, step
        self._classes = {name: planner.registry.find("behavior", name).cls for name in names}

    def _seed(self, purpose: str) -> int:
        return Seeds(self._planner.scenario.seed, 0).number("search", purpose) % 2**31

    async def run(
        self, clean: Sequence[Cell], rows: Sequence[SummaryRow], runs: int, folder: Path | None
    ) -> list[dict[str, Any]]:
        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        try:
            targets = [self._target(c, n, rows) for c in clean for n in range(len(c.points))]
            targets = [target for target in targets if target.defaults]
            trials = runs // _RUNS_A_TRIAL
            for start in range(0, trials if targets else 0, _BATCH):
                await self._round(
                    f"round-{start // _BATCH:03d}", targets, min(_BATCH, trials - start)
                )
        finally:
            optuna.logging.set_verbosity(verbosity)
        return await self._confirm(targets, folder) if targets else []

    def _target(self, cell: Cell, place: int, rows: Sequence[SummaryRow]) -> _Target:
        sampler = optuna.samplers.TPESampler(seed=self._seed("sampler"), n_startup_trials=12)
        target = _Target(
            cell, place, [], optuna.create_study(direction="maximize", sampler=sampler)
        )
        own = [r for r in rows if target.key.items() <= r.items() and r["share"] == self._share]
        stated = self._planner.scenario.attack
        for row in sorted(own, key=lambda row: -row[self._metric]["mean"]):
            params = stated.params if stated and stated.behavior == row["attack"] else {}
            target.defaults.append(
                Attack(behavior=row["attack"], params=params, share=self._share, speed=row["speed"])
            )
        for attack in target.defaults[:_STARTS]:
            target.study.enqueue_trial(self._start(attack, disguised=False))
        # Disguises pay only together, so a search that adds one at a time would not get there.
        for attack in target.defaults[: _STARTS // 2]:
            target.study.enqueue_trial(self._start(attack, disguised=True))
        return target

    def _start(self, attack: Attack, *, disguised: bool) -> dict[str, Any]:
        cls = self._classes[str(attack.behavior)]
        space = {"speed": _SPEEDS, **search_space(cls)}
        usual = {"speed": 1.0} | {name: field.default for name, field in parameters(cls).items()}
        usual |= {"speed": attack.speed} if attack.speed != 1 else {}
        if disguised:
            usual |= {name: True for name, value in usual.items() if value is False}
            usual |= {"speed": max(space["speed"]), "honest_for": 10}
        start = {
            _dimension(name, values): usual[name]
            for name, values in space.items()
            if _spans(values, usual[name])
        }
        return {"attack": attack.behavior, "ally": _ALONE, **start}

    def _suggest(self, trial: optuna.Trial) -> Attack | None:
        name = trial.suggest_categorical("attack", self._names)
        own, allies = self._band(trial, name, ""), []
        # Half of the choices leave it alone.
        if len(self._names) > 1 and trial.suggest_categorical("ally", [_ALONE, "one"]) != _ALONE:
            other = trial.suggest_categorical("ally's attack", self._names)
            part: Any = _draw(trial, "ally's part", _PARTS)
            allies.append(Ally(**self._band(trial, other, "ally's "), part=part))
        attack = Attack(**own, share=self._share, allies=allies)
        try:
            bind_attack(attack, self._planner.registry)
        except KeyProblem:  # Ranges that are valid one by one may clash.
            return None
        return attack

    def _band(self, trial: optuna.Trial, name: str, whose: str) -> dict[str, Any]:
        space = search_space(self._classes[name])
        drawn = {
            key: _draw(trial, whose + _dimension(key, values), values)
            for key, values in {"speed": _SPEEDS, **space}.items()
        }
        speed = 1.0 if "speed" in space else drawn.pop("speed")
        return {"behavior": name, "params": drawn, "speed": speed}

    async def _round(self, name: str, targets: Sequence[_Target], size: int) -> None:
        asked = []
        for target in targets:
            for trial in [target.study.ask() for _ in range(size)]:
                if (attack := self._suggest(trial)) is None:
                    target.study.tell(trial, state=optuna.trial.TrialState.FAIL)
                else:
                    asked.append((target, attack, trial))
        pairs = [one[:2] for one in asked]
        found = await self._measure(name, "trials", 1, pairs)
        harms = [[series.mean(self._metric)] for _, series in found]
        for (target, _), (harm,) in zip(pairs, harms, strict=True):
            target.firsts.append(harm)
        again = [n for n, (target, _) in enumerate(pairs) if harms[n][0] >= target.bar]
        found = await self._measure(f"{name}-again", "again", 1, [pairs[n] for n in again])
        for number, (_, series) in zip(again, found, strict=True):
            harms[number].append(series.mean(self._metric))
        for (target, attack, trial), own in zip(asked, harms, strict=True):
            # The second seed may be a mild one, which must not put a trial behind those it beat.
            harm = statistics.fmean(own)
            target.study.tell(trial, max(harm, target.bar) if len(own) > 1 else harm)
            target.tried += [(harm, attack)] * (len(own) > 1)
            target.runs += len(own)

    async def _measure(
        self, name: str, seeds: str, replications: int, pairs: Sequence[tuple[_Target, Attack]]
    ) -> list[tuple[Cell, Series]]:
        if not pairs:
            return []
        changes: dict[str, Any] = {
            "seed": self._seed(seeds),
            "replications": replications,
            "log": False,
        }
        cells = [
            attrs.evolve(t.cell, scenario=attrs.evolve(t.cell.scenario, attack=attack, **changes))
            for t, attack in pairs
        ]
        cells = [attrs.evolve(cell, world={"trial": number}) for number, cell in enumerate(cells)]
        plan = self._planner.plan(cells, attrs.evolve(self._planner.scenario, **changes))
        found = {
            (s.world["trial"], s.requester): s for s in series_of(await self._step(name, plan))
        }
        return [
            (cells[n], found[n, target.key["requester"]]) for n, (target, _) in enumerate(pairs)
        ]

    async def _confirm(
        self, targets: Sequence[_Target], folder: Path | None
    ) -> list[dict[str, Any]]:
        """Choose among the finalists on new seeds, and report from yet others."""
        fresh = max(self._planner.scenario.replications, _LEAST_FRESH)
        finalists = [
            (target, attack)
            for target in targets
            for attack in (
                target.defaults[0],
                *(a for _, a in sorted(target.tried, key=lambda one: -one[0])[:_FINALISTS]),
            )
        ]
        heats = await self._measure("finalists", "finalists", fresh, finalists)
        pairs = []
        for target in targets:
            own = [n for n, (whose, _) in enumerate(finalists) if whose is target]
            best = max(own, key=lambda n: heats[n][1].mean(self._metric))
            pairs += [finalists[best], (target, target.defaults[0])]
        final = await self._measure("fresh", "fresh", fresh, pairs)
        found = []
        for number, target in enumerate(targets):
            (cell, tuned), (_, default) = final[2 * number : 2 * number + 2]
            attack = pairs[2 * number][1]
            found.append(
                {
                    **target.key,
                    "share": self._share,
                    "runs": target.runs,
                    "trials": len(target.firsts),
                    "attack": attack.behavior,
                    "params": attack.params,
                    "speed": attack.speed,
                    "allies": [attrs.asdict(ally) for ally in attack.allies],
                    "aim": self._aim,
                    **{metric: tuned.row()[metric] for metric in AIMS.values()},
                    "default_attack": target.defaults[0].behavior,
                    "default_speed": target.defaults[0].speed,
                    **{f"default_{metric}": default.row()[metric] for metric in AIMS.values()},
                    "extra_error": paired(tuned.values("error_rate"), default.values("error_rate")),
                    "scenario": _save(cell, target, number, folder) if folder else None,
                }
            )
        return found


def _save(cell: Cell, target: _Target, number: int, folder: Path) -> str:
    name = worst_name(number, target.key["requester"])
    comment = f"The worst attack found against {row_name(target.key)!a}, on its fresh seeds."
    return str(Inventory(folder).write(name, to_toml(to_plain(cell.scenario), comment).encode()))


def _dimension(name: str, values: list[Any]) -> str:
    """Attacks that declare the same parameter share what is learned about it."""
    return f"{name} {values}"


def _is_range(values: list[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def _spans(values: list[Any], value: Any) -> bool:
    if _is_range(values) and _is_range([value]):
        return bool(min(values) <= value <= max(values))
    return value in values


def _draw(trial: optuna.Trial, dimension: str, values: list[Any]) -> object:
    if not _is_range(values):
        return trial.suggest_categorical(dimension, values)
    if all(type(value) is int for value in values):
        return trial.suggest_int(dimension, min(values), max(values))
    return float(f"{trial.suggest_float(dimension, min(values), max(values)):.3g}")
