"""Tuning the attacks against each policy with Optuna, and measuring the winners on fresh seeds."""

import statistics
from collections.abc import Sequence
from typing import cast

import attrs
import optuna

from crowdsim.common.seeds import Seeds
from crowdsim.common.statistics import known_mean
from crowdsim.experiments.metrics.comparison import paired
from crowdsim.experiments.metrics.series import RowKey, Series, row_name
from crowdsim.experiments.results.file_inventory import Inventory
from crowdsim.experiments.results.file_names import worst_name
from crowdsim.experiments.runs.run import Cell
from crowdsim.experiments.stress.attack_grid import stated_params
from crowdsim.experiments.stress.attack_space import AttackSpace
from crowdsim.experiments.stress.findings import AIMS, AllySettings, StressRow, TunedAttack
from crowdsim.experiments.stress.follow_up_runs import FollowUpRunner
from crowdsim.simulator.scenario.keys import Attack, Scenario
from crowdsim.simulator.scenario.loading import to_plain
from crowdsim.simulator.scenario.toml_writer import to_toml

#: Fixed, so that the optimiser sees results in the same order on any number of cores.
_TRIALS_PER_BATCH = 4
_MAX_RUNS_PER_TRIAL = 2
#: A trial gets its second run only if its first is among this share of the most harmful so far.
_PROMISING_SHARE = 0.3
#: How many of the default attacks the search starts from.
_STARTING_POINTS = 4
#: How many of the best trials are compared again, and in at least how many replications.
_FINALISTS, _MIN_FRESH_REPLICATIONS = 3, 5


@attrs.define(eq=False)
class _PolicySearch:
    """The state of the search against one policy. An attack's harm is the metric aimed at."""

    #: The policy's clean cell.
    cell: Cell
    key: RowKey
    #: The default attacks, the most harmful first.
    defaults: list[Attack]
    study: optuna.Study
    #: The attacks that had a second run, with their mean harm.
    promising: list[tuple[float, Attack]] = attrs.field(factory=list)
    #: The harm in each trial's first run.
    first_harms: list[float] = attrs.field(factory=list)
    runs: int = 0

    @property
    def second_run_threshold(self) -> float:
        """The harm in its first run that earns a trial a second."""
        harms = sorted(self.first_harms, reverse=True)
        return harms[int(_PROMISING_SHARE * (len(harms) - 1))]

    def finalists(self) -> list[Attack]:
        """The most harmful default attack, and the most harmful of the trials."""
        ranked = sorted(self.promising, key=lambda pair: -pair[0])
        return [self.defaults[0], *(attack for _, attack in ranked[:_FINALISTS])]


class AttackSearch:
    """The search for the most harmful attack on each policy, at one share of the accounts."""

    def __init__(
        self, runner: FollowUpRunner, names: Sequence[str], share: float, aim: str
    ) -> None:
        self._runner, self._scenario = runner, runner.planner.scenario
        self._share, self._aim, self._metric = share, aim, AIMS[aim]
        self._space = AttackSpace(runner.planner.registry, names, share)

    async def run(
        self, clean_cells: Sequence[Cell], rows: Sequence[StressRow], max_runs: int
    ) -> list[TunedAttack]:
        """Search with up to `max_runs` runs for each policy, starting from the grid's `rows`."""
        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        try:
            policies = [
                self._start(cell, {"requester": requester.name, "point": point}, rows)
                for cell in clean_cells
                for requester, point in zip(cell.scenario.requesters, cell.points, strict=True)
            ]
            policies = [policy for policy in policies if policy.defaults]
            trials = max_runs // _MAX_RUNS_PER_TRIAL
            for number, done in enumerate(range(0, trials, _TRIALS_PER_BATCH)):
                size = min(_TRIALS_PER_BATCH, trials - done)
                await self._run_batch(f"round-{number:03d}", policies, size)
        finally:
            optuna.logging.set_verbosity(verbosity)
        return await self._confirm(policies)

    def _seed(self, purpose: str) -> int:
        return Seeds(self._scenario.seed, 0).number("search", purpose) % 2**31

    def _start(self, cell: Cell, key: RowKey, rows: Sequence[StressRow]) -> _PolicySearch:
        """A study whose first trials are the default attacks that harmed this policy most."""
        sampler = optuna.samplers.TPESampler(seed=self._seed("sampler"), n_startup_trials=12)
        study = optuna.create_study(direction="maximize", sampler=sampler)
        wanted = (key["requester"], key["point"], self._share)
        attacked = [row for row in rows if (row["requester"], row["point"], row["share"]) == wanted]
        defaults = [
            Attack(
                behavior=name,
                params=stated_params(self._scenario, name),
                share=self._share,
                speed=row["speed"],
            )
            for row in sorted(attacked, key=lambda row: -known_mean(row[self._metric]))
            if (name := row["attack"])
        ]
        for attack in defaults[:_STARTING_POINTS]:
            study.enqueue_trial(self._space.starting_point(attack, disguised=False))
        # Disguises pay only together, so a search that adds one at a time would not get there.
        for attack in defaults[: _STARTING_POINTS // 2]:
            study.enqueue_trial(self._space.starting_point(attack, disguised=True))
        return _PolicySearch(cell, key, defaults, study)

    async def _run_batch(self, step: str, policies: Sequence[_PolicySearch], size: int) -> None:
        """Run `size` new trials against each policy, and the promising ones a second time."""
        trials, pairs = [], []
        for policy in policies:
            for trial in [policy.study.ask() for _ in range(size)]:
                if (attack := self._space.suggest(trial)) is None:
                    policy.study.tell(trial, state=optuna.trial.TrialState.FAIL)
                else:
                    trials.append(trial)
                    pairs.append((policy, attack))
        first_runs = await self._measure(step, "trials", 1, pairs)
        harms = [[series.mean(self._metric)] for series in first_runs]
        for (policy, _), (harm,) in zip(pairs, harms, strict=True):
            policy.first_harms.append(harm)
        again = [
            n for n, (policy, _) in enumerate(pairs) if harms[n][0] >= policy.second_run_threshold
        ]
        second_runs = await self._measure(f"{step}-again", "again", 1, [pairs[n] for n in again])
        for number, series in zip(again, second_runs, strict=True):
            harms[number].append(series.mean(self._metric))
        for trial, (policy, attack), trial_harms in zip(trials, pairs, harms, strict=True):
            harm = statistics.fmean(trial_harms)
            policy.runs += len(trial_harms)
            if len(trial_harms) > 1:
                policy.promising.append((harm, attack))
                # The second seed may be a mild one, which must not put it behind those it beat.
                harm = max(harm, policy.second_run_threshold)
            policy.study.tell(trial, harm)

    async def _confirm(self, policies: Sequence[_PolicySearch]) -> list[TunedAttack]:
        """Choose among the finalists on new seeds, and measure the winners on yet others."""
        replications = max(self._scenario.replications, _MIN_FRESH_REPLICATIONS)
        finalists = [(policy, attack) for policy in policies for attack in policy.finalists()]
        measured = await self._measure("finalists", "finalists", replications, finalists)
        pairs = []
        for policy in policies:
            numbers = [n for n, (attacked, _) in enumerate(finalists) if attacked is policy]
            best = max(numbers, key=lambda n: measured[n].mean(self._metric))
            pairs += [finalists[best], (policy, policy.defaults[0])]
        fresh = await self._measure("fresh", "fresh", replications, pairs)
        results = []
        for number, (policy, attack) in enumerate(pairs[::2]):
            scenario = self._attacked_cell(policy, attack, "fresh", replications).scenario
            saved_as = self._save(scenario, policy.key, number)
            tuned, default = fresh[2 * number : 2 * number + 2]
            results.append(self._result(policy, attack, tuned, default, saved_as))
        return results

    async def _measure(
        self,
        step: str,
        seed_purpose: str,
        replications: int,
        pairs: Sequence[tuple[_PolicySearch, Attack]],
    ) -> list[Series]:
        """Run each attack against its policy. Steps with the same `seed_purpose` share seeds."""
        trials = [
            (
                self._attacked_cell(policy, attack, seed_purpose, replications),
                policy.key["requester"],
            )
            for policy, attack in pairs
        ]
        scenario = self._reseeded(self._scenario, seed_purpose, replications)
        return await self._runner.measure(step, trials, scenario)

    def _attacked_cell(
        self, policy: _PolicySearch, attack: Attack, seed_purpose: str, replications: int
    ) -> Cell:
        scenario = self._reseeded(policy.cell.scenario, seed_purpose, replications)
        return attrs.evolve(policy.cell, scenario=attrs.evolve(scenario, attack=attack))

    def _reseeded(self, scenario: Scenario, seed_purpose: str, replications: int) -> Scenario:
        seed = self._seed(seed_purpose)
        return attrs.evolve(scenario, seed=seed, replications=replications, log=False)

    def _save(self, scenario: Scenario, policy: RowKey, number: int) -> str | None:
        """Write the scenario of a policy's worst attack, if results are stored. Gives its path."""
        if (store := self._runner.store) is None:
            return None
        comment = f"The worst attack found against {row_name(policy)!a}, on its fresh seeds."
        content = to_toml(to_plain(scenario), comment).encode()
        return str(Inventory(store.folder).write(worst_name(number, policy["requester"]), content))

    def _result(
        self,
        policy: _PolicySearch,
        attack: Attack,
        tuned: Series,
        default: Series,
        saved_as: str | None,
    ) -> TunedAttack:
        tuned_row, default_row = tuned.row(), default.row()
        return {
            "requester": policy.key["requester"],
            "point": policy.key["point"],
            "share": self._share,
            "runs": policy.runs,
            "trials": len(policy.first_harms),
            "attack": str(attack.behavior),
            "params": attack.params,
            "speed": attack.speed,
            "allies": [cast(AllySettings, attrs.asdict(ally)) for ally in attack.allies],
            "aim": self._aim,
            "error_rate": tuned_row["error_rate"],
            "cost": tuned_row["cost"],
            "duration": tuned_row["duration"],
            "default_attack": str(policy.defaults[0].behavior),
            "default_speed": policy.defaults[0].speed,
            "default_error_rate": default_row["error_rate"],
            "default_cost": default_row["cost"],
            "default_duration": default_row["duration"],
            "extra_error": paired(tuned.values("error_rate"), default.values("error_rate")),
            "scenario": saved_as,
        }
