"""Algorithm 2 of Ho et al.: test each worker, learn task weights from a sample, then assign."""

import itertools
import math
from collections import Counter, deque

import attrs
import numpy as np

from crowdsim import Answer, Desk, Floats, Miss, Strategy, param
from crowdsim_strategies.gold import GoldShelf
from crowdsim_strategies.primal_dual.linear_program import solve
from crowdsim_strategies.primal_dual.shrinkage import shrunk

_PERTURBATION = 1e-3
#: The value of 2p - 1 assumed for a worker who could be given no gold of a type.
_UNTESTED_EDGE = 0.5
#: In making up a shortfall, evidence is not bought at more than this many times its best price.
_DEAREST_HELP = 10.0
_ANY, _NEARLY = 1e-9, 0.95


@attrs.define
class _Worker:
    price: float
    capacity: float
    tested: Counter[str] = attrs.field(factory=Counter)
    passed: Counter[str] = attrs.field(factory=Counter)
    #: By type, once testing is over: the vote's weight (2p - 1 with two options), and q.
    edge: dict[str, float] = attrs.field(factory=dict)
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

    _shelf: GoldShelf = attrs.field(init=False)
    _hired: dict[int, _Worker] = attrs.field(init=False, factory=dict)
    _sample: list[_Worker] = attrs.field(init=False, factory=list)
    _primaries: int = attrs.field(init=False, default=0)
    _weights: dict[str, float] = attrs.field(init=False, factory=dict)
    _tasks: dict[str, list[int]] = attrs.field(init=False, factory=dict)
    #: By task: the sum of q over answers planned or in; and those that are in, by worker.
    _planned: Floats = attrs.field(init=False)
    _answers: list[dict[int, int]] = attrs.field(init=False, factory=list)
    #: By type and worker: the edge that can be relied on. Emptied whenever another is tested.
    _trusted: dict[str, dict[int, float]] = attrs.field(init=False, factory=dict)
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
        self._shelf = GoldShelf(desk)
        self._need = self._full_need
        self._tasks = {name: [] for name in desk.types}
        for task in desk.tasks:
            self._tasks[desk.type_of(task)].append(task)
        self._planned, self._answers = np.zeros(len(desk.tasks)), [{} for _ in desk.tasks]
        if min(map(len, self._shelf.by_type.values())) < self.gold_per_type:
            desk.note(
                f"a task type has fewer gold tasks than gold_per_type = {self.gold_per_type}; add "
                "gold, since workers who cannot be tested are assumed to be equally good"
            )

    def worker_free(self, desk: Desk, worker: int) -> None:
        # One request at a time, so that a worker who leaves takes nothing with them.
        if worker not in self._hired:
            if len(self._hired) >= self._sample_size + self.workers:
                desk.pass_over(worker)
                return
            profile = desk.profile(worker)
            capacity = math.inf if profile.capacity is None else profile.capacity
            self._hired[worker] = _Worker(profile.price, capacity)
        hired = self._hired[worker]
        if not hired.edge:
            for name in desk.types:
                if hired.tested[name] < self.gold_per_type and self._shelf.ask(desk, worker, name):
                    hired.capacity -= 1
                    return
            self._admit(desk, worker)
        if hired.to_do:
            desk.ask(hired.to_do.popleft(), worker=worker)

    def _admit(self, desk: Desk, worker: int) -> None:
        hired, options = self._hired[worker], len(desk.options)
        self._trusted.clear()
        for name in desk.types:
            edge = _UNTESTED_EDGE
            if hired.tested[name]:
                edge = (options * hired.passed[name] / hired.tested[name] - 1) / (options - 1)
            hired.edge[name] = edge
            hired.quality[name] = edge**2 * (1 - _PERTURBATION * desk.rng.random())
        if len(self._sample) < self._sample_size:
            self._sample.append(hired)
            if len(self._sample) == self._sample_size:
                self._learn_weights(desk)
        else:
            self._primaries += 1
            self._plan(desk, worker)
            self._conclude_if_done(desk)

    def _learn_weights(self, desk: Desk) -> None:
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
        hired = self._hired[worker]
        values = {
            name: quality * self._weights[name] - hired.price
            for name, quality in hired.quality.items()
            if quality
        }
        for name in sorted(values, key=values.__getitem__, reverse=True):
            room = min(hired.capacity, len(desk.tasks)) - len(hired.to_do)
            if values[name] < 0 or room <= 0:
                break
            tasks = desk.rng.permutation(np.array(self._tasks[name], dtype=int))
            if self.top_up:
                tasks = tasks[self._planned[tasks] < self._full_need]
            neediest = tasks[np.argsort(self._planned[tasks], kind="stable")].tolist()
            possible = (task for task in neediest if desk.can_ask(task, worker))
            chosen = list(itertools.islice(possible, int(room)))
            self._planned[chosen] += hired.quality[name]
            hired.to_do.extend(chosen)
        self._outstanding += len(hired.to_do)

    def answered(self, desk: Desk, answer: Answer) -> None:
        hired, name = self._hired[answer.worker], desk.type_of(answer.task)
        if answer.gold:
            hired.tested[name] += 1
            hired.passed[name] += answer.label == desk.gold[answer.task]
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
                self._make_up(desk, self._full_need)
            elif all(self._answers):
                desk.stop()

    def idle(self, desk: Desk) -> None:
        """The paper's workers did not all come, or not all finish: let tested ones make it up."""
        short_of_workers = self._primaries < self.workers
        need = self._need if short_of_workers and self._need else _ANY
        self._make_up(desk, self._full_need if self.top_up else need)
        if self._outstanding and short_of_workers:
            desk.note(
                f"only {len(self._sample) + self._primaries:,} of the "
                f"{self._sample_size + self.workers:,} workers planned for were tested; "
                "the best of them were given the remaining work"
            )

    def _edges(self, desk: Desk, name: str, *, as_tested: bool) -> dict[int, float]:
        """The paper takes each worker's tests at face value, which flatters the lucky."""
        if as_tested:
            return {worker: hired.edge[name] for worker, hired in self._hired.items() if hired.edge}
        if name not in self._trusted:
            tests = {w: (h.edge[name], h.tested[name]) for w, h in self._hired.items() if h.edge}
            self._trusted[name] = shrunk(tests, len(desk.options))
        return self._trusted[name]

    def _make_up(self, desk: Desk, need: float) -> None:
        """Ask the best tested workers about the tasks that are short, or stop if none can help."""
        self._outstanding = 0
        for name, tasks in self._tasks.items():
            edges = self._edges(desk, name, as_tested=not self.top_up)
            helpers = self._helpers(edges)
            for task in tasks:
                expected = sum(edges[worker] ** 2 for worker in self._answers[task])
                for worker, is_good_value in helpers:
                    if expected >= need or (expected and not is_good_value):
                        break
                    if desk.can_ask(task, worker):
                        desk.ask(task, worker=worker)
                        expected += edges[worker] ** 2
                        self._outstanding += 1
        for hired in self._hired.values():
            hired.to_do.clear()
        if not self._outstanding:
            desk.stop()

    def _helpers(self, edges: dict[int, float]) -> list[tuple[int, bool]]:
        """Those of any use, the best value first, and whether each is worth the price."""
        dearness = {w: self._hired[w].price / edge**2 for w, edge in edges.items() if edge**2}
        paid = [value for value in dearness.values() if value]
        limit = _DEAREST_HELP * min(paid, default=0.0) if self.top_up else math.inf
        return [(w, dearness[w] <= limit) for w in sorted(dearness, key=dearness.__getitem__)]

    def finish(self, desk: Desk) -> None:
        short = []
        for name, tasks in self._tasks.items():
            edges = self._edges(desk, name, as_tested=False)
            shares = (sum(edges[w] ** 2 for w in self._answers[t]) / self._full_need for t in tasks)
            short += [share for share in shares if share < _NEARLY]
        if short:
            desk.note(
                f"{len(short):,} of the {len(desk.tasks):,} tasks fell short of the evidence that "
                f"epsilon = {self.epsilon:g} needs, with {np.mean(short):.0%} of it on average"
            )
        super().finish(desk)

    def best_label(self, desk: Desk, task: int) -> int | None:
        if not self._answers[task]:
            return None
        name, scores = desk.type_of(task), [0.0] * len(desk.options)
        trusted = self._edges(desk, name, as_tested=False) if self.top_up else None
        for worker, label in self._answers[task].items():
            scores[label] += trusted[worker] if trusted else self._hired[worker].edge[name]
        return desk.votes(task).argmax(scores)
