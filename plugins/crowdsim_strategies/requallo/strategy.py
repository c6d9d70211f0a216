"""Algorithm 1 of Li et al., with the two uses of worker reliability."""

import attrs

from crowdsim import Answer, Desk, param
from crowdsim_strategies.requallo.allocation import Allocator, top_two
from crowdsim_strategies.requallo.reliability import WorkerReliability, weighted_counts
from crowdsim_strategies.requallo.requirement import Requirement, reward

_DEFAULT_P_VALUE = 0.2


@attrs.define
class Requallo(Allocator):
    """Spend first on the tasks that are closest to a clear majority (Li et al. 2016)."""

    min_ratio: float | None = param(None, above=1, at_most=1e6)
    p_value: float | None = param(None, at_least=1e-12, below=0.5, search=(0.4, 0.2, 0.1, 0.05))
    min_answers: int = param(0, at_least=0)
    max_votes: int | None = param(None, at_least=1)
    reliability: bool = False

    _requirement: Requirement = attrs.field(init=False)
    _reliability: WorkerReliability = attrs.field(init=False)
    #: With `reliability`: each task's answers by worker, less those of blocked spammers.
    _answers: dict[int, dict[int, int]] = attrs.field(init=False, factory=dict)
    _tasks_of: dict[int, list[int]] = attrs.field(init=False, factory=dict)
    _spammers: set[int] = attrs.field(init=False, factory=set)

    def __attrs_post_init__(self) -> None:
        if self.min_ratio is not None and self.p_value is not None:
            raise ValueError("give min_ratio or p_value, not both")
        unstated = self.min_ratio is None and self.p_value is None and not self.min_answers
        p_value = _DEFAULT_P_VALUE if unstated else self.p_value
        self._requirement = Requirement(self.min_ratio, p_value, self.min_answers)

    @property
    def _weighs_votes(self) -> bool:
        return self.reliability and self.min_ratio is not None

    def start(self, desk: Desk) -> None:
        self._reliability = WorkerReliability(len(desk.options))
        super().start(desk)

    def task_arrived(self, desk: Desk, task: int) -> None:
        self.review(desk, task)
        self._ask_more(desk)

    def answered(self, desk: Desk, answer: Answer) -> None:
        if self.reliability and answer.worker not in self._spammers:
            self._learn(desk, answer)
        super().answered(desk, answer)

    def _learn(self, desk: Desk, answer: Answer) -> None:
        """Judge the answer against the task's earlier ones, and block any spammer it shows."""
        earlier = self._answers.setdefault(answer.task, {})
        counts, judged = self._counts(desk, answer.task), []
        first, second = top_two(counts)
        if first > second:
            # The first answer has nothing before it, so it is judged together with the second.
            judged = [answer.worker, *(earlier if len(earlier) == 1 else ())]
        earlier[answer.worker] = answer.label
        self._tasks_of.setdefault(answer.worker, []).append(answer.task)
        for worker in judged:
            self._reliability.judge(worker, counts[answer.label] == first)
            if not self._weighs_votes and self._reliability.is_spammer(worker):
                self._block(desk, worker)

    def _block(self, desk: Desk, worker: int) -> None:
        """Block a spammer, and discard their answers."""
        desk.block(worker)
        self._spammers.add(worker)
        for task in self._tasks_of.pop(worker):
            del self._answers[task][worker]
            if task in self._queued:
                self.review(desk, task)

    def _counts(self, desk: Desk, task: int) -> list[int]:
        """The task's votes by option, less those of blocked spammers."""
        if not self.reliability:
            return desk.votes(task).counts
        counts = [0] * len(desk.options)
        for label in self._answers.get(task, {}).values():
            counts[label] += 1
        return counts

    def priority(self, desk: Desk, task: int) -> float | None:
        counts = self._counts(desk, task)
        first, second = top_two(counts)
        if self.max_votes is not None and first >= self.max_votes:
            return None
        if not self._weighs_votes:
            return reward(self._requirement, first + 1, second + 1)
        _, votes = self._two_sided(desk, task, counts)
        if self._requirement.is_met(*(now := weighted_counts(votes))):
            return None
        completeness, theta = self._requirement.completeness, self._reliability.weakest
        after = (completeness(*weighted_counts([*votes, vote])) for vote in (theta, 1 - theta))
        return max(after) - completeness(*now)

    def _two_sided(self, desk: Desk, task: int, counts: list[int]) -> tuple[list[int], list[float]]:
        """The two leading options, and the votes between them as `weighted_counts` takes them."""
        sides: list[int] = []
        for _ in range(2):
            rest = [-1 if option in sides else count for option, count in enumerate(counts)]
            sides.append(desk.votes(task).argmax(rest))
        votes = []
        for worker, label in self._answers.get(task, {}).items():
            if label in sides:
                theta = self._reliability.theta(worker)
                votes.append(theta if label == sides[0] else 1 - theta)
        return sides, votes

    def best_label(self, desk: Desk, task: int) -> int | None:
        counts = self._counts(desk, task)
        if not any(counts):
            return desk.votes(task).top
        if not self._weighs_votes:
            return desk.votes(task).argmax(counts)
        sides, votes = self._two_sided(desk, task, counts)
        first, second = weighted_counts(votes)
        return sides[0] if first >= second - 1e-9 else sides[1]
