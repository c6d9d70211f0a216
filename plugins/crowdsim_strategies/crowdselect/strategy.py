"""CrowdSelect in a market where workers come, go and drop tasks."""

import bisect
import itertools
import math
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from typing import Literal

import attrs

from crowdsim import Answer, Desk, Miss, Strategy, param
from crowdsim_aggregators.probability import list_softmax
from crowdsim_strategies.crowdselect import fusion, selection
from crowdsim_strategies.crowdselect.fusion import TeamAnswer
from crowdsim_strategies.crowdselect.parallel_teams import (
    ALWAYS_TESTED,
    ENOUGH_ONLINE,
    STANDS_OUT,
    ParallelTeams,
)
from crowdsim_strategies.crowdselect.prediction import ErrorHistory, as_if_binary, best_threshold
from crowdsim_strategies.crowdselect.selection import RankedWorker, SelectorName
from crowdsim_strategies.shared.gold_assignment import GoldAssigner

# Real work starts once this share of the workers met so far has finished the pre-screen.
_SCREENED_SHARE = 0.9
#: The error rate, with two options, assumed for a worker who could be given no gold.
_UNTESTED_ERROR = 0.25
_MIN_OPEN = 5
#: Money that the predictable workers leave over goes to those with at most this error rate.
_MAX_FALLBACK_ERROR = 0.45


def _distance_from_chance(entry: RankedWorker, options: int) -> float:
    """How far the worker's error rate is from a guesser's, between 0 and 0.5."""
    return abs(as_if_binary(entry.error_rate, options) - 0.5)


@attrs.define
class _TrackedWorker:
    """What the strategy knows of one worker."""

    price: float
    histories: dict[str, ErrorHistory]
    #: By type: this worker's entry in the ranking, once the pre-screen is over.
    entries: dict[str, RankedWorker] = attrs.field(factory=dict)
    #: By type: gold answers given, and the last round of periodic tests they were asked in.
    gold_answers: Counter[str] = attrs.field(factory=Counter)
    last_test: Counter[str] = attrs.field(factory=Counter)
    #: True from when a request finds them away until they are next seen.
    absent: bool = False


@attrs.define
class _OpenTask:
    """A task that is being answered: what is left of its budget, and its answers so far."""

    money: float
    answers: list[TeamAnswer] = attrs.field(factory=list)


@attrs.define
class CrowdSelect(Strategy):
    """Predict each worker's error rate, and hire the best value for money (Qiu et al. 2016)."""

    task_budget: float = param(5.0, above=0, at_most=1e12, search=(3, 5, 7, 9), in_prices=True)
    prescreen: int = param(10, at_least=0)
    gold_every: int = param(50, at_least=1)
    window: int = param(40, at_least=1, at_most=1_000_000)
    gamma_low: float | None = param(None, at_least=0, at_most=0.5)
    predictor: Literal["arma", "window"] = "arma"
    selector: SelectorName = "crowdselect"
    fusion: Literal["weighted", "bayesian"] = "weighted"
    parallel: int | None = param(None, at_least=1)
    replace_missed: bool = True
    self_scoring: bool = False

    _gold: GoldAssigner = attrs.field(init=False)
    _teams: ParallelTeams = attrs.field(init=False, factory=ParallelTeams)
    #: Whether to work with as many teams as the market offers.
    _uses_parallel_teams: bool = attrs.field(init=False, default=False)
    #: Whether a newcomer has been turned away, because enough good workers were online.
    _has_enough_workers: bool = attrs.field(init=False, default=False)
    _workers: dict[int, _TrackedWorker] = attrs.field(init=False, factory=dict)
    #: The workers who are still in the pre-screen, as an ordered set.
    _screening: dict[int, None] = attrs.field(init=False, factory=dict)
    _rankings: dict[str, list[RankedWorker]] = attrs.field(init=False, factory=dict)
    _cheapest: float = attrs.field(init=False, default=math.inf)
    #: The gamma_low in use, or None until real work starts.
    _threshold: float | None = attrs.field(init=False, default=None)
    _waiting: deque[int] = attrs.field(init=False, factory=deque)
    #: The tasks for which no worker could be found.
    _unstaffed: list[int] = attrs.field(init=False, factory=list)
    _open: dict[int, _OpenTask] = attrs.field(init=False, factory=dict)
    _done: Counter[str] = attrs.field(init=False, factory=Counter)
    _class_counts: list[float] = attrs.field(init=False, factory=list)

    def yardsticks(self) -> dict[str, dict[str, float | None]]:
        return {"selection-bound": {"task_budget": self.task_budget}}

    def start(self, desk: Desk) -> None:
        self._gold = GoldAssigner(desk)
        # On a trace, each worker can do tasks that the others cannot.
        is_open_market = desk.qualified(0) is None
        self._uses_parallel_teams = (
            self.parallel is None and self.selector == "crowdselect" and is_open_market
        )
        self._waiting = deque(desk.tasks)
        self._rankings = {task_type: [] for task_type in desk.types}
        self._class_counts = [0.0] * len(desk.options)
        self._gold.note_shortage(desk, "prescreen", self.prescreen)

    # Testing workers

    def worker_free(self, desk: Desk, worker: int) -> None:
        if worker not in self._workers:
            if self._uses_parallel_teams and not self._should_test(desk, worker):
                return
            use_arma = self.predictor == "arma"
            histories = {
                task_type: ErrorHistory(self.window, use_arma=use_arma) for task_type in desk.types
            }
            self._workers[worker] = _TrackedWorker(desk.profile(worker).price, histories)
            self._screening[worker] = None
        tracked = self._workers[worker]
        returned, tracked.absent = tracked.absent, False
        if worker not in self._screening:
            for task_type in desk.types:
                self._retest(desk, worker, task_type)
            if not returned and self._threshold is not None:
                return
        elif tracked.price > self.task_budget + selection.ROUNDING:
            del self._screening[worker]  # Never affordable, so not worth testing.
        elif any(
            tracked.gold_answers[task_type] < self.prescreen
            and self._gold.ask(desk, worker, task_type)
            for task_type in desk.types
        ):
            return
        else:
            self._finish_screening(desk, worker)
        if self._threshold is None and self._is_screening_over(desk):
            self._start_real_work(desk)
        self._open_tasks(desk)

    def _should_test(self, desk: Desk, worker: int) -> bool:
        """Whether to test a newcomer.

        Tests cost money, so in a large market they end once enough workers have stood out.
        """
        if len(self._workers) < ALWAYS_TESTED:
            return True
        options, good_online, in_test = len(desk.options), 0, 0
        for other in filter(self._workers.__contains__, desk.online):
            in_test += other in self._screening
            if desk.profile(other).capacity is None:
                entries = self._workers[other].entries.values()
                good_online += any(
                    _distance_from_chance(entry, options) >= STANDS_OUT for entry in entries
                )
        if good_online >= ENOUGH_ONLINE:
            self._has_enough_workers = True
            desk.pass_over(worker)
        return good_online < ENOUGH_ONLINE and in_test < ALWAYS_TESTED

    def _finish_screening(self, desk: Desk, worker: int) -> None:
        """End the worker's pre-screen, and enter them in the rankings."""
        del self._screening[worker]
        tracked = self._workers[worker]
        self._cheapest = min(self._cheapest, tracked.price)
        for task_type in desk.types:
            tracked.last_test[task_type] = self._done[task_type] // self.gold_every
            self._rerank(desk, worker, task_type)
        if desk.qualified(0) is None:  # On a trace, one newcomer helps few tasks.
            self._waiting.extend(self._unstaffed)
            self._unstaffed.clear()

    def _is_screening_over(self, desk: Desk) -> bool:
        if desk.now == 0 or (
            len(self._workers) < len(desk.online) and not self._has_enough_workers
        ):
            return False
        if len(self._screening) <= (1 - _SCREENED_SHARE) * len(self._workers):
            return True
        return not any(worker in desk.online for worker in self._screening)

    def _start_real_work(self, desk: Desk) -> None:
        """Fix the threshold, which lets real work start."""
        self._threshold = self.gamma_low
        if self.selector != "crowdselect":
            self._threshold = 0.5  # Leaving out erratic workers is CrowdSelect's own idea.
        elif self.gamma_low is None:
            screened = [tracked for tracked in self._workers.values() if tracked.entries]
            histories = [history for tracked in screened for history in tracked.histories.values()]
            self._threshold = best_threshold(histories, len(desk.options))

    def _retest(self, desk: Desk, worker: int, task_type: str) -> None:
        """Give the worker a gold task of this type, if a periodic test is due."""
        tracked, due = self._workers[worker], self._done[task_type] // self.gold_every
        if tracked.entries and tracked.last_test[task_type] < due:
            tracked.last_test[task_type] = due
            self._gold.ask(desk, worker, task_type)

    def _rerank(self, desk: Desk, worker: int, task_type: str) -> None:
        tracked = self._workers[worker]
        ranking = self._rankings[task_type]
        options = len(desk.options)
        if task_type in tracked.entries:
            del ranking[bisect.bisect_left(ranking, tracked.entries[task_type])]
        history = tracked.histories[task_type]
        rate = (
            history.error_rate() if history.recent else _UNTESTED_ERROR / as_if_binary(1, options)
        )
        rank = selection.rank(self.selector, rate, tracked.price, options)
        tracked.entries[task_type] = RankedWorker(rank, worker, rate, tracked.price)
        bisect.insort(ranking, tracked.entries[task_type])

    # Staffing tasks

    def _open_tasks(self, desk: Desk) -> None:
        while self._threshold is not None and self._waiting:
            task, team = self._waiting[0], []
            if self._uses_parallel_teams:
                online = self._candidates(desk, task, self._threshold, online=True)
                team = self._teams.team(online, self.task_budget, self._cheapest)
            if not team and len(self._open) >= (self.parallel or _MIN_OPEN):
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
        open_task, options = self._open[task], len(desk.options)
        # A short pre-screen tells only the very best from chance, and they may be too few.
        tiers = [self._threshold, *[_MAX_FALLBACK_ERROR] * (self.gamma_low is None), None]
        for threshold, online in itertools.product(tiers, (True, False)):
            if open_task.money + selection.ROUNDING < self._cheapest:
                return
            if threshold is None and (open_task.answers or desk.pending(task)):
                return
            ranked = self._candidates(
                desk, task, 0.5 if threshold is None else threshold, online=online
            )
            if threshold == _MAX_FALLBACK_ERROR:
                ranked = (
                    entry for entry in ranked if as_if_binary(entry.error_rate, options) < 0.5
                )
            chosen = selection.select(
                self.selector, ranked, open_task.money, self._cheapest, options, desk.rng
            )
            self._hire(desk, task, chosen)
            if chosen and self.selector == "jury":
                return  # A jury must stay odd.

    def _hire(self, desk: Desk, task: int, team: Iterable[RankedWorker]) -> None:
        for entry in team:
            self._open[task].money -= entry.price
            self._teams.backlog[entry.worker] += 1
            desk.ask(task, worker=entry.worker)

    def _candidates(
        self, desk: Desk, task: int, threshold: float, *, online: bool
    ) -> Iterator[RankedWorker]:
        """The workers far enough from chance who can answer the task, the best first."""
        min_distance, options = 0.5 - threshold - 1e-9, len(desk.options)
        return (
            entry
            for entry in self._ranked(desk, task)
            if (entry.worker in desk.online) == online
            and _distance_from_chance(entry, options) >= min_distance
            and not self._workers[entry.worker].absent
            and desk.can_ask(task, entry.worker)
        )

    def _ranked(self, desk: Desk, task: int) -> Iterable[RankedWorker]:
        task_type, qualified = desk.type_of(task), desk.qualified(task)
        if qualified is None:
            return self._rankings[task_type]
        tracked = (self._workers[worker] for worker in qualified if worker in self._workers)
        return sorted(worker.entries[task_type] for worker in tracked if worker.entries)

    def answered(self, desk: Desk, answer: Answer) -> None:
        tracked, task_type = self._workers[answer.worker], desk.type_of(answer.task)
        history = tracked.histories[task_type]
        if answer.gold:
            tracked.gold_answers[task_type] += 1
            truth = desk.gold[answer.task]
            history.add(truth, answer.label, answer.label != truth)
            if tracked.entries:
                self._rerank(desk, answer.worker, task_type)
            return
        self._teams.backlog[answer.worker] -= 1
        team_answer = TeamAnswer(
            answer.worker, answer.label, tracked.entries[task_type].error_rate, history
        )
        self._open[answer.task].answers.append(team_answer)
        self._close_if_answered(desk, answer.task)
        self._open_tasks(desk)

    def missed(self, desk: Desk, miss: Miss) -> None:
        if miss.worker is None:
            return
        tracked = self._workers[miss.worker]
        tracked.absent |= miss.reason == "unavailable" and miss.worker not in desk.online
        if miss.task in self._open:
            self._teams.backlog[miss.worker] -= 1
            if self.replace_missed:
                self._open[miss.task].money += tracked.price
                self._staff(desk, miss.task)
            self._close_if_answered(desk, miss.task)
            self._open_tasks(desk)

    def _close_if_answered(self, desk: Desk, task: int) -> None:
        if desk.pending(task):
            return
        label, task_type = self.best_label(desk, task), desk.type_of(task)
        answers = self._open.pop(task).answers
        if label is None:
            self._unstaffed.append(task)
            return
        desk.decide(task, label)
        self._learn(desk, task_type, label, answers)
        self._done[task_type] += 1
        due, rest = divmod(self._done[task_type], self.gold_every)
        if not rest and due <= len(self._gold.by_type[task_type]) and self._waiting:
            for worker in desk.online:
                if worker in self._workers:
                    self._retest(desk, worker, task_type)

    def _learn(self, desk: Desk, task_type: str, label: int, answers: list[TeamAnswer]) -> None:
        """Judge the workers against the fused label.

        That label is partly a worker's own answer, so it counts only as far as it is sure.
        """
        options = len(desk.options)
        if self.self_scoring:
            posterior = [float(option == label) for option in range(options)]
        elif len(answers) > 1:
            posterior = list_softmax(self._fused_scores(answers))
        else:
            return
        self._class_counts = [n + p for n, p in zip(self._class_counts, posterior, strict=True)]
        for team_answer in answers:
            team_answer.history.add(label, team_answer.label, 1 - posterior[team_answer.label])
            self._rerank(desk, team_answer.worker, task_type)

    def idle(self, desk: Desk) -> None:
        if self._threshold is None:
            self._start_real_work(desk)
        self._waiting.extend(self._unstaffed)
        self._unstaffed.clear()
        for tracked in self._workers.values():
            tracked.absent = False
        self._open_tasks(desk)
        if not self._open:
            desk.note(f"no worker within task_budget was left for {len(self._unstaffed):,} tasks")
            desk.stop()

    def best_label(self, desk: Desk, task: int) -> int | None:
        answers = self._open[task].answers if task in self._open else None
        if not answers:
            return None
        return desk.votes(task).argmax(self._fused_scores(answers))

    def _fused_scores(self, answers: list[TeamAnswer]) -> list[float]:
        """Each option's log score, from these answers."""
        if self.fusion == "bayesian":
            return fusion.bayesian(answers, self._class_counts)
        return fusion.weighted_vote(answers, len(self._class_counts))
