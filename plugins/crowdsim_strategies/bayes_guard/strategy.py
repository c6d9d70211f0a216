"""The strategy's parameters, and the parts that it is put together from."""

import attrs
import numpy as np

from crowdsim import Admission, Answer, Desk, Floats, Miss, Strategy, param
from crowdsim_strategies.bayes_guard.answer_sources import Workforce
from crowdsim_strategies.bayes_guard.batch_schedule import Batches
from crowdsim_strategies.bayes_guard.beliefs import Model
from crowdsim_strategies.bayes_guard.model_ensemble import ClassShares, Panel
from crowdsim_strategies.bayes_guard.online_schedule import Trickle
from crowdsim_strategies.bayes_guard.schedule_base import Flow
from crowdsim_strategies.bayes_guard.stopping_rules import Threshold, ValueForMoney

_CONFIDENCES, _USUAL_CONFIDENCE = (0.8, 0.9, 0.95, 0.97, 0.99, 0.997, 0.999), 0.99
_MOST_OPTIONS = 200
_RULES = Admission(share_cap=1.0, wait=86_400)


@attrs.define
class BayesGuard(Strategy):
    """Learn each worker online, buy the answers worth their price, and shut out cheaters."""

    confidence: float | None = param(None, at_least=0.5, below=1, search=_CONFIDENCES)
    max_answers: int = param(25, at_least=1)
    emphasis: dict[str, float] | None = param(None, at_least=1e-6, at_most=1e6)
    admit_all: bool = False

    _flow: Flow = attrs.field(init=False)

    def admission_rules(self, desk: Desk) -> Admission | None:
        """On a replay the record fixes who can answer what, so nobody can take more."""
        return None if self.admit_all or desk.qualified(0) is not None else _RULES

    def start(self, desk: Desk) -> None:
        tasks, options = len(desk.tasks), len(desk.options)
        if options > _MOST_OPTIONS:
            raise ValueError(f"it keeps confusion matrices, for at most {_MOST_OPTIONS} options")
        workforce, flow = Workforce(desk), Trickle if desk.rounds_left is None else Batches
        confidence = self.confidence or (None if desk.mistake_costs else _USUAL_CONFIDENCE)
        is_plain = not (workforce.is_divided or desk.mistake_costs or self.emphasis)
        prior = ClassShares(options, tasks, is_warm=not is_plain)
        if workforce.models:
            prices = [source.price for source in workforce.models]
            prior = Panel(prices, tasks + len(desk.gold), options, tasks, flow.memory)
        edges = None if is_plain else workforce.assumed_edges()
        model = Model(tasks, options, desk.gold, prior, flow.memory, workforce.sizes(), edges)
        if is_plain:
            rule = Threshold(model, workforce, confidence or _USUAL_CONFIDENCE)
        else:
            rule = ValueForMoney(model, workforce, confidence, self._losses(desk))
        self._flow = flow(desk, workforce, model, rule, self.max_answers)
        self._flow.start()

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

    def task_arrived(self, desk: Desk, task: int) -> None:
        self._flow.task_arrived(task)

    def answered(self, desk: Desk, answer: Answer) -> None:
        self._flow.answered(answer)

    def answered_unasked(self, desk: Desk, answer: Answer) -> None:
        self._flow.answered(answer)

    def between_rounds(self, desk: Desk) -> None:
        self._flow.between_rounds()

    def missed(self, desk: Desk, miss: Miss) -> None:
        self._flow.missed(miss)

    def exhausted(self, desk: Desk, task: int) -> None:
        self._flow.exhausted(task)

    def finish(self, desk: Desk) -> None:
        self._flow.finish()

    def best_label(self, desk: Desk, task: int) -> int | None:
        return self._flow.best_label(task)
