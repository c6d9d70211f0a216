"""Admission rules: who may take work, and how much of it. docs/admission.md explains them."""

from numbers import Integral, Real

import attrs

from crowdsim.common import limits
from crowdsim.common.errors import KeyProblem, quoted
from crowdsim.common.json_types import Document
from crowdsim.common.parameters import param
from crowdsim.plugin_api.desk import Desk
from crowdsim.plugin_api.plugin_errors import PluginCaller

#: How many answers an account may give beyond its cap. A small job allows fewer.
_HEAD_ROOM = 4
_DEFAULT_PASS_MARK = 0.6
#: The rules whose value is a whole number.
_COUNTS = ("hourly_cap", "gold_reuse", "qualification")


@attrs.frozen(kw_only=True)
class Admission:
    """A requester's `admission` rules, which limit who may take work and how much.

    Each rule applies to each crowd separately, and none applies to a model.
    """

    #: An account may give at most this many times as many answers as the median account.
    share_cap: float | None = param(None, at_least=1, at_most=1e9)
    #: Seconds without work after which an account no longer counts toward that median.
    patience: float | None = param(None, above=0, at_most=limits.SECONDS)
    #: The most assignments that an account may take in any hour.
    hourly_cap: int | None = param(None, at_least=1, at_most=1e9)
    #: Seconds before an account that was made during the job may work.
    wait: float | None = param(None, at_least=0, at_most=limits.SECONDS)
    #: How many times one gold task may be asked.
    gold_reuse: int | None = param(None, at_least=1, at_most=1e9)
    #: How many gold tasks an account must answer before it gets real work.
    qualification: int | None = param(None, at_least=0, at_most=10_000)
    #: The share of those gold tasks that it must get right; 0.6 if not given.
    pass_mark: float | None = param(None, at_least=0, at_most=1)

    def __attrs_post_init__(self) -> None:
        for key, value in self.stated().items():
            if not isinstance(value, Integral if key in _COUNTS else Real):
                kind = "a whole number" if key in _COUNTS else "a number"
                raise KeyProblem(key, f"must be {kind}, not {quoted(value)}")

    def stated(self) -> Document:
        """The rules that are set, as a scenario's `admission` table gives them."""
        return {key: value for key, value in attrs.asdict(self).items() if value is not None}


def rules_in_force(
    strategy: object, desk: Desk, caller: PluginCaller, overrides: Admission | None
) -> Admission:
    """The strategy's own rules, with any that the requester states in `overrides` replaced."""
    if not isinstance(own := caller.call("admission_rules", strategy, desk), Admission | None):
        problem = f"it returned {quoted(own)}, not a crowdsim.Admission or None"
        raise caller.error("admission_rules", TypeError(problem))
    if own and (own.qualification or 0) > len(desk.gold):
        problem = f"it asks for {own.qualification} gold tasks, but there are {len(desk.gold)}"
        raise caller.error("admission_rules", ValueError(problem))
    return attrs.evolve(own or Admission(), **(overrides or Admission()).stated())


def share_cap_limit(rules: Admission, median: float, tasks_per_account: float) -> float:
    """How many answers the share cap allows an account, when the median account gave `median`."""
    head_room = min(max(int(tasks_per_account / 2), 1), _HEAD_ROOM)
    return (rules.share_cap or 1e9) * median + head_room


def passes_qualification(rules: Admission, right: int, asked: int) -> bool:
    """Whether `right` answers out of `asked` pass the qualification test."""
    pass_mark = _DEFAULT_PASS_MARK if rules.pass_mark is None else rules.pass_mark
    return right >= pass_mark * asked - 1e-9
