"""A recommended policy as a file. docs/pilots.md describes its keys."""

from pathlib import Path

import attrs

from crowdsim.common import limits
from crowdsim.common.errors import KeyProblem
from crowdsim.common.files import StrPath
from crowdsim.common.json_files import check_format
from crowdsim.common.json_types import Document, Params
from crowdsim.common.key_validation import structure
from crowdsim.common.parameters import Bounds, param
from crowdsim.plugin_api.admission_rules import Admission
from crowdsim.simulator.scenario.loading import errors_attributed_to, read_toml

POLICY_FORMAT = 1


@attrs.frozen(kw_only=True)
class Policy:
    """`[policy]`: how to buy the labels. The keys are those of a scenario's requester."""

    strategy: str
    params: Params = attrs.field(factory=dict)
    aggregator: str | None = None
    aggregator_params: Params = attrs.field(factory=dict)
    budget: float | None = param(None, at_least=0, at_most=limits.MONEY)
    admission: Admission | None = None
    #: For use in a scenario. A job counts by the file's prices, which include it.
    pay: float | dict[str, float] | None = param(None, at_least=0, at_most=limits.MONEY)


@attrs.frozen(kw_only=True)
class SavedForecast:
    """`[forecast]`: what `recommend` expected the policy to cost and to achieve."""

    reachable: bool = True
    tasks: int = attrs.field(validator=Bounds(1))
    cost: float = attrs.field(validator=Bounds(0))
    error_rate: float | None = param(None, at_least=0, at_most=1)
    disagreement: float | None = param(None, at_least=0, at_most=1)
    error_range: list[float] = attrs.field(factory=list, validator=Bounds(0, 1))
    duration: float | None = None


@attrs.frozen(kw_only=True)
class PolicyFile:
    """A whole policy file: the policy, and the job and workforce that it was chosen for."""

    format: int = POLICY_FORMAT
    options: list[str] = attrs.field(factory=list)
    models: list[str] = attrs.field(factory=list)
    rounds: int | None = param(None, at_least=1, at_most=limits.ROUNDS)
    #: What an answer from a worker in no crowd costs.
    price: float | None = param(None, at_least=0, at_most=limits.MONEY)
    #: The platform's share on top of `prices`.
    fee: float = param(0.0, at_least=0, at_most=10)
    mistake_costs: list[list[float]] | None = param(None, at_least=0, at_most=limits.MONEY)
    policy: Policy
    prices: dict[str, float] = attrs.field(factory=dict, validator=Bounds(0, limits.MONEY))
    sizes: dict[str, int] = attrs.field(factory=dict, validator=Bounds(1))
    goal: Document = attrs.field(factory=dict)
    forecast: SavedForecast | None = None

    def __attrs_post_init__(self) -> None:
        size, costs = len(self.options), self.mistake_costs
        if costs is not None and {len(costs), *map(len, costs)} != {size}:
            raise KeyProblem("mistake_costs", f"needs {size} rows of {size}, one for each option")


def read_policy(path: StrPath) -> PolicyFile:
    with errors_attributed_to(path):
        document = read_toml(Path(path))
        if "policy" not in document:
            raise KeyProblem("", "is no policy file; `crowdsim recommend --save` writes one")
        check_format({"format": POLICY_FORMAT, **document}, POLICY_FORMAT, Path(path))
        return structure(document, PolicyFile)
