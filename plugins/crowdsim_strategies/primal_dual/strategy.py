"""Algorithm 2 of Ho et al.: test each worker, learn task weights from a sample, then assign."""

import itertools
import math
from collections import Counter, deque

import attrs
import numpy as np

from crowdsim import Answer, Desk, Floats, Miss, Strategy, param
from crowdsim_strategies.primal_dual.linear_program import solve
from crowdsim_strategies.primal_dual.shrinkage import shrunk_skills
from crowdsim_strategies.shared.gold_assignment import GoldAssigner

#: Each q is lowered at random by up to this share, to break ties.
_PERTURBATION = 1e-3
#: The skill (2p - 1, with two options) assumed of a worker who could be given no gold of a type.
_UNTESTED_SKILL = 0.5
#: In making up a shortfall, evidence is not bought at more than this many times its best price.
_MAX_PRICE_RATIO = 10.0
#: A need that any useful answer meets.
_TOKEN_NEED = 1e-9
#: A task is reported as short if it has less than this share of the evidence that it needs.
_NEARLY_ENOUGH = 0.95


@attrs.define
class _HiredWorker:
    """A worker who is being tested or has been, and the tasks that are planned for them."""

    price: float
    capacity: float
    tested: Counter[str] = attrs.field(factory=Counter)
    passed: Counter[str] = attrs.field(factory=Counter)
    #: By type, once testing is over: their skill, which weighs their vote, and its square, q.
    skill: dict[str, float] = attrs.field(factory=dict)
    quality: dict[str, float] = attrs.field(factory=dict)
    to_do: deque[int] = attrs.field(factory=deque)


@attrs.define
class PrimalDual(Strategy):
    """Test workers on gold tasks, then give each the task types they do best (Ho et al. 2013)."""

    epsilon: float = param(0.05, above=0, below=1, search=(0.4, 0.2, 0.05, 0.01))
    workers: int = param(100, at_least=1, at_most=10_000_000)
    gamma: float = param(0.3, above=0, at_most=1)
    gold_per_type: int = param(10, at_least=1)
    top_up: bool = True

    _gold: GoldAssigner = attrs.field(init=False)
    _hired: dict[int, _HiredWorker] = attrs.field(init=False, factory=dict)
    #: The first workers, from whom the task weights are learned; and how many have come since.
    _sample: list[_HiredWorker] = attrs.field(init=False, factory=list)
    _primaries: int = attrs.field(init=False, default=0)
    _weights: dict[str, float] = attrs.field(init=False, factory=dict)
    _tasks: dict[str, list[int]] = attrs.field(init=False, factory=dict)
    #: By task: the sum of q over the answers planned or given; and the labels given, by worker.
    _planned: Floats = attrs.field(init=False)
    _answers: list[dict[int, int]] = attrs.field(init=False, factory=list)
    #: By type and worker: the shrunk skill. This cache is emptied whenever another is tested.
    _shrunk_skills: dict[str, dict[int, float]] = attrs.field(init=False, factory=dict)
    _outstanding: int = attrs.field(init=False, default=0)
    #: What the sample showed to be feasible, which may be less than `_full_need`.
    _need: float = attrs.field(init=False, default=0.0)

    @property
    def _full_need(self) -> float:
        """C: the sum of q that bounds a task's error by epsilon."""
        return 2 * math.log(1 / self.epsilon)

    @property
    def _sample_size(self) -> int:
        return max(1, round(self.gamma * self.workers))

    def yardsticks(self) -> dict[str, dict[str, float | None]]:
        return {"offline-optimum": {"epsilon": self.epsilon}}

    def start(self, desk: Desk) -> None:
        self._gold = GoldAssigner(desk)
        self._need = self._full_need
        self._tasks = {task_type: [] for task_type in desk.types}
        for task in desk.tasks:
            self._tasks[desk.type_of(task)].append(task)
        self._planned, self._answers = np.zeros(len(desk.tasks)), [{} for _ in desk.tasks]
        self._gold.note_shortage(desk, "gold_per_type", self.gold_per_type)

    def worker_free(self, desk: Desk, worker: int) -> None:
        # One request at a time, so that a worker who leaves takes nothing with them.
        if worker not in self._hired:
            if len(self._hired) >= self._sample_size + self.workers:
                desk.pass_over(worker)
                return
            profile = desk.profile(worker)
            capacity = math.inf if profile.capacity is None else profile.capacity
            self._hired[worker] = _HiredWorker(profile.price, capacity)
        hired = self._hired[worker]
        if not hired.skill:
            for task_type in desk.types:
                if hired.tested[task_type] < self.gold_per_type and self._gold.ask(
                    desk, worker, task_type
                ):
                    hired.capacity -= 1
                    return
            self._finish_testing(desk, worker)
        if hired.to_do:
            desk.ask(hired.to_do.popleft(), worker=worker)

    def _finish_testing(self, desk: Desk, worker: int) -> None:
        """Score a worker whose tests are over, and add them to the sample or plan their tasks."""
        hired, options = self._hired[worker], len(desk.options)
        self._shrunk_skills.clear()
        for task_type in desk.types:
            skill = _UNTESTED_SKILL
            if hired.tested[task_type]:
                skill = (options * hired.passed[task_type] / hired.tested[task_type] - 1) / (
                    options - 1
                )
            hired.skill[task_type] = skill
            hired.quality[task_type] = skill**2 * (1 - _PERTURBATION * desk.rng.random())
        if len(self._sample) < self._sample_size:
            self._sample.append(hired)
            if len(self._sample) == self._sample_size:
                self._learn_weights(desk)
        else:
            self._primaries += 1
            self._plan(desk, worker)
            self._conclude_if_done(desk)

    def _learn_weights(self, desk: Desk) -> None:
        """Solve the assignment program for the sample, whose duals are the task weights."""
        share = len(self._sample) / self.workers
        solution = solve(
            np.array([list(hired.quality.values()) for hired in self._sample]),
            np.array([hired.price for hired in self._sample]),
            np.array([min(hired.capacity, len(desk.tasks)) for hired in self._sample]),
            np.array([len(tasks) for tasks in self._tasks.values()], dtype=float),
            share * self._need,
        )
        self._weights = dict(zip(desk.types, solution.weights.tolist(), strict=True))
        if solution.need < share * self._need:
            self._need = solution.need / share
            desk.note(
                f"the sampled workers cannot reach epsilon = {self.epsilon:g}; "
                f"that error bound is relaxed to {math.exp(-self._need / 2):.3g}"
            )

    def _plan(self, desk: Desk, worker: int) -> None:
        """Plan the worker's tasks, from the types on which they are worth their price."""
        hired = self._hired[worker]
        values = {
            task_type: quality * self._weights[task_type] - hired.price
            for task_type, quality in hired.quality.items()
            if quality
        }
        for task_type in sorted(values, key=values.__getitem__, reverse=True):
            room = min(hired.capacity, len(desk.tasks)) - len(hired.to_do)
            if values[task_type] < 0 or room <= 0:
                break
            tasks = desk.rng.permutation(np.array(self._tasks[task_type], dtype=int))
            if self.top_up:
                tasks = tasks[self._planned[tasks] < self._full_need]
            neediest = tasks[np.argsort(self._planned[tasks], kind="stable")].tolist()
            possible = (task for task in neediest if desk.can_ask(task, worker))
            chosen = list(itertools.islice(possible, int(room)))
            self._planned[chosen] += hired.quality[task_type]
            hired.to_do.extend(chosen)
        self._outstanding += len(hired.to_do)

    def answered(self, desk: Desk, answer: Answer) -> None:
        hired, task_type = self._hired[answer.worker], desk.type_of(answer.task)
        if answer.gold:
            hired.tested[task_type] += 1
            hired.passed[task_type] += answer.label == desk.gold[answer.task]
            return
        self._answers[answer.task][answer.worker] = answer.label
        self._outstanding -= 1
        self._conclude_if_done(desk)

    def missed(self, desk: Desk, miss: Miss) -> None:
        if miss.worker is not None and miss.task not in desk.gold:
            self._planned[miss.task] -= self._hired[miss.worker].quality[desk.type_of(miss.task)]
            self._outstanding -= 1
            self._conclude_if_done(desk)

    def _conclude_if_done(self, desk: Desk) -> None:
        if self._primaries == self.workers and not self._outstanding:
            if self.top_up:
                self._make_up_shortfall(desk, self._full_need)
            elif all(self._answers):
                desk.stop()

    def idle(self, desk: Desk) -> None:
        """The paper's workers did not all come, or not all finish: let tested ones make it up."""
        short_of_workers = self._primaries < self.workers
        need = self._need if short_of_workers and self._need else _TOKEN_NEED
        self._make_up_shortfall(desk, self._full_need if self.top_up else need)
        if self._outstanding and short_of_workers:
            desk.note(
                f"only {len(self._sample) + self._primaries:,} of the "
                f"{self._sample_size + self.workers:,} workers planned for were tested; "
                "the best of them were given the remaining work"
            )

    def _skills(self, desk: Desk, task_type: str, *, as_tested: bool) -> dict[int, float]:
        """Each tested worker's skill on a task type, either as tested or shrunk toward the mean.

        The paper takes the tests at face value, which flatters the lucky.
        """
        if as_tested:
            return {
                worker: hired.skill[task_type]
                for worker, hired in self._hired.items()
                if hired.skill
            }
        if task_type not in self._shrunk_skills:
            tests = {
                w: (h.skill[task_type], h.tested[task_type])
                for w, h in self._hired.items()
                if h.skill
            }
            self._shrunk_skills[task_type] = shrunk_skills(tests, len(desk.options))
        return self._shrunk_skills[task_type]

    def _make_up_shortfall(self, desk: Desk, need: float) -> None:
        """Ask the best tested workers about the tasks that are short, or stop if none can help."""
        self._outstanding = 0
        for task_type, tasks in self._tasks.items():
            skills = self._skills(desk, task_type, as_tested=not self.top_up)
            workers_by_value = self._workers_by_value(skills)
            for task in tasks:
                expected = sum(skills[worker] ** 2 for worker in self._answers[task])
                for worker, is_good_value in workers_by_value:
                    if expected >= need or (expected and not is_good_value):
                        break
                    if desk.can_ask(task, worker):
                        desk.ask(task, worker=worker)
                        expected += skills[worker] ** 2
                        self._outstanding += 1
        for hired in self._hired.values():
            hired.to_do.clear()
        if not self._outstanding:
            desk.stop()

    def _workers_by_value(self, skills: dict[int, float]) -> list[tuple[int, bool]]:
        """The workers of any use, the best value first, and whether each is worth the price."""
        unit_costs = {w: self._hired[w].price / skill**2 for w, skill in skills.items() if skill**2}
        paid = [value for value in unit_costs.values() if value]
        limit = _MAX_PRICE_RATIO * min(paid, default=0.0) if self.top_up else math.inf
        return [(w, unit_costs[w] <= limit) for w in sorted(unit_costs, key=unit_costs.__getitem__)]

    def finish(self, desk: Desk) -> None:
        short = []
        for task_type, tasks in self._tasks.items():
            skills = self._skills(desk, task_type, as_tested=False)
            shares = (
                sum(skills[w] ** 2 for w in self._answers[t]) / self._full_need for t in tasks
            )
            short += [share for share in shares if share < _NEARLY_ENOUGH]
        if short:
            desk.note(
                f"{len(short):,} of the {len(desk.tasks):,} tasks fell short of the evidence that "
                f"epsilon = {self.epsilon:g} needs, with {np.mean(short):.0%} of it on average"
            )
        super().finish(desk)

    def best_label(self, desk: Desk, task: int) -> int | None:
        if not self._answers[task]:
            return None
        task_type, scores = desk.type_of(task), [0.0] * len(desk.options)
        trusted = self._skills(desk, task_type, as_tested=False) if self.top_up else None
        for worker, label in self._answers[task].items():
            scores[label] += trusted[worker] if trusted else self._hired[worker].skill[task_type]
        return desk.votes(task).argmax(scores)
