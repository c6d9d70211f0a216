"""CrowdSelect in a market where workers come, go and drop tasks."""

import bisect
import itertools
import math
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from typing import Literal

import attrs

from crowdsim import Answer, Desk, Miss, Strategy, param
from crowdsim_strategies.crowdselect import fusion, selection
from crowdsim_strategies.crowdselect.fusion import Ballot
from crowdsim_strategies.crowdselect.parallel_teams import (
    ALWAYS_TESTED,
    ENOUGH_ONLINE,
    STANDS_OUT,
    Bench,
)
from crowdsim_strategies.crowdselect.prediction import Record, as_if_binary, best_threshold
from crowdsim_strategies.crowdselect.selection import Candidate, Selector
from crowdsim_strategies.gold import GoldShelf

# Real work starts once this share of the workers met so far has finished the pre-screen.
_SCREENED_SHARE = 0.9
#: The error rate, with two options, assumed for a worker who could be given no gold.
_UNTESTED_ERROR = 0.25
_LEAST_OPEN = 5
#: Money that the predictable workers leave over goes to those with at most this error rate.
_WORTH_A_TRY = 0.45


def _distance(entry: Candidate, options: int) -> float:
    """From chance."""
    return abs(as_if_binary(entry.error_rate, options) - 0.5)


@attrs.define
class _Worker:
    price: float
    records: dict[str, Record]
    #: By type: this worker's entry in the ranking, once the pre-screen is over.
    entries: dict[str, Candidate] = attrs.field(factory=dict)
    #: By type: gold answers given, and the last round of periodic tests they were asked in.
    gold_answers: Counter[str] = attrs.field(factory=Counter)
    last_test: Counter[str] = attrs.field(factory=Counter)
    #: Set when a request found them away, until they are next seen.
    absent: bool = False


@attrs.define
class _OpenTask:
    money: float
    ballots: list[Ballot] = attrs.field(factory=list)


@attrs.define
class CrowdSelect(Strategy):
    """Predict each worker's error rate, and hire the best value for money (Qiu et al. 2016)."""

    task_budget: float = param(5.0, above=0, at_most=1e12, search=(3, 5, 7, 9), in_prices=True)
    prescreen: int = param(10, at_least=0)
    gold_every: int = param(50, at_least=1)
    window: int = param(40, at_least=1, at_most=1_000_000)
    gamma_low: float | None = param(None, at_least=0, at_most=0.5)
    predictor: Literal["arma", "window"] = "arma"
    selector: Selector = "crowdselect"
    fusion: Literal["weighted", "bayesian"] = "weighted"
    parallel: int | None = param(None, at_least=1)
    replace_missed: bool = True
    self_scoring: bool = False

    _shelf: GoldShelf = attrs.field(init=False)
    _bench: Bench = attrs.field(init=False, factory=Bench)
    #: Whether to work with as many teams as the market offers.
    _spreads: bool = attrs.field(init=False, default=False)
    _has_had_enough: bool = attrs.field(init=False, default=False)
    _workers: dict[int, _Worker] = attrs.field(init=False, factory=dict)
    _screening: dict[int, None] = attrs.field(init=False, factory=dict)
    _rankings: dict[str, list[Candidate]] = attrs.field(init=False, factory=dict)
    _cheapest: float = attrs.field(init=False, default=math.inf)
    #: None until real work starts.
    _threshold: float | None = attrs.field(init=False, default=None)
    _waiting: deque[int] = attrs.field(init=False, factory=deque)
    _unstaffed: list[int] = attrs.field(init=False, factory=list)
    _open: dict[int, _OpenTask] = attrs.field(init=False, factory=dict)
    _done: Counter[str] = attrs.field(init=False, factory=Counter)
    _class_counts: list[float] = attrs.field(init=False, factory=list)

    def yardsticks(self) -> dict[str, dict[str, float | None]]:
        return {"selection-bound": {"task_budget": self.task_budget}}

    def start(self, desk: Desk) -> None:
        self._shelf = GoldShelf(desk)
        # On a trace, each worker can do tasks that the others cannot.
        is_open_market = desk.qualified(0) is None
        self._spreads = self.parallel is None and self.selector == "crowdselect" and is_open_market
        self._waiting = deque(desk.tasks)
        self._rankings = {name: [] for name in desk.types}
        self._class_counts = [0.0] * len(desk.options)
        if min(map(len, self._shelf.by_type.values())) < self.prescreen:
            desk.note(
                f"a task type has fewer gold tasks than prescreen = {self.prescreen}; add gold, "
                "since workers who cannot be tested are assumed to be equally good"
            )

    # Testing workers

    def worker_free(self, desk: Desk, worker: int) -> None:
        if worker not in self._workers:
            if self._spreads and not self._admits(desk, worker):
                return
            use_arma = self.predictor == "arma"
            records = {name: Record(self.window, use_arma=use_arma) for name in desk.types}
            self._workers[worker] = _Worker(desk.profile(worker).price, records)
            self._screening[worker] = None
        known = self._workers[worker]
        returned, known.absent = known.absent, False
        if worker not in self._screening:
            for name in desk.types:
                self._retest(desk, worker, name)
            if not returned and self._threshold is not None:
                return
        elif known.price > self.task_budget + 1e-9:
            del self._screening[worker]  # Never affordable, so not worth testing.
        elif any(
            known.gold_answers[name] < self.prescreen and self._shelf.ask(desk, worker, name)
            for name in desk.types
        ):
            return
        else:
            self._enlist(desk, worker)
        if self._threshold is None and self._screening_has_calmed(desk):
            self._begin(desk)
        self._open_tasks(desk)

    def _admits(self, desk: Desk, worker: int) -> bool:
        """Tests cost money, so in a large market they end once enough workers have stood out."""
        if len(self._workers) < ALWAYS_TESTED:
            return True
        options, proven, in_test = len(desk.options), 0, 0
        for other in filter(self._workers.__contains__, desk.online):
            in_test += other in self._screening
            if desk.profile(other).capacity is None:
                entries = self._workers[other].entries.values()
                proven += any(_distance(entry, options) >= STANDS_OUT for entry in entries)
        if proven >= ENOUGH_ONLINE:
            self._has_had_enough = True
            desk.pass_over(worker)
        return proven < ENOUGH_ONLINE and in_test < ALWAYS_TESTED

    def _enlist(self, desk: Desk, worker: int) -> None:
        del self._screening[worker]
        known = self._workers[worker]
        self._cheapest = min(self._cheapest, known.price)
        for name in desk.types:
            known.last_test[name] = self._done[name] // self.gold_every
            self._rerank(desk, worker, name)
        if desk.qualified(0) is None:  # On a trace, one newcomer helps few tasks.
            self._waiting.extend(self._unstaffed)
            self._unstaffed.clear()

    def _screening_has_calmed(self, desk: Desk) -> bool:
        if desk.now == 0 or (len(self._workers) < len(desk.online) and not self._has_had_enough):
            return False
        if len(self._screening) <= (1 - _SCREENED_SHARE) * len(self._workers):
            return True
        return not any(worker in desk.online for worker in self._screening)

    def _begin(self, desk: Desk) -> None:
        self._threshold = self.gamma_low
        if self.selector != "crowdselect":
            self._threshold = 0.5  # Leaving out erratic workers is CrowdSelect's own idea.
        elif self.gamma_low is None:
            screened = [known for known in self._workers.values() if known.entries]
            records = [record for known in screened for record in known.records.values()]
            self._threshold = best_threshold(records, len(desk.options))

    def _retest(self, desk: Desk, worker: int, name: str) -> None:
        known, due = self._workers[worker], self._done[name] // self.gold_every
        if known.entries and known.last_test[name] < due:
            known.last_test[name] = due
            self._shelf.ask(desk, worker, name)

    def _rerank(self, desk: Desk, worker: int, name: str) -> None:
        known, ranking, options = self._workers[worker], self._rankings[name], len(desk.options)
        if name in known.entries:
            del ranking[bisect.bisect_left(ranking, known.entries[name])]
        record = known.records[name]
        rate = record.error_rate() if record.recent else _UNTESTED_ERROR / as_if_binary(1, options)
        rank = selection.rank(self.selector, rate, known.price, options)
        known.entries[name] = Candidate(rank, worker, rate, known.price)
        bisect.insort(ranking, known.entries[name])

    # Staffing tasks

    def _open_tasks(self, desk: Desk) -> None:
        while self._threshold is not None and self._waiting:
            task, team = self._waiting[0], []
            if self._spreads:
                online = self._candidates(desk, task, self._threshold, online=True)
                team = self._bench.team(online, self.task_budget, self._cheapest)
            if not team and len(self._open) >= (self.parallel or _LEAST_OPEN):
                return
            self._open[self._waiting.popleft()] = _OpenTask(self.task_budget)
            self._hire(desk, task, team)
            self._staff(desk, task)
            self._close_if_answered(desk, task)

    def _staff(self, desk: Desk, task: int) -> None:
        """Spend what is left of the task's budget: on workers who are online first, then on others.

        Workers near chance are taken only when the task would otherwise get nobody.
        """
        assert self._threshold is not None
        job, options = self._open[task], len(desk.options)
        # A short pre-screen tells only the very best from chance, and they may be too few.
        tiers = [self._threshold, *[_WORTH_A_TRY] * (self.gamma_low is None), None]
        for threshold, online in itertools.product(tiers, (True, False)):
            if job.money + 1e-9 < self._cheapest:
                return
            if threshold is None and (job.ballots or desk.pending(task)):
                return
            ranked = self._candidates(
                desk, task, 0.5 if threshold is None else threshold, online=online
            )
            if threshold == _WORTH_A_TRY:
                ranked = (one for one in ranked if as_if_binary(one.error_rate, options) < 0.5)
            chosen = selection.select(
                self.selector, ranked, job.money, self._cheapest, options, desk.rng
            )
            self._hire(desk, task, chosen)
            if chosen and self.selector == "jury":
                return  # A jury must stay odd.

    def _hire(self, desk: Desk, task: int, team: Iterable[Candidate]) -> None:
        for entry in team:
            self._open[task].money -= entry.price
            self._bench.held[entry.worker] += 1
            desk.ask(task, worker=entry.worker)

    def _candidates(
        self, desk: Desk, task: int, threshold: float, *, online: bool
    ) -> Iterator[Candidate]:
        least, options = 0.5 - threshold - 1e-9, len(desk.options)
        return (
            entry
            for entry in self._ranked(desk, task)
            if (entry.worker in desk.online) == online
            and _distance(entry, options) >= least
            and not self._workers[entry.worker].absent
            and desk.can_ask(task, entry.worker)
        )

    def _ranked(self, desk: Desk, task: int) -> Iterable[Candidate]:
        name, qualified = desk.type_of(task), desk.qualified(task)
        if qualified is None:
            return self._rankings[name]
        known = (self._workers[worker] for worker in qualified if worker in self._workers)
        return sorted(worker.entries[name] for worker in known if worker.entries)

    def answered(self, desk: Desk, answer: Answer) -> None:
        known, name = self._workers[answer.worker], desk.type_of(answer.task)
        record = known.records[name]
        if answer.gold:
            known.gold_answers[name] += 1
            truth = desk.gold[answer.task]
            record.add(truth, answer.label, answer.label != truth)
            if known.entries:
                self._rerank(desk, answer.worker, name)
            return
        self._bench.held[answer.worker] -= 1
        ballot = Ballot(answer.worker, answer.label, known.entries[name].error_rate, record)
        self._open[answer.task].ballots.append(ballot)
        self._close_if_answered(desk, answer.task)
        self._open_tasks(desk)

    def missed(self, desk: Desk, miss: Miss) -> None:
        if miss.worker is None:
            return
        known = self._workers[miss.worker]
        known.absent |= miss.reason == "unavailable" and miss.worker not in desk.online
        if miss.task in self._open:
            self._bench.held[miss.worker] -= 1
            if self.replace_missed:
                self._open[miss.task].money += known.price
                self._staff(desk, miss.task)
            self._close_if_answered(desk, miss.task)
            self._open_tasks(desk)

    def _close_if_answered(self, desk: Desk, task: int) -> None:
        if desk.pending(task):
            return
        label, name = self.best_label(desk, task), desk.type_of(task)
        ballots = self._open.pop(task).ballots
        if label is None:
            self._unstaffed.append(task)
            return
        desk.decide(task, label)
        self._learn(desk, name, label, ballots)
        self._done[name] += 1
        due, rest = divmod(self._done[name], self.gold_every)
        if not rest and due <= len(self._shelf.by_type[name]) and self._waiting:
            for worker in desk.online:
                if worker in self._workers:
                    self._retest(desk, worker, name)

    def _learn(self, desk: Desk, name: str, label: int, ballots: list[Ballot]) -> None:
        """The fused label is partly a worker's own answer, so it counts as far as it is sure."""
        options = len(desk.options)
        if self.self_scoring:
            chances = [float(option == label) for option in range(options)]
        elif len(ballots) > 1:
            chances = fusion.posterior(self._fused(ballots))
        else:
            return
        self._class_counts = [n + p for n, p in zip(self._class_counts, chances, strict=True)]
        for ballot in ballots:
            ballot.record.add(label, ballot.label, 1 - chances[ballot.label])
            self._rerank(desk, ballot.worker, name)

    def idle(self, desk: Desk) -> None:
        if self._threshold is None:
            self._begin(desk)
        self._waiting.extend(self._unstaffed)
        self._unstaffed.clear()
        for known in self._workers.values():
            known.absent = False
        self._open_tasks(desk)
        if not self._open:
            desk.note(f"no worker within task_budget was left for {len(self._unstaffed):,} tasks")
            desk.stop()

    def best_label(self, desk: Desk, task: int) -> int | None:
        ballots = self._open[task].ballots if task in self._open else None
        if not ballots:
            return None
        return desk.votes(task).argmax(self._fused(ballots))

    def _fused(self, ballots: list[Ballot]) -> list[float]:
        if self.fusion == "bayesian":
            return fusion.bayesian(ballots, self._class_counts)
        return fusion.weighted_vote(ballots, len(self._class_counts))
