"""In rounds: every task at once, with as many answers as the rounds that are left call for."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from crowdsim import Answer, Indices, Miss
from crowdsim_strategies.bayes_guard.answer_sources import Source
from crowdsim_strategies.bayes_guard.answers_per_round import Schedule, Supply
from crowdsim_strategies.bayes_guard.recent_answers import Memory
from crowdsim_strategies.bayes_guard.schedule_base import Flow
from crowdsim_strategies.bayes_guard.worker_checks import LEAST_ANSWERS

#: Looking further ahead would save little, and add many small batches.
_MOST_ROUNDS_AHEAD = 6
#: Models cannot wait for each other. The cheapest are asked together, up to this share of the
#: price of one person.
_MODELS_AT_ONCE = 0.5
#: People answer so many tasks of the first batch too, which shows how far to trust the models.
_SAMPLED_A_ROOT, _MOST_SAMPLED = 4, 0.25
_WORKERS_CONSIDERED, _TINY = 200, 1e-12


class Batches(Flow):
    memory = Memory(answers=5_000_000, tasks=10_000_000, steps=12)

    def start(self) -> None:
        #: The tasks to look at again, and those that nobody is left for.
        self._changed: set[int] = set(self._desk.tasks)
        self._exhausted: set[int] = set()
        self._awaited: defaultdict[int, list[Source]] = defaultdict(list)
        #: By crowd: who gave the answers of late.
        self._recent: defaultdict[Source, Counter[int]] = defaultdict(Counter)
        self._schedule: Schedule | None = None
        tasks, self._is_plain = len(self._desk.tasks), len(self._workforce.sources) == 1
        self._sampled = min(_SAMPLED_A_ROOT * math.sqrt(tasks), _MOST_SAMPLED * tasks)

    def answered(self, answer: Answer) -> None:
        source = self._learn(answer)
        self._recent[source][answer.worker] += 1
        if not answer.gold:
            self._changed.add(answer.task)
            if source in (awaited := self._awaited[answer.task]):
                awaited.remove(source)

    def missed(self, miss: Miss) -> None:
        source = self._workforce.of(miss.crowd)
        self._dealings[miss.task].closed.add(source)
        self._awaited[miss.task] = [one for one in self._awaited[miss.task] if one is not source]
        self._changed.add(miss.task)
        if self._desk.rounds_left:
            self._plan([miss.task])

    def exhausted(self, task: int) -> None:
        self._exhausted.add(task)
        self._decide(task)

    def between_rounds(self) -> None:
        desk, model = self._desk, self._model
        # A live job has a great many small rounds, and cannot refit after each.
        is_live = desk.rounds_left == math.inf and any(map(desk.pending, self._awaited))
        if model.is_due or not (is_live or model.is_current):
            self._refit()
            self._changed, self._schedule = set(desk.tasks), None
        if desk.rounds_left:
            self._plan(sorted(self._changed - self._exhausted))
            self._changed.clear()
            for task, experts in self._for_experts():
                for source in self._beyond_awaited(task, [experts]):
                    desk.ask(task, crowd=source.crowd)
        else:
            self._decide_all()

    def _decide_all(self) -> None:
        for task in self._desk.tasks:
            self._decide(task)

    def _decide(self, task: int) -> None:
        if (label := self.best_label(task)) is None:
            self._desk.decide(task, None)
        else:
            chance = self._model.chance(task, label)
            is_guess = task in self._model.in_dispute
            self._desk.decide(task, label, confidence=min(chance, 0.5) if is_guess else chance)

    def _plan(self, listed: Sequence[int]) -> None:
        desk, people = self._desk, self._workforce.people
        tasks = desk.rng.permutation(np.array(listed, dtype=np.intp))
        # The most doubtful first, in case the money does not reach.
        tasks = tasks[np.argsort(-self._rule.urgency(tasks), kind="stable")]
        beliefs, counts = self._model.beliefs(tasks), np.zeros((len(tasks), 0), dtype=np.intp)
        order, is_doubtful = counts, 1 - beliefs.max(axis=1) > (self._rule.limit or 1.0)
        if people:
            counts, costs = self._current_schedule().choices(beliefs)
            order = np.argsort(costs, axis=1, kind="stable")
        asks: list[list[tuple[int, Source]]] = []
        columns = (tasks, counts, order, is_doubtful)
        for task, numbers, best, doubtful in zip(*(one.tolist() for one in columns), strict=True):
            is_decided = desk.is_decided(task)
            if is_decided and self._is_plain and not numbers[0]:
                continue
            offers = [(people[crowd], numbers[crowd]) for crowd in best]
            if wanted := self._wanted(task, offers, is_doubtful=doubtful and not is_decided):
                asks.append([(task, source) for source in self._beyond_awaited(task, wanted)])
            elif not is_decided:
                self._decide(task)
        for task, source in filter(None, itertools.chain(*itertools.zip_longest(*asks))):
            desk.ask(task, crowd=source.crowd)

    def _beyond_awaited(self, task: int, wanted: list[Source]) -> list[Source]:
        awaited = self._awaited[task] if self._desk.pending(task) else []
        more = list((Counter(wanted) - Counter(awaited)).elements()) if awaited else wanted
        self._awaited[task] = awaited + more
        return more

    def _current_schedule(self) -> Schedule:
        desk, people = self._desk, self._workforce.people
        if self._schedule is None:
            supplies = list(map(self._supply, people))
            stakes = self._rule.stakes(np.array([supply.price for supply in supplies]))
            rounds = int(min(desk.rounds_left or 1, _MOST_ROUNDS_AHEAD))
            self._schedule = Schedule(stakes, supplies, rounds)
            if desk.budget_left < math.inf:
                self._schedule.keep_within(desk.budget_left, self._model.beliefs(self._open()))
        return self._schedule

    def _open(self) -> Indices:
        """The tasks that can still take an answer."""
        tasks = [task for task in self._desk.tasks if self._room(task) > 0]
        return np.setdiff1d(np.array(tasks, dtype=np.intp), list(self._exhausted))

    def _room(self, task: int) -> int:
        return self._max_answers - self._desk.votes(task).total

    def _supply(self, source: Source) -> Supply:
        """The workers of late stand for those to come. A listed one may well go on answering."""
        busiest = self._recent[source].most_common(_WORKERS_CONSIDERED) or [(-1, 1)]
        self._recent[source] = Counter({worker: (count + 1) // 2 for worker, count in busiest})
        shares = np.array([count for _, count in busiest], dtype=float)
        evidence = np.array([self._model.voice(worker, source).evidence for worker, _ in busiest])
        confusions = np.exp(evidence).transpose(0, 2, 1)
        price = source.price or (source.crowd is None and self._desk.price) or _TINY
        return Supply(price, confusions, shares / shares.sum())

    def _wanted(
        self, task: int, offers: Sequence[tuple[Source, int]], *, is_doubtful: bool
    ) -> list[Source]:
        """`offers` has how many to ask of each crowd of people, the best buy first."""
        dealings, rounds_left = self._dealings[task], self._desk.rounds_left or 0
        offers = [offer for offer in offers if offer[0] not in dealings.closed]
        wanted = self._models_wanted(task) if self._workforce.models else []
        if offers and (not wanted or rounds_left <= 1 + bool(dealings.answers)):
            source, count = offers[0]
            if not self._answers_by and rounds_left > 1:  # First learn what an answer is worth.
                count = min(count, LEAST_ANSWERS + (rounds_left == 2))
            least = 0 if wanted else self._least(task, is_doubtful=is_doubtful)
            wanted += [source] * max(count, least)
        elif wanted and self._sampled > 0 and (person := self._workforce.cheapest_person):
            self._sampled -= 1
            wanted += [person] * LEAST_ANSWERS
        is_short = self._schedule is not None and self._schedule.is_short
        if not (wanted or is_short) and self._room(task) > 0:
            wanted += filter(None, [self._rule.check(dealings, self._desk.budget_left)])
        return wanted[: max(self._room(task), 0)]

    def _least(self, task: int, *, is_doubtful: bool) -> int:
        """How many answers the task gets whatever they are worth."""
        given = self._desk.votes(task).total
        if self._schedule is not None and self._schedule.is_short:
            return int(not given)
        return max((LEAST_ANSWERS if self._is_plain else 1) - given, int(is_doubtful))

    def _models_wanted(self, task: int) -> list[Source]:
        dealings, person = self._dealings[task], self._workforce.cheapest_person
        best = self._rule.next_source(task, dealings)
        if best is None or not best.is_model:
            return []
        able = [
            one for one in self._workforce.able(dealings.answers, dealings.closed) if one.is_model
        ]
        able.sort(key=lambda one: (one is not best, one.price))
        sums = itertools.accumulate(one.price for one in able)
        most = _MODELS_AT_ONCE * person.price if person else math.inf
        return [one for one, total in zip(able, sums, strict=True) if one is best or total <= most]
