"""A job's policy, from a policy file or a strategy, and the flags that override it."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

import attrs

from crowdsim.common import limits
from crowdsim.common.errors import InputError, KeyProblem, quoted, quoted_list, unknown
from crowdsim.common.files import StrPath
from crowdsim.common.key_validation import structure
from crowdsim.common.parameters import Bounds
from crowdsim.labels.reading.cells import money_of
from crowdsim.labels.reading.spelling import label_key
from crowdsim.plugin_api.admission_rules import Admission
from crowdsim.real_jobs.journal.settings import JobSettings
from crowdsim.real_jobs.journal.stored_plugins import StoredPlugin, stored_plugins
from crowdsim.real_jobs.name_lookup import NameLookup
from crowdsim.simulator.scenario.policy_file import Policy, PolicyFile, read_policy

_ONE_POLICY = "give either --policy FILE, from `recommend --save`, or --strategy NAME"


class PolicyOptions(TypedDict, total=False):
    """The keywords that give or override a policy, which `start`, `change` and `serve` share."""

    policy: StrPath | None
    strategy: str | type | None
    #: A plugin's parameters and admission rules are checked by name when they are applied.
    params: Mapping[str, Any] | None
    aggregator: str | None
    admission: Admission | Mapping[str, Any] | None
    plugins: Sequence[StrPath] | None
    options: str | Sequence[str] | None
    budget: float | None
    price: float | None
    prices: str | Mapping[str, float] | None
    models: str | Sequence[str] | None
    seed: int | None


def chosen_policy(given: PolicyOptions) -> tuple[PolicyFile, list[StoredPlugin]]:
    """A new job's policy: the policy file or the strategy, with the user's other flags applied."""
    _check_flags(given)
    file, strategy = given.get("policy"), given.get("strategy")
    if (file is None) == (strategy is None):
        raise InputError(_ONE_POLICY)
    name, plugins = stored_plugins(strategy, given.get("plugins") or ())
    policy_file = PolicyFile(policy=Policy(strategy=name)) if file is None else read_policy(file)
    return _with_forecast(_with_overrides(policy_file, given), policy_file), plugins


def changed_policy(settings: JobSettings, given: PolicyOptions) -> JobSettings:
    """A job's settings with the flags applied. It keeps its labels, crowds, prices and limits."""
    _check_flags(given)
    file, strategy, old = given.get("policy"), given.get("strategy"), settings.policy_file
    if file is not None and strategy is not None:
        raise InputError(_ONE_POLICY)
    if given.get("seed") not in (None, settings.seed):
        raise InputError("a job's seed cannot be changed")
    name, plugins = stored_plugins(strategy, given.get("plugins") or ())
    labels = NameLookup(old.options, label_key)
    added = [label for label in _name_list(given.get("options")) if labels.find(label) is None]
    policy_file = (
        old if file is None else _with_new_file(old, read_policy(file), [*old.options, *added])
    )
    if strategy is not None and name != old.policy.strategy:
        policy_file = attrs.evolve(
            policy_file, policy=attrs.evolve(old.policy, strategy=name, params={})
        )
    if added and policy_file.mistake_costs and file is None:
        raise InputError(
            "--options: the policy has a cost for each mistake, so a new label needs a --policy "
            "file with that label"
        )
    flags: PolicyOptions = {**given, "options": [*old.options, *added]}
    price = flags.pop("price", None) if settings.has_unnamed_crowd else None
    policy_file = _with_overrides(policy_file, flags)
    if settings.has_unnamed_crowd and (policy_file.prices or price is not None):
        policy_file = attrs.evolve(
            policy_file, price=settings.price(None) if price is None else price
        )
    human_crowds = {*old.prices} - {*old.models}
    if made_models := [name for name in policy_file.models if name in human_crowds]:
        raise InputError(f"{quoted(made_models[0])} is a crowd of people in this job, not a model")
    with warnings.catch_warnings(action="ignore"):
        policy_file = _with_forecast(policy_file, old)
    # A file that is named again replaces its stored copy.
    named_again = {plugin.path or "" for plugin in plugins}
    kept = [plugin for plugin in settings.plugins if plugin.path not in named_again]
    if not settings.has_unnamed_crowd and len(old.prices) == 1 < len(policy_file.prices):
        settings = attrs.evolve(settings, first_crowd=min(human_crowds, default=None))
    plugins = list(dict.fromkeys([*kept, *plugins]))
    return attrs.evolve(settings.with_policy_file(policy_file), plugins=plugins)


def _with_new_file(old: PolicyFile, new: PolicyFile, options: Sequence[str]) -> PolicyFile:
    """A job's policy file with the policy of a new one. The job keeps its prices and limits."""
    spelled = NameLookup(options, label_key)
    new = attrs.evolve(new, options=[spelled.find(label) or label for label in new.options])
    new = with_options(new, options, "the job")
    fee = (1 + new.fee) / (1 + old.fee)
    added = {name: price * fee for name, price in new.prices.items() if name not in old.prices}
    return attrs.evolve(
        old,
        policy=attrs.evolve(
            new.policy,
            budget=old.policy.budget or new.policy.budget,
            admission=new.policy.admission or old.policy.admission,
        ),
        options=new.options if new.mistake_costs else list(options),
        mistake_costs=new.mistake_costs,
        prices=old.prices | added,
        sizes=new.sizes | old.sizes,
        models=[*old.models, *(name for name in new.models if name in added)],
        goal=new.goal,
    )


def _check_flags(given: PolicyOptions) -> None:
    if unknown_names := sorted(set(given) - set(PolicyOptions.__annotations__)):
        raise TypeError(unknown("argument", unknown_names[0], PolicyOptions.__annotations__))
    Bounds(above=0, at_most=limits.MONEY).check("--budget", given.get("budget"))
    Bounds(0, limits.MONEY).check("--price", given.get("price"))
    Bounds(0, below=2**63).check("--seed", given.get("seed"))


def _with_forecast(policy_file: PolicyFile, advised: PolicyFile) -> PolicyFile:
    """Keep the forecast only if the policy is the advised one, and rescale it to a new price."""
    if (forecast := advised.forecast) is None:
        return policy_file
    old, new = ([file.price or 1.0, *file.prices.values()][-1] for file in (advised, policy_file))
    is_same = _is_same_but_for_budget(policy_file.policy, advised.policy)
    if is_same and old and (policy_file.prices == advised.prices or len(policy_file.prices) < 2):
        rescaled = attrs.evolve(forecast, cost=forecast.cost * new / old)
        return attrs.evolve(policy_file, forecast=rescaled)
    warnings.warn(
        "the policy's forecast is dropped, because it was made for other settings", stacklevel=2
    )
    return attrs.evolve(policy_file, forecast=None)


def _is_same_but_for_budget(first: Policy, second: Policy) -> bool:
    return attrs.evolve(first, budget=None) == attrs.evolve(second, budget=None)


def _with_overrides(policy_file: PolicyFile, given: PolicyOptions) -> PolicyFile:
    policy = attrs.evolve(
        policy_file.policy,
        params={**policy_file.policy.params, **(given.get("params") or {})},
        aggregator=given.get("aggregator") or policy_file.policy.aggregator,
        budget=given.get("budget") or policy_file.policy.budget,
        admission=_overridden_admission(policy_file.policy.admission, given.get("admission")),
    )
    policy_file = _with_prices(attrs.evolve(policy_file, policy=policy), given)
    options = _name_list(given.get("options"))
    return with_options(policy_file, options, "--options") if options else policy_file


def _overridden_admission(
    current: Admission | None, given: Admission | Mapping[str, Any] | None
) -> Admission | None:
    stated = given.stated() if isinstance(given, Admission) else given or {}
    if not stated:
        return current
    try:
        return structure({**(current or Admission()).stated(), **stated}, Admission)
    except KeyProblem as problem:
        raise InputError(f"--admission: {problem}") from None


def check_as_started(settings: JobSettings, given: PolicyOptions) -> None:
    """The command that started a job may be run again, but it cannot change the job's policy."""
    started = settings.policy_file
    if given.get("policy") is None and given.get("strategy") is None:
        policy_file = _with_overrides(started, given)
    else:
        policy_file, _ = chosen_policy(given)
    has_same_prices = (policy_file.price, policy_file.prices) == (started.price, started.prices)
    is_same = _is_same_but_for_budget(policy_file.policy, started.policy) and has_same_prices
    if not is_same or given.get("seed") not in (None, settings.seed):
        raise InputError(
            "the job was started with another policy, price or seed; leave those flags out to "
            "continue the job, or change it with `crowdsim job change`"
        )


def with_options(policy_file: PolicyFile, options: Sequence[str], origin: str) -> PolicyFile:
    """The policy file with any of these options added. They must include all of its own."""
    keys = list(map(label_key, options))
    if not 2 <= len(keys) <= limits.OPTIONS or len(set(keys)) < len(keys) or "" in keys:
        raise InputError(
            f"{origin}: a job needs 2 to {limits.OPTIONS:,} different labels, "
            f"not {quoted_list(options)}"
        )
    known = set(map(label_key, policy_file.options))
    if not known <= set(keys) or (policy_file.mistake_costs and known != set(keys)):
        raise InputError(
            f"{origin}: has {quoted_list(options)}, "
            f"but the policy is for {quoted_list(policy_file.options)}"
        )
    added = [option for option in options if label_key(option) not in known]
    return attrs.evolve(policy_file, options=[*policy_file.options, *added])


def _with_prices(policy_file: PolicyFile, given: PolicyOptions) -> PolicyFile:
    stated, price = _price_list(given.get("prices")), given.get("price")
    prices = {**policy_file.prices, **stated}
    if price is not None and len(prices) > 1:
        raise InputError(
            f"--price is one price for all, but the crowds are {quoted_list(prices)}; "
            "give each its own with --prices"
        )
    if price is not None and not stated:
        prices = dict.fromkeys(prices, price)
    models = list(dict.fromkeys([*policy_file.models, *_name_list(given.get("models"))]))
    if unpriced := [model for model in models if model not in prices]:
        raise InputError(f"the model {quoted(unpriced[0])} has no price; give it one with --prices")
    for_anyone = None if prices else policy_file.price if price is None else price
    return attrs.evolve(policy_file, prices=prices, models=models, price=for_anyone)


def _price_list(given: str | Mapping[str, float] | None) -> dict[str, float]:
    """The price of each crowd, from a mapping or from text such as `gpt=0.002,crowd=0.05`."""
    pairs = (
        [(name, str(price)) for name, price in given.items()] if isinstance(given, Mapping) else []
    )
    if isinstance(given, str):
        pairs = [
            (name.strip(), price)
            for name, _, price in (pair.rpartition("=") for pair in _name_list(given))
        ]
    if any(not name or math.isnan(money_of(price)) for name, price in pairs):
        raise InputError(
            f"--prices takes crowds and prices, such as gpt=0.002,crowd=0.05; not {quoted(given)}"
        )
    return {name: money_of(price) for name, price in pairs}


def _name_list(given: object) -> list[str]:
    """The names in a list, or in text with commas between them."""
    parts = given if isinstance(given, list | tuple) else str(given).split(",") if given else ()
    return [str(part).strip() for part in parts]
