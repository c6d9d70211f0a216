"""What asking a little at a time and asking in batches have in common."""

import itertools
from collections import Counter, defaultdict
from typing import ClassVar

from crowdsim import Answer, Desk, Indices, Miss
from crowdsim_strategies.bayes_guard.answer_sources import Source, Workforce
from crowdsim_strategies.bayes_guard.beliefs import Model
from crowdsim_strategies.bayes_guard.recent_answers import Memory
from crowdsim_strategies.bayes_guard.split_crowd import NUMBERS, Split
from crowdsim_strategies.bayes_guard.stopping_rules import Threshold
from crowdsim_strategies.bayes_guard.worker_checks import Dealings

_LEAST_WORKERS = 5
_EXPERTS_AT_ONCE, _MOST_FOR_EXPERTS = 12, 36


class Flow:
    """Decides which task to ask about when, and whom to stop paying."""

    memory: ClassVar[Memory]

    def __init__(
        self, desk: Desk, workforce: Workforce, model: Model, rule: Threshold, max_answers: int
    ) -> None:
        self._desk, self._workforce, self._model, self._rule = desk, workforce, model, rule
        self._max_answers = max_answers
        self._dealings: dict[int, Dealings] = defaultdict(Dealings)
        self._answers_by: Counter[int] = Counter()
        self._blocked: set[int] = set()
        self._tests_of_camps: defaultdict[int, set[int]] = defaultdict(set)

    def start(self) -> None:
        raise NotImplementedError

    def answered(self, answer: Answer) -> None:
        raise NotImplementedError

    def missed(self, miss: Miss) -> None:
        raise NotImplementedError

    def exhausted(self, task: int) -> None:
        raise NotImplementedError

    def task_arrived(self, task: int) -> None:
        raise NotImplementedError

    def between_rounds(self) -> None:
        pass

    def finish(self) -> None:
        if not self._model.is_current:
            self._model.refit()
            self._rule.refresh()
        self._decide_all()
        if note := self._workforce.caveat(has_gold=bool(self._desk.gold)):
            self._desk.note(note)
        for crowd, split in self._model.splits.items():
            self._desk.note(_of_camps(split, self._workforce.people[crowd].crowd))
            if split.basis is None:
                self._desk.record("labels in dispute", len(split.disputed))

    def _decide_all(self) -> None:
        raise NotImplementedError

    def best_label(self, task: int) -> int | None:
        votes = self._desk.votes(task)
        return votes.argmax(self._rule.merits(task)) if votes.total else None

    def _for_experts(self) -> list[tuple[int, Source]]:
        """Disputed tasks to put to a dearer crowd, while only numbers favour one camp."""
        found, people, desk = [], self._workforce.people, self._desk
        for crowd, split in self._model.splits.items():
            experts = max(people, key=lambda source: source.price)
            if split.basis in (None, NUMBERS) and experts.price > people[crowd].price:
                asked = self._tests_of_camps[crowd]
                tasks = desk.rng.permutation(split.disputed).tolist()
                fresh = (
                    t
                    for t in tasks
                    if desk.is_decided(t) and not self._dealings[t].answers[experts]
                )
                room = min(_EXPERTS_AT_ONCE, _MOST_FOR_EXPERTS - len(asked))
                for task in itertools.islice(fresh, room):
                    asked.add(task)
                    found.append((task, experts))
        return found

    def _learn(self, answer: Answer) -> Source:
        profile = self._desk.profile(answer.worker)
        source = self._workforce.record(profile)
        self._model.add(answer, source)
        if not source.is_model:
            self._answers_by[answer.worker] += 1
        if not answer.gold:
            dealings = self._dealings[answer.task]
            dealings.spent += profile.price
            dealings.answers[source] += 1
            dealings.labels.add(answer.label)
        return source

    def _refit(self) -> Indices:
        """The tasks of which something else is now believed."""
        refit = self._model.refit()
        self._rule.refresh()
        for worker, reason in refit.useless.items():
            has_enough = len(self._answers_by) - len(self._blocked) > _LEAST_WORKERS
            if worker not in self._blocked and has_enough:
                self._blocked.add(worker)
                self._desk.block(worker, reason=reason)
        return refit.tasks


def _of_camps(split: Split, crowd: str | None) -> str:
    who = "the workers" if crowd is None else f"the workers of {crowd!r}"
    camps = (
        f"{who} form two camps, of {split.believed} and {len(split.doubted)} accounts, that "
        f"disagree on {len(split.disputed):,} tasks"
    )
    if split.basis is None:
        return (
            f"{camps}. Nothing shows which is honest, so those labels are no better than guesses; "
            "have an expert check some of them, and add those as gold"
        )
    return f"{camps}. The first is believed, going by {split.basis}"
