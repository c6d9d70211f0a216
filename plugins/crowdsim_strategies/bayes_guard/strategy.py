"""Which task to ask about next, whom to test, and whom to stop paying."""

import math
from collections import Counter, defaultdict
from heapq import heappop, heappush

import attrs
import numpy as np
from numpy.typing import NDArray

from crowdsim import Answer, Desk, Floats, Indices, Miss, Strategy, param
from crowdsim_strategies.bayes_guard.checks import LEAST_ANSWERS, Dealings
from crowdsim_strategies.bayes_guard.model import Model
from crowdsim_strategies.bayes_guard.panel import ClassShares, Panel
from crowdsim_strategies.bayes_guard.rules import Threshold, ValueForMoney
from crowdsim_strategies.bayes_guard.workforce import Source, Workforce
from crowdsim_strategies.gold import GoldShelf

_CONFIDENCES, _USUAL_CONFIDENCE = (0.8, 0.9, 0.95, 0.97, 0.99, 0.997, 0.999), 0.99
_MOST_OPTIONS = 200
_LEAST_OPEN, _LEAST_WORKERS = 40, 5
#: The first pass over the tasks may take this share of the budget. The rest goes to the doubtful.
_FIRST_PASS_SHARE = 0.7
_GOLD_SHARE, _FIRST_GOLD, _TESTS_ON_ARRIVAL = 0.1, 30, 3


@attrs.define
class BayesGuard(Strategy):
    """Learn each worker online, buy the answers worth their price, and shut out cheaters."""

    confidence: float | None = param(None, at_least=0.5, below=1, search=_CONFIDENCES)
    max_answers: int = param(25, at_least=1)
    emphasis: dict[str, float] | None = param(None, at_least=1e-6, at_most=1e6)

    _workforce: Workforce = attrs.field(init=False)
    _model: Model = attrs.field(init=False)
    _rule: Threshold = attrs.field(init=False)
    _shelf: GoldShelf = attrs.field(init=False)
    _unstarted: list[int] = attrs.field(init=False, factory=list)
    _open: set[int] = attrs.field(init=False, factory=set)
    #: Tasks that want another answer, the most doubtful first.
    _doubtful: list[tuple[float, int]] = attrs.field(init=False, factory=list)
    #: By task: its label so far, and whether it is neither open, queued nor out of answers.
    _labels: Indices = attrs.field(init=False)
    _at_rest: NDArray[np.bool] = attrs.field(init=False)
    _dealings: dict[int, Dealings] = attrs.field(init=False, factory=lambda: defaultdict(Dealings))
    _answers_by: Counter[int] = attrs.field(init=False, factory=Counter)
    _blocked: set[int] = attrs.field(init=False, factory=set)
    _tests: int = attrs.field(init=False, default=0)
    _budget: float = attrs.field(init=False, default=0.0)

    def start(self, desk: Desk) -> None:
        tasks, options = len(desk.tasks), len(desk.options)
        if options > _MOST_OPTIONS:
            raise ValueError(f"it keeps confusion matrices, for at most {_MOST_OPTIONS} options")
        self._workforce = workforce = Workforce(desk)
        confidence = self.confidence or (None if desk.mistake_costs else _USUAL_CONFIDENCE)
        is_plain = not (workforce.is_divided or desk.mistake_costs or self.emphasis)
        prior = ClassShares(options, tasks, is_warm=not is_plain)
        if workforce.models:
            prices = [source.price for source in workforce.models]
            prior = Panel(prices, tasks + len(desk.gold), options, tasks)
        edges = None if is_plain else workforce.assumed_edges()
        self._model = Model(tasks, options, desk.gold, prior, edges)
        if is_plain:
            self._rule = Threshold(self._model, workforce, confidence or _USUAL_CONFIDENCE)
        else:
            self._rule = ValueForMoney(self._model, workforce, confidence, self._losses(desk))
        self._shelf, self._budget = GoldShelf(desk), desk.budget_left
        self._unstarted = desk.rng.permutation(tasks).tolist()
        self._labels, self._at_rest = np.full(tasks, -1), np.zeros(tasks, dtype=bool)
        self._move_on(desk)

    def _losses(self, desk: Desk) -> Floats:
        """By truth and label: in money, or with a `confidence`, against a plain mistake."""
        losses = 1 - np.eye(len(desk.options))
        if desk.mistake_costs:
            losses = np.array(desk.mistake_costs)
            if self.confidence and losses.any():
                losses /= losses[losses > 0].min()
        for name, weight in (self.emphasis or {}).items():
            if name not in desk.options:
                raise ValueError(f"emphasis names {name!r}; the labels are {list(desk.options)}")
            losses[desk.options.index(name)] *= weight
        return losses

    def answered(self, desk: Desk, answer: Answer) -> None:
        profile = desk.profile(answer.worker)
        source = self._workforce.record(profile)
        self._model.add(answer, source)
        allowance = self._allowance(desk)
        if not source.is_model:
            self._answers_by[answer.worker] += 1
        if desk.gold and allowance > LEAST_ANSWERS * source.price:
            self._consider_test(desk, answer, source)
        if not answer.gold:
            dealings = self._dealings[answer.task]
            dealings.spent += profile.price
            dealings.answers[source] += 1
            dealings.labels.add(answer.label)
            self._proceed(desk, answer.task, allowance)
        self._move_on(desk)

    def missed(self, desk: Desk, miss: Miss) -> None:
        if miss.crowd is not None and miss.task in self._open:
            self._dealings[miss.task].closed.add(self._workforce.of(miss.crowd))
            self._proceed(desk, miss.task, self._allowance(desk))
            self._move_on(desk)

    def exhausted(self, desk: Desk, task: int) -> None:
        self._close(desk, task)
        self._move_on(desk)

    def finish(self, desk: Desk) -> None:
        if not self._model.is_current:
            self._model.refit()
            self._rule.refresh()
        for task in desk.tasks:
            label = self.best_label(desk, task)
            if label is not None and (label != self._labels[task] or not desk.is_decided(task)):
                desk.decide(task, label)
        if note := self._workforce.caveat(has_gold=bool(desk.gold)):
            desk.note(note)

    def best_label(self, desk: Desk, task: int) -> int | None:
        votes = desk.votes(task)
        return votes.argmax(self._rule.merits(task)) if votes.total else None

    def _proceed(self, desk: Desk, task: int, allowance: float) -> None:
        """Ask about an open task, decide it, or have it wait behind the more doubtful."""
        dealings, has_room = self._dealings[task], desk.votes(task).total < self.max_answers
        source = self._rule.next_source(task, dealings) if has_room else None
        if source is None and has_room:
            source = self._rule.check(dealings, allowance - dealings.spent)
        if source is None:
            self._close(desk, task)
            self._at_rest[task] = has_room and len(dealings.closed) < len(self._workforce.sources)
        elif dealings.spent + source.price <= allowance:
            desk.ask(task, crowd=source.crowd)
        else:
            self._open.remove(task)
            heappush(self._doubtful, (-self._rule.urgency(np.array([task]))[0], task))

    def _close(self, desk: Desk, task: int) -> None:
        self._open.discard(task)
        label = self.best_label(desk, task)
        self._labels[task] = -1 if label is None else label
        desk.decide(task, label)

    def _allowance(self, desk: Desk) -> float:
        """How much a task may cost before it waits its turn behind the more doubtful."""
        left = desk.budget_left
        if math.isinf(left):
            return left
        if not self._unstarted:
            return 0.0
        for_now = left - (1 - _FIRST_PASS_SHARE) * self._budget
        return max(for_now, 0) / (len(self._unstarted) + len(self._open))

    def _consider_test(self, desk: Desk, answer: Answer, source: Source) -> None:
        """Gold follows a person's first few answers, and then their 8th, 16th, 32nd and so on.

        A model is given all of it, a task after each answer.
        """
        given, task_type = self._answers_by[answer.worker], desk.type_of(answer.task)
        is_due = given <= _TESTS_ON_ARRIVAL or (given > 4 and given.bit_count() == 1)
        if source.is_model:
            self._shelf.ask(desk, answer.worker, task_type)
        elif is_due and self._tests < _FIRST_GOLD + _GOLD_SHARE * self._workforce.peoples_answers:
            self._tests += self._shelf.ask(desk, answer.worker, task_type)

    def _move_on(self, desk: Desk) -> None:
        while True:
            is_last = not (self._open or self._unstarted or self._doubtful)
            if self._model.is_due or (is_last and not self._model.is_current):
                self._review(desk)
            # Few tasks at a time, so that what is learned is there before most of the money goes.
            if len(self._open) >= max(_LEAST_OPEN, len(desk.online)):
                return
            if self._unstarted:
                task = self._unstarted.pop()
            elif self._doubtful:
                task = heappop(self._doubtful)[1]
            else:
                return
            self._open.add(task)
            self._proceed(desk, task, math.inf)

    def _review(self, desk: Desk) -> None:
        refit = self._model.refit()
        self._rule.refresh()
        for worker in refit.useless:
            if (
                worker not in self._blocked
                and len(self._answers_by) - len(self._blocked) > _LEAST_WORKERS
            ):
                self._blocked.add(worker)
                desk.block(worker)
        resting = refit.tasks[self._at_rest[refit.tasks]]
        shaken = resting[self._rule.is_shaken(resting)]
        self._at_rest[shaken] = False
        for task, doubt in zip(shaken.tolist(), self._rule.urgency(shaken).tolist(), strict=True):
            heappush(self._doubtful, (-doubt, task))
