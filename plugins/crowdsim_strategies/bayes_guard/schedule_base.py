"""What the online schedule and the batch schedule have in common."""

import itertools
from collections import Counter, defaultdict
from typing import ClassVar

from crowdsim import Answer, Desk, Indices, Miss
from crowdsim_strategies.bayes_guard.answer_sources import AnswerSource, Workforce
from crowdsim_strategies.bayes_guard.beliefs import Beliefs
from crowdsim_strategies.bayes_guard.recent_answers import RefitLimits
from crowdsim_strategies.bayes_guard.split_crowd import NUMBERS, CrowdSplit
from crowdsim_strategies.bayes_guard.stopping_rules import ConfidenceRule
from crowdsim_strategies.bayes_guard.task_purchases import TaskPurchases

#: Nobody is blocked if that would leave fewer workers than this.
_MIN_WORKERS = 5
#: How many of a split crowd's disputed tasks go to the experts: at one time, and in all.
_EXPERTS_AT_ONCE, _MAX_FOR_EXPERTS = 12, 36


class BaseSchedule:
    """Decides which task to ask about when, and whom to stop paying."""

    refit_limits: ClassVar[RefitLimits]

    def __init__(
        self,
        desk: Desk,
        workforce: Workforce,
        beliefs: Beliefs,
        rule: ConfidenceRule,
        max_answers: int,
    ) -> None:
        self._desk, self._workforce, self._beliefs, self._rule = desk, workforce, beliefs, rule
        self._max_answers = max_answers
        self._purchases: dict[int, TaskPurchases] = defaultdict(TaskPurchases)
        #: By person: how many answers they have given.
        self._answers_by: Counter[int] = Counter()
        self._blocked: set[int] = set()
        #: By crowd: the disputed tasks that have been put to the experts.
        self._sent_to_experts: defaultdict[int, set[int]] = defaultdict(set)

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
        if not self._beliefs.is_up_to_date:
            self._beliefs.refit()
            self._rule.refresh()
        self._decide_all()
        if note := self._workforce.caveat(has_gold=bool(self._desk.gold)):
            self._desk.note(note)
        for crowd, split in self._beliefs.splits.items():
            self._desk.note(_split_note(split, self._workforce.people[crowd].crowd))
            if split.basis is None:
                self._desk.record("labels in dispute", len(split.disputed))

    def _decide_all(self) -> None:
        raise NotImplementedError

    def best_label(self, task: int) -> int | None:
        votes = self._desk.votes(task)
        return votes.argmax(self._rule.label_scores(task)) if votes.total else None

    def _tasks_for_experts(self) -> list[tuple[int, AnswerSource]]:
        """Disputed tasks to put to a more expensive crowd, unless gold or experts settled it."""
        requests, people, desk = [], self._workforce.people, self._desk
        for crowd, split in self._beliefs.splits.items():
            experts = max(people, key=lambda source: source.price)
            if split.basis in (None, NUMBERS) and experts.price > people[crowd].price:
                asked = self._sent_to_experts[crowd]
                tasks = desk.rng.permutation(split.disputed).tolist()
                unasked = (
                    task
                    for task in tasks
                    if desk.is_decided(task) and not self._purchases[task].answers[experts]
                )
                room = min(_EXPERTS_AT_ONCE, _MAX_FOR_EXPERTS - len(asked))
                for task in itertools.islice(unasked, room):
                    asked.add(task)
                    requests.append((task, experts))
        return requests

    def _learn(self, answer: Answer) -> AnswerSource:
        """Record an answer, and return the source that it came from."""
        profile = self._desk.profile(answer.worker)
        source = self._workforce.record(profile)
        self._beliefs.add(answer, source)
        if not source.is_model:
            self._answers_by[answer.worker] += 1
        if not answer.gold:
            purchases = self._purchases[answer.task]
            purchases.spent += profile.price
            purchases.answers[source] += 1
            purchases.labels.add(answer.label)
        return source

    def _refit(self) -> Indices:
        """Refit the beliefs, block useless workers, and return the tasks whose scores changed."""
        refit = self._beliefs.refit()
        self._rule.refresh()
        for worker, reason in refit.to_block.items():
            has_enough = len(self._answers_by) - len(self._blocked) > _MIN_WORKERS
            if worker not in self._blocked and has_enough:
                self._blocked.add(worker)
                self._desk.block(worker, reason=reason)
        return refit.tasks


def _split_note(split: CrowdSplit, crowd: str | None) -> str:
    """The note that tells the user of a split crowd."""
    who = "the workers" if crowd is None else f"the workers of {crowd!r}"
    camps = (
        f"{who} form two camps, of {split.believed_count} and {len(split.doubted)} accounts, that "
        f"disagree on {len(split.disputed):,} tasks"
    )
    if split.basis is None:
        return (
            f"{camps}. Nothing shows which is honest, so those labels are no better than guesses; "
            "have an expert check some of them, and add those as gold"
        )
    return f"{camps}. The first is believed, going by {split.basis}"
