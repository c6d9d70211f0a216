"""A scenario, table by table. The field names are the keys of the TOML file.

The docstrings of the tables are copied into the JSON schema, which `make schema` stores.
"""

import math
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import attrs

from crowdsim.common import limits
from crowdsim.common.errors import KeyProblem, quoted, unknown
from crowdsim.common.json_types import Params
from crowdsim.common.parameters import Bounds, param
from crowdsim.common.time_units import HOUR
from crowdsim.plugin_api.admission_rules import Admission
from crowdsim.simulator.scenario.distributions import NumberOrDistribution, ValueRange
from crowdsim.simulator.scenario.mistake_costs import MistakeCosts, cost_matrix
from crowdsim.simulator.scenario.time_keys import Arrivals, Day, seconds_into_week

# The ranges of the keys that take a number or a distribution.
PROBABILITY = ValueRange(0, 1)
SECONDS = ValueRange(0, limits.SECONDS)
PRICE = ValueRange(0, limits.MONEY)
CAPACITY = ValueRange(0, 1e15, whole=True)
SITTING = ValueRange(1, 1e15, whole=True)

DEFAULT_TYPE = "task"
#: A model's default work time, and the longest with which a lone worker still counts as a model.
MODEL_SECONDS, _SLOWEST_MODEL = 1.0, 10.0
#: The group of the accounts that `[attack]` takes over.
ATTACKERS = "(attackers)"


class Unstated(float):
    """A default that is told apart from the same number in a file, and is not written to one."""


def _check_names(key: str, names: Iterable[object]) -> None:
    seen = set()
    for name in names:
        if not isinstance(name, str) or not name.strip() or len(name) > limits.NAME_LENGTH:
            raise KeyProblem(
                key,
                f"a name must be text of 1 to {limits.NAME_LENGTH} characters, not {quoted(name)}",
            )
        if name in seen:
            raise KeyProblem(key, f"the name {quoted(name)} is used twice")
        seen.add(name)


def _check_shares(key: str, shares: Sequence[float], count: int) -> None:
    """Check that there is one probability for each of `count` options."""
    if len(shares) != count:
        raise KeyProblem(
            key, f"needs one number for each of the {count} options, not {len(shares)}"
        )
    if not math.isclose(sum(shares), 1, abs_tol=0.011):
        raise KeyProblem(key, f"must add up to 1, not {sum(shares):g}")


def _check_rows(key: str, rows: Sequence[Sequence[float]], count: int) -> None:
    if len(rows) != count:
        raise KeyProblem(key, f"needs one row for each of the {count} options")
    for row in rows:
        _check_shares(key, row, count)


@attrs.frozen(kw_only=True)
class Market:
    """`[market]`: the platform's rules."""

    mode: Literal["compare", "shared"] = "compare"
    timeout: float = param(HOUR, above=0, at_most=limits.SECONDS)
    fee: float = param(0.0, at_least=0, at_most=10)
    horizon: float | None = param(None, above=0, at_most=limits.SECONDS)
    rounds: int | None = param(None, at_least=1, at_most=limits.ROUNDS)
    exclude_listed: bool = False
    start: str = "mon 00:00"

    def __attrs_post_init__(self) -> None:
        seconds_into_week(self.start)
        if self.exclude_listed and self.rounds is None:
            raise KeyProblem(
                "exclude_listed",
                "needs market.rounds; without rounds, a blocked worker is always excluded",
            )


@attrs.frozen(kw_only=True)
class Tasks:
    """`[tasks]`: the synthetic tasks to label."""

    count: int = attrs.field(validator=Bounds(1, limits.TASKS))
    options: int | list[str] = 2
    prior: list[float] | None = param(None, at_least=0, at_most=1)
    types: list[str] = attrs.field(factory=lambda: [DEFAULT_TYPE])
    ease: NumberOrDistribution = attrs.field(default=1.0, validator=PROBABILITY)
    misleading: NumberOrDistribution = attrs.field(default=0.0, validator=PROBABILITY)
    lures: list[list[float]] | None = param(None, at_least=0, at_most=1)
    gold: int = param(0, at_least=0, at_most=limits.TASKS)
    truth_is_consensus: bool = False
    ordered: bool = False
    near_miss: float = param(0.25, at_least=0.001, at_most=1)
    mistake_costs: MistakeCosts = attrs.field(factory=dict, validator=Bounds(0, limits.MONEY))

    def __attrs_post_init__(self) -> None:
        count = self.options if isinstance(self.options, int) else len(self.options)
        Bounds(2, limits.OPTIONS).check("options", count)
        _check_names("options", self.option_names)
        _check_names("types", self.types)
        if not 1 <= len(self.types) <= limits.TYPES:
            raise KeyProblem("types", f"needs 1 to {limits.TYPES:,} names")
        if self.prior is not None:
            _check_shares("prior", self.prior, count)
        if self.lures is not None:
            _check_rows("lures", self.lures, count)
            if any(row[truth] for truth, row in enumerate(self.lures)):
                raise KeyProblem(
                    "lures", "must be 0 on the diagonal, since a decoy is a wrong label"
                )
        cost_matrix(self.mistake_costs, self.option_names)
        total = self.count + self.gold * len(self.types)
        if total > limits.TASKS or total * count > limits.TASKS_TIMES_OPTIONS:
            raise KeyProblem(
                "count",
                f"with gold there may be at most {limits.TASKS:,} tasks, and tasks times options "
                f"may be at most {limits.TASKS_TIMES_OPTIONS:,}",
            )

    @property
    def option_names(self) -> tuple[str, ...]:
        if isinstance(self.options, int):
            return tuple(map(str, range(self.options)))
        return tuple(self.options)


@attrs.frozen(kw_only=True)
class Workers:
    """`[[workers]]`: a group of workers. Each draws their own value from any distribution."""

    name: str
    behavior: str | type = "reliable"
    params: Params = attrs.field(factory=dict)
    count: int = attrs.field(validator=Bounds(0, limits.WORKERS))
    accuracy: NumberOrDistribution | None = attrs.field(default=None, validator=PROBABILITY)
    accuracy_by_type: dict[str, NumberOrDistribution] = attrs.field(factory=dict)
    confusion: list[list[float]] | None = param(None, at_least=0, at_most=1)
    price: NumberOrDistribution | Literal["accuracy"] = 1.0
    capacity: NumberOrDistribution | None = attrs.field(default=None, validator=CAPACITY)
    drop_rate: NumberOrDistribution = attrs.field(default=0.0, validator=PROBABILITY)
    deny_rate: NumberOrDistribution = attrs.field(default=0.0, validator=PROBABILITY)
    model: bool = False
    work_time: NumberOrDistribution = attrs.field(
        default=attrs.Factory(
            lambda self: MODEL_SECONDS if self.model else {"lognormal": [30, 0.5]}, takes_self=True
        ),
        validator=SECONDS,
    )
    away: NumberOrDistribution = attrs.field(
        factory=lambda: {"exponential": 600}, validator=SECONDS
    )
    visits: int | None = param(None, at_least=1, at_most=1e15)
    sitting: NumberOrDistribution = attrs.field(default=20, validator=SITTING)
    patience: NumberOrDistribution = attrs.field(default=120.0, validator=SECONDS)
    always_online: bool = False
    crowd: str | None = None
    reputation: Literal["good", "average", "bad"] | None = None
    shared_mistakes: float = param(0.0, at_least=0, at_most=1)
    family: str | None = None
    self_knowledge: float | None = param(None, at_least=0, at_most=1)
    overconfidence: float = param(0.0, at_least=-20, at_most=20)
    hours: list[float] | None = param(None, at_least=0, at_most=24)
    days: list[Day] | None = None
    daily_capacity: NumberOrDistribution | None = attrs.field(default=None, validator=SITTING)
    min_wage: NumberOrDistribution = attrs.field(default=0.0, validator=PRICE)
    wage_scale: float = param(1.0, at_least=1e-6, at_most=limits.MONEY)

    def __attrs_post_init__(self) -> None:
        _check_names("name", [self.name])
        if (
            (hours := self.hours) is not None
            and (len(hours) != 2 or (hours[1] - hours[0]) % 24 < 0.01)
            and hours != [0, 24]
        ):
            raise KeyProblem("hours", "must be [from, to], such as [9, 17], or [22, 6] for a night")
        if self.days == []:
            raise KeyProblem("days", "needs at least one day")
        if self.model and self.min_wage:
            raise KeyProblem("min_wage", "is only for people; give a model a `price`")
        if self.model and self.count > 1 and self.crowd is not None:
            raise KeyProblem("crowd", "cannot hold several models: each is a crowd of its own")
        if self.family is not None:
            _check_names("family", [self.family])
        if self.overconfidence and self.self_knowledge is None:
            raise KeyProblem(
                "overconfidence", "needs self_knowledge, without which workers report no confidence"
            )
        if self.crowd is not None:
            _check_names("crowd", [self.crowd])
        if isinstance(self.price, str) and self.price != "accuracy":
            raise KeyProblem(
                "price", f'must be a number, a distribution or "accuracy", not {quoted(self.price)}'
            )
        if self.price != "accuracy":
            PRICE.check("price", self.price)
        for task_type, accuracy in self.accuracy_by_type.items():
            PROBABILITY.check(f"accuracy_by_type.{task_type}", accuracy)
        if self.confusion is not None and (self.accuracy is not None or self.accuracy_by_type):
            raise KeyProblem(
                "confusion", "replaces accuracy and accuracy_by_type; give one or the other"
            )


def price_at(
    pay: float | Mapping[str, float] | None, price: float, crowd: str | None, *, is_model: bool
) -> float:
    """What an answer earns from a requester with that `pay`. A model keeps its own price."""
    offered = pay.get(crowd or "") if isinstance(pay, Mapping) else pay
    return price if offered is None or is_model else offered


def is_model(group: Workers) -> bool:
    """Whether it sets `model`, or is a crowd of one worker who is fast and always online."""
    is_fast = isinstance(group.work_time, int | float) and group.work_time <= _SLOWEST_MODEL
    is_alone = group.count == 1 and group.crowd is not None
    return group.model or (is_alone and group.always_online and is_fast)


@attrs.frozen(kw_only=True)
class Trace:
    """`[trace]`: real answers to replay, in place of tasks and workers."""

    answers: str | os.PathLike[str] | list[str]
    truth: str | os.PathLike[str] | None = None
    columns: list[str] | None = None
    task: str | None = None
    worker: str | None = None
    label: str | list[str] | None = None
    layout: Literal["long", "wide", "by-worker", "one-hot", "counts"] | None = None
    anonymous: bool = False
    missing: str | None = None
    split_boxes: bool = False
    keep_order: bool = False
    encoding: str | None = None
    sheet: str | None = None
    keep_case: bool = False
    prices: dict[str, float] | str | None = None
    models: str | list[str] | None = None
    scale: str | list[str] | None = None
    mistake_costs: MistakeCosts = attrs.field(factory=dict, validator=Bounds(0, limits.MONEY))
    gold: int = param(0, at_least=0, at_most=limits.TASKS)
    order: Literal["shuffled", "market"] = "shuffled"
    price: float = param(Unstated(1.0), at_least=0, at_most=limits.MONEY)


def _speed_field() -> float:
    """For `Ally` and `Attack`. A base class would reorder their arguments and their TOML keys."""
    return param(1.0, at_least=0.001, at_most=1000)


@attrs.frozen(kw_only=True)
class Ally:
    """`[[attack.allies]]`: a further behavior, which controls `part` of the cheating accounts."""

    behavior: str | type
    params: Params = attrs.field(factory=dict)
    part: float = attrs.field(validator=Bounds(0, 1))
    speed: float = _speed_field()


@attrs.frozen(kw_only=True)
class Attack:
    """`[attack]`: cheaters with this `behavior` take over a `share` of the worker accounts."""

    behavior: str | type
    params: Params = attrs.field(factory=dict)
    share: float = attrs.field(validator=Bounds(0, 1))
    speed: float = _speed_field()
    allies: list[Ally] = attrs.field(factory=list)

    def __attrs_post_init__(self) -> None:
        if (parts := sum(getattr(ally, "part", 0) for ally in self.allies)) > 1 + 1e-9:
            raise KeyProblem("allies", f"their parts add up to {parts:g}, which is more than 1")


@attrs.frozen(kw_only=True)
class Requester:
    """`[[requesters]]`: one policy under test."""

    name: str
    strategy: str | type
    params: Params = attrs.field(factory=dict)
    aggregator: str | type | None = None
    aggregator_params: Params = attrs.field(factory=dict)
    budget: float | None = param(None, at_least=0, at_most=limits.MONEY)
    pay: float | dict[str, float] | None = param(None, at_least=0, at_most=limits.MONEY)
    admission: Admission | None = None
    sweep: dict[str, list[Any]] = attrs.field(factory=dict)

    def __attrs_post_init__(self) -> None:
        _check_names("name", [self.name])
        if self.aggregator_params and self.aggregator is None:
            raise KeyProblem("aggregator_params", "needs an aggregator")


@attrs.frozen(kw_only=True)
class Scenario:
    """A whole scenario. Build one here, or read one with `crowdsim.load_scenario`."""

    name: str = "scenario"
    seed: int = param(0, at_least=0, below=2**63)
    replications: int = param(1, at_least=1, at_most=limits.RUNS)
    log: bool = True
    target_error: float | None = param(None, at_least=0, at_most=1)
    plugins: list[str | os.PathLike[str] | type] = attrs.field(factory=list)
    market: Market = attrs.field(factory=Market)
    tasks: Tasks | None = None
    workers: list[Workers] = attrs.field(factory=list)
    trace: Trace | None = None
    arrivals: Arrivals | None = None
    attack: Attack | None = None
    requesters: list[Requester] = attrs.field(factory=list)
    sweep: dict[str, list[Any]] = attrs.field(factory=dict)

    def __attrs_post_init__(self) -> None:
        _check_names("name", [self.name])
        if self.trace is not None and (self.tasks is not None or self.workers):
            raise KeyProblem("trace", "replaces [tasks] and [[workers]]; give one or the other")
        if self.trace is None and self.tasks is None:
            raise KeyProblem("tasks", "is missing; give [tasks] and [[workers]], or a [trace]")
        if self.trace is None and not self.workers:
            raise KeyProblem("workers", "is missing; give at least one [[workers]] group")
        if not 1 <= len(self.requesters) <= limits.REQUESTERS:
            raise KeyProblem(
                "requesters", f"needs 1 to {limits.REQUESTERS:,} [[requesters]] tables"
            )
        for key, tables, cls in (
            ("workers", self.workers, Workers),
            ("requesters", self.requesters, Requester),
        ):
            if not all(isinstance(table, cls) for table in tables):
                raise KeyProblem(key, f"must be a list of crowdsim.{cls.__name__}")
        _check_names("workers", [ATTACKERS, *(group.name for group in self.workers)])
        _check_names("requesters", (requester.name for requester in self.requesters))
        if self.arrivals is not None and getattr(self.market, "rounds", None) is not None:
            raise KeyProblem(
                "arrivals", "cannot be used with market.rounds, which needs all tasks at the start"
            )
        if isinstance(self.tasks, Tasks):
            self._check_workers(self.tasks)

    def _check_workers(self, tasks: Tasks) -> None:
        count = sum(group.count for group in self.workers)
        if count > limits.WORKERS or count * len(tasks.types) > limits.WORKERS_TIMES_TYPES:
            raise KeyProblem(
                "workers",
                f"there may be at most {limits.WORKERS:,} workers, and workers times task types "
                f"may be at most {limits.WORKERS_TIMES_TYPES:,}",
            )
        crowds = Counter(group.crowd or group.name for group in self.workers)
        for group in self.workers:
            if group.model and crowds[crowd := group.crowd or group.name] > 1:
                problem = f"{quoted(crowd)} has other members, but a model is a crowd of its own"
                raise KeyProblem(f"workers.{group.name}.crowd", problem)
        options = len(tasks.option_names)
        for group in self.workers:
            for task_type in group.accuracy_by_type:
                if task_type not in tasks.types:
                    key = f"workers.{group.name}.accuracy_by_type"
                    raise KeyProblem(key, unknown("task type", task_type, tasks.types))
            if group.confusion is not None:
                _check_rows(f"workers.{group.name}.confusion", group.confusion, options)
