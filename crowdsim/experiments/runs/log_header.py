"""The first line of a run's log, which says what was run. docs/log.md describes it."""

from collections.abc import Sequence
from typing import Literal, NotRequired, TypedDict

from crowdsim._version import __version__
from crowdsim.common.json_types import Point
from crowdsim.experiments.runs.run import Run
from crowdsim.simulator.market.log_events import LOG_FORMAT
from crowdsim.simulator.world.hidden_facts import World


class HeaderRequester(TypedDict):
    """One of the requesters that the header lists."""

    name: str
    strategy: str
    point: Point
    budget: float | None
    #: One price for all people, or one for each crowd.
    pay: NotRequired[float | dict[str, float]]


class LogHeader(TypedDict):
    """The event "run"."""

    event: Literal["run"]
    format: int
    crowdsim: str
    run: str
    scenario: str
    seed: int
    replication: int
    world: Point
    options: Sequence[str]
    ordered: NotRequired[bool]
    #: By truth and label.
    mistake_costs: NotRequired[Sequence[Sequence[float]]]
    max_wait: NotRequired[float]
    groups: list[str]
    fee: float
    timeout: float | None
    requesters: list[HeaderRequester]


class _WorldOptions(TypedDict, total=False):
    """The keys that the header has only if they are set."""

    ordered: bool
    mistake_costs: Sequence[Sequence[float]]
    max_wait: float


def log_header(run: Run, world: World, groups: list[str], strategies: list[str]) -> LogHeader:
    scenario = run.cell.scenario
    requesters = []
    for requester, strategy, point in zip(
        scenario.requesters, strategies, run.cell.points, strict=True
    ):
        entry = HeaderRequester(
            name=requester.name, strategy=strategy, point=point, budget=requester.budget
        )
        if requester.pay is not None:
            entry["pay"] = requester.pay
        requesters.append(entry)
    optional = _WorldOptions()
    if world.tasks.near_miss is not None:
        optional["ordered"] = True
    if world.tasks.mistake_costs:
        optional["mistake_costs"] = world.tasks.mistake_costs
    if world.max_wait:
        optional["max_wait"] = world.max_wait
    return {
        "event": "run",
        "format": LOG_FORMAT,
        "crowdsim": __version__,
        "run": run.id,
        "scenario": scenario.name,
        "seed": scenario.seed,
        "replication": run.replication,
        "world": run.cell.world,
        "options": world.tasks.options,
        **optional,
        "groups": groups,
        "fee": scenario.market.fee,
        "timeout": scenario.market.timeout,
        "requesters": requesters,
    }
