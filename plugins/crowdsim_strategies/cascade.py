"""Cheap workers first, and dearer ones only where those do not settle it."""

from collections import Counter

import attrs

from crowdsim import Answer, Desk, Miss, Strategy, param

_USUAL_VOTES = 2


@attrs.frozen(kw_only=True)
class Step:
    #: The crowds to ask, in turn; none means anyone.
    ask: str | list[str] = attrs.field(factory=list)
    #: The votes at which a label is accepted. In a table, a label that is left out never is.
    accept: int | dict[str, int] = param(_USUAL_VOTES, at_least=1)
    #: The most answers in this step. By default, one a model; and for people, enough to settle it.
    answers: int | None = param(None, at_least=1)


@attrs.define
class _Progress:
    step: int = -1
    votes: Counter[int] = attrs.field(factory=Counter)
    #: The crowds of this step that may still answer, the next first.
    turns: list[str | None] = attrs.field(factory=list)
    #: Those that have been asked, and have not answered yet.
    asked: list[str | None] = attrs.field(factory=list)
    answers: int = 0
    #: The best label of the steps before.
    carried: int | None = None


@attrs.define
class Cascade(Strategy):
    """Ask cheap workers first, and pass a task on only if they do not agree."""

    steps: list[Step] | None = None

    _steps: list[Step] = attrs.field(init=False, factory=list)
    _progress: dict[int, _Progress] = attrs.field(init=False, factory=dict)

    def start(self, desk: Desk) -> None:
        self._steps = self.steps or _usual_steps(desk)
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
        self._progress[task] = _Progress()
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
            step.answers or _is_short(desk, step, progress)
        ):
            progress.turns.clear()
        self._ask(desk, answer.task)

    def missed(self, desk: Desk, miss: Miss) -> None:
        if (progress := self._progress.get(miss.task)) and miss.crowd in progress.asked:
            progress.asked.remove(miss.crowd)
            progress.turns = [crowd for crowd in progress.turns if crowd != miss.crowd]
            self._ask(desk, miss.task)

    def _ask(self, desk: Desk, task: int) -> None:
        progress = self._progress[task]
        if progress.asked:
            return
        if not progress.turns:
            label, following = self.best_label(desk, task), progress.step + 1
            if following == len(self._steps):
                desk.decide(task, label)
                del self._progress[task]
                return
            votes = Counter([] if label is None else [label])
            progress = _Progress(following, votes, _crowds(self._steps[following]), carried=label)
            self._progress[task] = progress
        for _ in range(_at_once(desk, self._steps[progress.step], progress)):
            progress.asked.append(crowd := progress.turns.pop(0))
            progress.turns += [crowd] * (crowd not in desk.models)
            desk.ask(task, crowd=crowd)

    def best_label(self, desk: Desk, task: int) -> int | None:
        """The present step's majority. In a tie, its own answers beat the vote carried in."""
        progress = self._progress[task]
        if not progress.votes:
            return None
        return desk.votes(task).argmax(
            [progress.votes[n] - (n == progress.carried) / 2 for n in range(len(desk.options))]
        )


def _crowds(step: Step) -> list[str | None]:
    return [step.ask] if isinstance(step.ask, str) else list(step.ask) or [None]


def _at_once(desk: Desk, step: Step, progress: _Progress) -> int:
    """In rounds: all the models, or the fewest answers from people that could settle the step."""
    if desk.rounds_left is None:
        return 1
    count = len(progress.turns)
    if not set(progress.turns) <= set(desk.models):
        accept = (
            step.accept
            if isinstance(step.accept, dict)
            else dict.fromkeys(desk.options, step.accept)
        )
        short = (votes - progress.votes[desk.options.index(name)] for name, votes in accept.items())
        count = max(min(short, default=1), 1)
    return count if step.answers is None else min(count, step.answers - progress.answers)


def _is_short(desk: Desk, step: Step, progress: _Progress) -> bool:
    """With no stated limit, a step goes on until some label has as many votes as any needs."""
    most = max(step.accept.values(), default=1) if isinstance(step.accept, dict) else step.accept
    has_model_left = any(crowd in desk.models for crowd in (*progress.turns, *progress.asked))
    return has_model_left or max(progress.votes.values()) < most


def _usual_steps(desk: Desk) -> list[Step]:
    """All the models, who must be unanimous; and then the cheapest people, until two agree."""
    people = [crowd for crowd in desk.crowds if crowd not in desk.models]
    cheapest = sorted(people, key=desk.crowds.__getitem__)[:1]
    steps = (
        [Step(ask=list(desk.models), accept=max(len(desk.models), _USUAL_VOTES))]
        if desk.models
        else []
    )
    return steps + [Step(ask=cheapest)] * bool(cheapest or not steps)
