"""The schedule for a job in rounds, where the strategy can act only between batches."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from crowdsim import Answer, Indices, Miss
from crowdsim_strategies.bayes_guard.answer_sources import AnswerSource
from crowdsim_strategies.bayes_guard.answers_per_round import AnswersPerRound, CrowdSupply
from crowdsim_strategies.bayes_guard.recent_answers import RefitLimits
from crowdsim_strategies.bayes_guard.schedule_base import BaseSchedule
from crowdsim_strategies.bayes_guard.task_purchases import MIN_ANSWERS
from crowdsim_strategies.bayes_guard.value_of_information import TINY

#: Looking further ahead would save little, and add many small batches.
_MAX_ROUNDS_AHEAD = 6
#: Models cannot wait for each other. The cheapest are asked together, up to this share of the
#: price of one person.
_MODELS_AT_ONCE = 0.5
#: People also answer a sample of the first batch, which shows how far to trust the models. Its size
#: is this many times the square root of the number of tasks, and at most this share of them.
_SAMPLE_PER_ROOT, _MAX_SAMPLE_SHARE = 4, 0.25
#: This many of a crowd's busiest workers stand for all of it.
_WORKERS_CONSIDERED = 200


class BatchSchedule(BaseSchedule):
    """Asks about every task at once, for as many answers as the remaining rounds call for."""

    refit_limits = RefitLimits(answers=5_000_000, tasks=10_000_000, em_steps=12)

    def start(self) -> None:
        #: The tasks to look at again, and those that nobody is left for.
        self._changed: set[int] = set(self._desk.tasks)
        self._exhausted: set[int] = set()
        #: By task: the sources that have been asked and have not answered yet.
        self._awaited: defaultdict[int, list[AnswerSource]] = defaultdict(list)
        #: By crowd: how many answers each worker has given recently.
        self._recent: defaultdict[AnswerSource, Counter[int]] = defaultdict(Counter)
        self._answers_per_round: AnswersPerRound | None = None
        self._has_one_source = len(self._workforce.sources) == 1
        tasks = len(self._desk.tasks)
        self._sample_left = min(_SAMPLE_PER_ROOT * math.sqrt(tasks), _MAX_SAMPLE_SHARE * tasks)

    def answered(self, answer: Answer) -> None:
        source = self._learn(answer)
        self._recent[source][answer.worker] += 1
        if not answer.gold:
            self._changed.add(answer.task)
            if source in (awaited := self._awaited[answer.task]):
                awaited.remove(source)

    def missed(self, miss: Miss) -> None:
        source = self._workforce.source_of(miss.crowd)
        self._purchases[miss.task].exhausted.add(source)
        self._awaited[miss.task] = [
            awaited for awaited in self._awaited[miss.task] if awaited is not source
        ]
        self._changed.add(miss.task)
        if self._desk.rounds_left:
            self._plan([miss.task])

    def exhausted(self, task: int) -> None:
        self._exhausted.add(task)
        self._decide(task)

    def between_rounds(self) -> None:
        desk, beliefs = self._desk, self._beliefs
        # A live job has a great many small rounds, and cannot refit after each.
        is_live = desk.rounds_left == math.inf and any(map(desk.pending, self._awaited))
        if beliefs.is_refit_due or not (is_live or beliefs.is_up_to_date):
            self._refit()
            self._changed, self._answers_per_round = set(desk.tasks), None
        if desk.rounds_left:
            self._plan(sorted(self._changed - self._exhausted))
            self._changed.clear()
            for task, experts in self._tasks_for_experts():
                for source in self._not_yet_awaited(task, [experts]):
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
            chance = self._beliefs.chance(task, label)
            is_guess = task in self._beliefs.in_dispute
            self._desk.decide(task, label, confidence=min(chance, 0.5) if is_guess else chance)

    def _plan(self, candidates: Sequence[int]) -> None:
        """Ask for this round's answers to these tasks, and decide those that need no more."""
        desk, people = self._desk, self._workforce.people
        tasks = desk.rng.permutation(np.array(candidates, dtype=np.intp))
        # The most doubtful first, in case the money does not reach.
        tasks = tasks[np.argsort(-self._rule.urgency(tasks), kind="stable")]
        posteriors = self._beliefs.posteriors(tasks)
        counts = np.zeros((len(tasks), 0), dtype=np.intp)
        order = counts
        is_doubtful = 1 - posteriors.max(axis=1) > (self._rule.max_error_chance or 1.0)
        if people:
            counts, costs = self._current_answers_per_round().choices(posteriors)
            order = np.argsort(costs, axis=1, kind="stable")
        asks: list[list[tuple[int, AnswerSource]]] = []
        rows = zip(
            *(column.tolist() for column in (tasks, counts, order, is_doubtful)), strict=True
        )
        for task, numbers, best, doubtful in rows:
            is_decided = desk.is_decided(task)
            if is_decided and self._has_one_source and not numbers[0]:
                continue
            offers = [(people[crowd], numbers[crowd]) for crowd in best]
            wanted = self._answers_wanted(task, offers, is_doubtful=doubtful and not is_decided)
            if wanted:
                asks.append([(task, source) for source in self._not_yet_awaited(task, wanted)])
            elif not is_decided:
                self._decide(task)
        # Every task's first answer is asked for before any task's second, and so on.
        for task, source in filter(None, itertools.chain(*itertools.zip_longest(*asks))):
            desk.ask(task, crowd=source.crowd)

    def _not_yet_awaited(self, task: int, wanted: list[AnswerSource]) -> list[AnswerSource]:
        """Those of the wanted answers that are not awaited already. From now on they are."""
        awaited = self._awaited[task] if self._desk.pending(task) else []
        more = list((Counter(wanted) - Counter(awaited)).elements()) if awaited else wanted
        self._awaited[task] = awaited + more
        return more

    def _current_answers_per_round(self) -> AnswersPerRound:
        desk, people = self._desk, self._workforce.people
        if self._answers_per_round is None:
            supplies = list(map(self._supply, people))
            loss = self._rule.decision_loss(np.array([supply.price for supply in supplies]))
            rounds = int(min(desk.rounds_left or 1, _MAX_ROUNDS_AHEAD))
            self._answers_per_round = AnswersPerRound(loss, supplies, rounds)
            if desk.budget_left < math.inf:
                self._answers_per_round.keep_within(
                    desk.budget_left, self._beliefs.posteriors(self._open_tasks())
                )
        return self._answers_per_round

    @property
    def _is_over_budget(self) -> bool:
        return self._answers_per_round is not None and self._answers_per_round.is_over_budget

    def _open_tasks(self) -> Indices:
        """The tasks that can still take an answer."""
        tasks = [task for task in self._desk.tasks if self._room(task) > 0]
        return np.setdiff1d(np.array(tasks, dtype=np.intp), list(self._exhausted))

    def _room(self, task: int) -> int:
        """How many more answers the task may have."""
        return self._max_answers - self._desk.votes(task).total

    def _supply(self, source: AnswerSource) -> CrowdSupply:
        """Who will answer for this crowd, judging by who has done so recently.

        A worker who is listed for blocking still counts, since they may well go on answering.
        """
        busiest = self._recent[source].most_common(_WORKERS_CONSIDERED) or [(-1, 1)]
        self._recent[source] = Counter({worker: (count + 1) // 2 for worker, count in busiest})
        shares = np.array([count for _, count in busiest], dtype=float)
        evidence = np.array(
            [self._beliefs.evidence_of(worker, source).log_likelihoods for worker, _ in busiest]
        )
        confusions = np.exp(evidence).transpose(0, 2, 1)
        price = source.price or (source.crowd is None and self._desk.price) or TINY
        return CrowdSupply(price, confusions, shares / shares.sum())

    def _answers_wanted(
        self, task: int, offers: Sequence[tuple[AnswerSource, int]], *, is_doubtful: bool
    ) -> list[AnswerSource]:
        """One source for each answer that the task should get in this round.

        `offers` has how many answers to ask of each crowd of people, the best value first.
        """
        purchases, rounds_left = self._purchases[task], self._desk.rounds_left or 0
        offers = [offer for offer in offers if offer[0] not in purchases.exhausted]
        wanted = self._models_wanted(task) if self._workforce.models else []
        if offers and (not wanted or rounds_left <= 1 + bool(purchases.answers)):
            source, count = offers[0]
            if not self._answers_by and rounds_left > 1:  # First learn what an answer is worth.
                count = min(count, MIN_ANSWERS + (rounds_left == 2))
            minimum = 0 if wanted else self._min_answers(task, is_doubtful=is_doubtful)
            wanted += [source] * max(count, minimum)
        elif wanted and self._sample_left > 0 and (person := self._workforce.cheapest_person):
            self._sample_left -= 1
            wanted += [person] * MIN_ANSWERS
        if not (wanted or self._is_over_budget) and self._room(task) > 0:
            wanted += filter(None, [self._rule.spot_check(purchases, self._desk.budget_left)])
        return wanted[: max(self._room(task), 0)]

    def _min_answers(self, task: int, *, is_doubtful: bool) -> int:
        """How many answers the task gets whatever they are worth."""
        given = self._desk.votes(task).total
        if self._is_over_budget:
            return int(not given)
        return max((MIN_ANSWERS if self._has_one_source else 1) - given, int(is_doubtful))

    def _models_wanted(self, task: int) -> list[AnswerSource]:
        """The best model to ask, if any, and the cheap ones that go along with it."""
        purchases, person = self._purchases[task], self._workforce.cheapest_person
        best = self._rule.next_source(task, purchases)
        if best is None or not best.is_model:
            return []
        available = self._workforce.available(purchases.answers, purchases.exhausted)
        models = [source for source in available if source.is_model]
        models.sort(key=lambda model: (model is not best, model.price))
        sums = itertools.accumulate(model.price for model in models)
        max_price = _MODELS_AT_ONCE * person.price if person else math.inf
        return [
            model
            for model, total in zip(models, sums, strict=True)
            if model is best or total <= max_price
        ]
