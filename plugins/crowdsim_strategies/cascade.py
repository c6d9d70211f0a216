"""A cascade: ask cheap workers first, and more expensive ones only about what is unsettled."""

from collections import Counter

import attrs

from crowdsim import Answer, Desk, Miss, Strategy, param

_DEFAULT_VOTES = 2


@attrs.frozen(kw_only=True)
class CascadeStep:
    """One entry of the `steps` parameter: whom to ask, and when to accept their label."""

    #: The crowds to ask, in turn; none means anyone.
    ask: str | list[str] = attrs.field(factory=list)
    #: The votes needed to accept a label. A label that a table leaves out is never accepted.
    accept: int | dict[str, int] = param(_DEFAULT_VOTES, at_least=1)
    #: The most answers in this step. By default it is one from each model, and from people as many
    #: as it takes to settle the step.
    answers: int | None = param(None, at_least=1)


@attrs.define
class _CascadeProgress:
    """How far one task has got through the cascade, with the votes of its present step."""

    step: int = -1
    votes: Counter[int] = attrs.field(factory=Counter)
    #: The crowds of this step that may still answer, the next first.
    queue: list[str | None] = attrs.field(factory=list)
    #: Those that have been asked, and have not answered yet.
    asked: list[str | None] = attrs.field(factory=list)
    answers: int = 0
    #: The best label of the earlier steps, which counts as one vote in this one.
    carried: int | None = None


@attrs.define
class Cascade(Strategy):
    """Ask cheap workers first, and pass a task on only if they do not agree."""

    steps: list[CascadeStep] | None = None

    _steps: list[CascadeStep] = attrs.field(init=False, factory=list)
    _progress: dict[int, _CascadeProgress] = attrs.field(init=False, factory=dict)

    def start(self, desk: Desk) -> None:
        self._steps = self.steps or _default_steps(desk)
        for step in self._steps:
            for kind, named, known in (
                ("crowd", _crowds(step), list(desk.crowds)),
                ("label", step.accept if isinstance(step.accept, dict) else (), list(desk.options)),
            ):
                for name in named:
                    if name is not None and name not in known:
                        raise ValueError(f"steps name the {kind} {name!r}, but there are {known}")
        for task in desk.rng.permutation(len(desk.arrived)).tolist():
            self.task_arrived(desk, task)

    def task_arrived(self, desk: Desk, task: int) -> None:
        self._progress[task] = _CascadeProgress()
        self._ask(desk, task)

    def answered(self, desk: Desk, answer: Answer) -> None:
        if (progress := self._progress.get(answer.task)) is None:
            return  # Others in its batch have settled it.
        progress.votes[answer.label] += 1
        progress.answers += 1
        crowd = desk.profile(answer.worker).crowd
        progress.asked.remove(crowd if crowd in progress.asked else None)
        step = self._steps[progress.step]
        needed = (
            step.accept.get(desk.options[answer.label])
            if isinstance(step.accept, dict)
            else step.accept
        )
        if needed is not None and progress.votes[answer.label] >= needed:
            desk.decide(answer.task, answer.label)
            del self._progress[answer.task]
            return
        if progress.answers == step.answers or not (
            step.answers or _needs_more_answers(desk, step, progress)
        ):
            progress.queue.clear()
        self._ask(desk, answer.task)

    def missed(self, desk: Desk, miss: Miss) -> None:
        if (progress := self._progress.get(miss.task)) and miss.crowd in progress.asked:
            progress.asked.remove(miss.crowd)
            progress.queue = [crowd for crowd in progress.queue if crowd != miss.crowd]
            self._ask(desk, miss.task)

    def _ask(self, desk: Desk, task: int) -> None:
        """Unless answers are awaited, ask in this step, move on, or decide after the last."""
        progress = self._progress[task]
        if progress.asked:
            return
        if not progress.queue:
            label, next_step = self.best_label(desk, task), progress.step + 1
            if next_step == len(self._steps):
                desk.decide(task, label)
                del self._progress[task]
                return
            votes = Counter([] if label is None else [label])
            progress = _CascadeProgress(
                next_step, votes, _crowds(self._steps[next_step]), carried=label
            )
            self._progress[task] = progress
        for _ in range(_answers_at_once(desk, self._steps[progress.step], progress)):
            progress.asked.append(crowd := progress.queue.pop(0))
            progress.queue += [crowd] * (crowd not in desk.models)
            desk.ask(task, crowd=crowd)

    def best_label(self, desk: Desk, task: int) -> int | None:
        """The present step's majority. In a tie, its own answers beat the vote carried in."""
        progress = self._progress[task]
        if not progress.votes:
            return None
        return desk.votes(task).argmax(
            [progress.votes[n] - (n == progress.carried) / 2 for n in range(len(desk.options))]
        )


def _crowds(step: CascadeStep) -> list[str | None]:
    return [step.ask] if isinstance(step.ask, str) else list(step.ask) or [None]


def _answers_at_once(desk: Desk, step: CascadeStep, progress: _CascadeProgress) -> int:
    """How many answers to ask for at once, which is one except in rounds.

    In rounds it is all the models, or the fewest answers from people that could settle the step.
    """
    if desk.rounds_left is None:
        return 1
    count = len(progress.queue)
    if not set(progress.queue) <= set(desk.models):
        accept = (
            step.accept
            if isinstance(step.accept, dict)
            else dict.fromkeys(desk.options, step.accept)
        )
        missing = (
            votes - progress.votes[desk.options.index(name)] for name, votes in accept.items()
        )
        count = max(min(missing, default=1), 1)
    return count if step.answers is None else min(count, step.answers - progress.answers)


def _needs_more_answers(desk: Desk, step: CascadeStep, progress: _CascadeProgress) -> bool:
    """With no stated limit, a step goes on until some label has as many votes as any needs."""
    most_needed = (
        max(step.accept.values(), default=1) if isinstance(step.accept, dict) else step.accept
    )
    has_model_left = any(crowd in desk.models for crowd in (*progress.queue, *progress.asked))
    return has_model_left or max(progress.votes.values()) < most_needed


def _default_steps(desk: Desk) -> list[CascadeStep]:
    """All the models, who must be unanimous; and then the cheapest people, until two agree."""
    people = [crowd for crowd in desk.crowds if crowd not in desk.models]
    cheapest = sorted(people, key=desk.crowds.__getitem__)[:1]
    steps = (
        [CascadeStep(ask=list(desk.models), accept=max(len(desk.models), _DEFAULT_VOTES))]
        if desk.models
        else []
    )
    return steps + [CascadeStep(ask=cheapest)] * bool(cheapest or not steps)
