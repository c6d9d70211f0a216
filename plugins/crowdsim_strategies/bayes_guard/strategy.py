"""The strategy's parameters, and the parts that it is put together from."""

import attrs
import numpy as np

from crowdsim import Admission, Answer, Desk, Floats, Miss, Strategy, param
from crowdsim_strategies.bayes_guard.answer_sources import Workforce
from crowdsim_strategies.bayes_guard.batch_schedule import BatchSchedule
from crowdsim_strategies.bayes_guard.beliefs import Beliefs
from crowdsim_strategies.bayes_guard.class_prior import ClassPrior
from crowdsim_strategies.bayes_guard.model_ensemble import ModelEnsemble
from crowdsim_strategies.bayes_guard.online_schedule import OnlineSchedule
from crowdsim_strategies.bayes_guard.schedule_base import BaseSchedule
from crowdsim_strategies.bayes_guard.stopping_rules import ConfidenceRule, ValueOfInformationRule

_CONFIDENCES_SEARCHED = (0.8, 0.9, 0.95, 0.97, 0.99, 0.997, 0.999)
_DEFAULT_CONFIDENCE = 0.99
_MAX_OPTIONS = 200
_ADMISSION_RULES = Admission(share_cap=1.0, wait=86_400)


@attrs.define
class BayesGuard(Strategy):
    """Learn each worker online, buy the answers worth their price, and shut out cheaters."""

    confidence: float | None = param(None, at_least=0.5, below=1, search=_CONFIDENCES_SEARCHED)
    max_answers: int = param(25, at_least=1)
    emphasis: dict[str, float] | None = param(None, at_least=1e-6, at_most=1e6)
    admit_all: bool = False

    _schedule: BaseSchedule = attrs.field(init=False)

    def admission_rules(self, desk: Desk) -> Admission | None:
        """A replay needs no rules: the trace fixes who answers what, so nobody can take more."""
        return None if self.admit_all or desk.qualified(0) is not None else _ADMISSION_RULES

    def start(self, desk: Desk) -> None:
        tasks, options = len(desk.tasks), len(desk.options)
        if options > _MAX_OPTIONS:
            raise ValueError(f"it keeps confusion matrices, for at most {_MAX_OPTIONS} options")
        workforce = Workforce(desk)
        schedule_class = OnlineSchedule if desk.rounds_left is None else BatchSchedule
        limits = schedule_class.refit_limits
        confidence = self.confidence or (None if desk.mistake_costs else _DEFAULT_CONFIDENCE)
        needs_only_confidence = not (workforce.is_divided or desk.mistake_costs or self.emphasis)
        prior = ClassPrior(options, tasks, warm_start=not needs_only_confidence)
        if workforce.models:
            prices = [source.price for source in workforce.models]
            prior = ModelEnsemble(prices, tasks + len(desk.gold), options, tasks, limits)
        skills = None if needs_only_confidence else workforce.assumed_skills()
        beliefs = Beliefs(tasks, options, desk.gold, prior, limits, workforce.sizes(), skills)
        if needs_only_confidence:
            rule = ConfidenceRule(beliefs, workforce, confidence or _DEFAULT_CONFIDENCE)
        else:
            rule = ValueOfInformationRule(beliefs, workforce, confidence, self._losses(desk))
        self._schedule = schedule_class(desk, workforce, beliefs, rule, self.max_answers)
        self._schedule.start()

    def _losses(self, desk: Desk) -> Floats:
        """The loss of each mistake, by truth and label.

        It is in money, unless there is a `confidence`; then the cheapest mistake counts as 1.
        """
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
        self._schedule.task_arrived(task)

    def answered(self, desk: Desk, answer: Answer) -> None:
        self._schedule.answered(answer)

    def answered_unasked(self, desk: Desk, answer: Answer) -> None:
        self._schedule.answered(answer)

    def between_rounds(self, desk: Desk) -> None:
        self._schedule.between_rounds()

    def missed(self, desk: Desk, miss: Miss) -> None:
        self._schedule.missed(miss)

    def exhausted(self, desk: Desk, task: int) -> None:
        self._schedule.exhausted(task)

    def finish(self, desk: Desk) -> None:
        self._schedule.finish()

    def best_label(self, desk: Desk, task: int) -> int | None:
        return self._schedule.best_label(task)
