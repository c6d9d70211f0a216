"""What a stress test adds to a summary. docs/stress.md describes it for users."""

from typing import Final, Literal, NotRequired, TypedDict, TypeGuard, cast

from crowdsim.common.json_types import Params
from crowdsim.common.statistics import Interval
from crowdsim.experiments.metrics.comparison import Difference
from crowdsim.experiments.metrics.series import RowKey, SummaryRow, all_rows
from crowdsim.experiments.metrics.summary import Summary

#: A metric that an attack can try to raise.
HarmMetric = Literal["error_rate", "cost", "duration"]
#: What the search for attacks may aim at, with the metric that measures it.
AIMS: Final[dict[str, HarmMetric]] = {"error": "error_rate", "cost": "cost", "delay": "duration"}


class StressRow(SummaryRow):
    """A summary row of a stress test. Its `attack`, `share` and `speed` say which attack it met."""

    attacker_pay: Interval
    attacker_answer_share: Interval
    #: This row minus the same policy's clean one. It is None in the clean row.
    change: Difference | None


class WorstCase(TypedDict):
    """The attack under which a policy erred most. It is None if that was the clean run."""

    attack: str | None
    share: float
    speed: NotRequired[float]
    error_rate: Interval


class PolicyVerdict(RowKey):
    """Whether a policy kept its error within the limit under every default attack."""

    survives: bool
    #: The least share of cheating accounts that broke it, or None if none did.
    breakdown_point: float | None
    breakdown_by_attack: dict[str, float | None]
    worst: WorstCase


class AllySettings(TypedDict):
    """A further behavior in a tuned attack, which controls `part` of the cheating accounts."""

    behavior: str
    params: Params
    part: float
    speed: float


class TunedAttack(RowKey):
    """The most harmful attack that the search found against a policy, measured on fresh seeds."""

    share: float
    #: How many runs the search made, and how many attacks it tried in them.
    runs: int
    trials: int
    attack: str
    params: Params
    speed: NotRequired[float]
    allies: NotRequired[list[AllySettings]]
    aim: NotRequired[str]
    error_rate: Interval
    cost: Interval
    duration: Interval
    # The most harmful attack with default parameters, on the same seeds.
    default_attack: str
    default_speed: NotRequired[float]
    default_error_rate: Interval
    default_cost: Interval
    default_duration: Interval
    #: The tuned attack's error minus the default one's.
    extra_error: Interval
    #: The path of a scenario file that repeats the attack, if the results are stored.
    scenario: str | None


class Defence(TypedDict, total=False):
    """Admission rules that are added to a policy's own. The keys are fields of `Admission`."""

    share_cap: float
    wait: float
    hourly_cap: int
    qualification: int
    gold_reuse: int


class CleanMetrics(TypedDict):
    """How a policy with a defence does when nobody attacks."""

    error_rate: Interval
    cost: Interval
    duration: Interval
    honest_blocked: Interval


class AttackedMetrics(TypedDict):
    """How a policy with a defence does under the attack that makes it err most."""

    attack: str | None
    speed: float
    error_rate: Interval
    cost: Interval
    duration: Interval


class DefenceResult(TypedDict):
    """What one defence costs a policy, and how well it protects it."""

    admission: Defence
    clean: CleanMetrics
    attacked: AttackedMetrics
    #: How many attacks it was tried against.
    attacks: int


class PolicyDefences(RowKey):
    """The defences that were tried for one policy, and the one to turn on."""

    #: The share of the accounts that cheated.
    share: float
    #: The admission rules that the scenario gives the policy already.
    stated: dict[str, float]
    #: The first is the policy with no rule added.
    tried: list[DefenceResult]
    #: None if no defence is needed, or none helps.
    advised: DefenceResult | None


class StressFindings(TypedDict):
    """What is under a summary's key `stress`.

    Here and in its parts, only the summaries of older releases lack the keys that may be missing.
    """

    max_error: float
    #: Whether every run finished, and every policy kept within `max_error` under every attack.
    passed: bool
    policies: list[PolicyVerdict]
    #: The rows of the sped-up attacks, which the summary's `results` leave out.
    fast: NotRequired[list[StressRow]]
    #: Whether the scenario replays a trace.
    replayed: NotRequired[bool]
    #: The default attacks that were left out because others were named.
    not_tried: NotRequired[list[str]]
    search: list[TunedAttack]
    defences: NotRequired[list[PolicyDefences]]


class StressSummary(Summary):
    """The summary of a stress test. Each of its `results` is a `StressRow`."""

    stress: StressFindings


def is_stress_summary(summary: Summary) -> TypeGuard[StressSummary]:
    return "stress" in summary


def all_stress_rows(summary: StressSummary) -> list[StressRow]:
    """The rows of the clean runs and of every attack, at normal speed and fast."""
    # A TypedDict cannot narrow the type of a key that it inherits.
    return cast(list[StressRow], all_rows(summary))
