"""The attacks that the search chooses among, described as Optuna's parameters."""

from collections.abc import Sequence
from typing import Any

import optuna

from crowdsim.common.errors import KeyProblem
from crowdsim.common.json_types import Params
from crowdsim.common.parameters import parameters, search_space
from crowdsim.plugin_api.registry import Registry
from crowdsim.simulator.plugin_binding import bind_attack
from crowdsim.simulator.scenario.keys import Ally, Attack

#: The range of speeds for a behavior with no `speed` parameter of its own.
_SPEED_RANGE = [1.0, 20.0]
#: The range of the part of the cheating accounts that an ally may have.
_ALLY_PART_RANGE = [0.2, 0.8]
_NO_ALLY = "(none)"


class AttackSpace:
    """Every attack by one of these behaviors, alone or with one ally, at one share of accounts."""

    def __init__(self, registry: Registry, names: Sequence[str], share: float) -> None:
        self._registry, self._names, self._share = registry, list(names), share
        self._classes = {name: registry.find("behavior", name).cls for name in names}

    def starting_point(self, attack: Attack, *, disguised: bool) -> Params:
        """The parameters of an Optuna trial that repeats a default attack.

        A disguised one has every option switched on, is as fast as it can be, and begins honestly.
        """
        cls = self._classes[str(attack.behavior)]
        space = {"speed": _SPEED_RANGE, **search_space(cls)}
        start = {"speed": 1.0} | {name: field.default for name, field in parameters(cls).items()}
        start |= {"speed": attack.speed} if attack.speed != 1 else {}
        if disguised:
            start |= {name: True for name, value in start.items() if value is False}
            start |= {"speed": max(space["speed"]), "honest_for": 10}
        in_space = {
            _dimension(name, values): start[name]
            for name, values in space.items()
            if _contains(values, start[name])
        }
        return {"attack": attack.behavior, "ally": _NO_ALLY, **in_space}

    def suggest(self, trial: optuna.Trial) -> Attack | None:
        """The attack that Optuna draws for this trial, or None if it is not valid."""
        name = trial.suggest_categorical("attack", self._names)
        params, speed = self._suggest_params_and_speed(trial, name, "")
        allies = []
        # A dimension of its own, so that half of the choices have no ally.
        if len(self._names) > 1 and trial.suggest_categorical("ally", [_NO_ALLY, "one"]) == "one":
            ally = trial.suggest_categorical("ally's attack", self._names)
            part = _suggest_value(trial, "ally's part", _ALLY_PART_RANGE)
            ally_params, ally_speed = self._suggest_params_and_speed(trial, ally, "ally's ")
            allies.append(Ally(behavior=ally, params=ally_params, part=part, speed=ally_speed))
        attack = Attack(behavior=name, params=params, share=self._share, speed=speed, allies=allies)
        try:
            bind_attack(attack, self._registry)
        except KeyProblem:  # Ranges that are valid one by one may clash.
            return None
        return attack

    def _suggest_params_and_speed(
        self, trial: optuna.Trial, behavior: str, prefix: str
    ) -> tuple[Params, float]:
        space = search_space(self._classes[behavior])
        params = {
            name: _suggest_value(trial, prefix + _dimension(name, values), values)
            for name, values in {"speed": _SPEED_RANGE, **space}.items()
        }
        speed = 1.0 if "speed" in space else params.pop("speed")
        return params, speed


def _dimension(name: str, values: list[Any]) -> str:
    """Optuna's name for a parameter. Attacks that declare the same one share what is learned."""
    return f"{name} {values}"


def _is_range(values: list[Any]) -> bool:
    """Numbers stand for the range that they span. Any other values are a list of choices."""
    return all(type(value) in (int, float) for value in values)


def _contains(values: list[Any], value: Any) -> bool:
    if _is_range(values) and _is_range([value]):
        return bool(min(values) <= value <= max(values))
    return value in values


def _suggest_value(trial: optuna.Trial, dimension: str, values: list[Any]) -> Any:
    if not _is_range(values):
        return trial.suggest_categorical(dimension, values)
    if all(type(value) is int for value in values):
        return trial.suggest_int(dimension, min(values), max(values))
    return float(f"{trial.suggest_float(dimension, min(values), max(values)):.3g}")
