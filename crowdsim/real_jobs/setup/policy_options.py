"""A job's policy, from a policy file or a strategy, and the flags that override it."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

import attrs

from crowdsim.common import limits
from crowdsim.common.errors import InputError, KeyProblem, listed, shown, unknown
from crowdsim.common.files import StrPath
from crowdsim.common.parameters import Bounds
from crowdsim.common.validation import structure
from crowdsim.labels.reading.spelling import label_key
from crowdsim.labels.reading.worker_columns import money_of
from crowdsim.plugin_api.admission_rules import Admission
from crowdsim.real_jobs.journal.settings import Settings
from crowdsim.real_jobs.journal.stored_plugins import StoredPlugin, stored_plugins
from crowdsim.real_jobs.name_lookup import Names
from crowdsim.simulator.scenario.policy_file import Policy, PolicyFile, read_policy

_ONE_POLICY = "give either --policy FILE, from `recommend --save`, or --strategy NAME"


class PolicyOptions(TypedDict, total=False):
    policy: StrPath | None
    strategy: str | type | None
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
    """The policy file, or the strategy, with the user's other flags applied."""
    _check(given)
    file, strategy = given.get("policy"), given.get("strategy")
    if (file is None) == (strategy is None):
        raise InputError(_ONE_POLICY)
    name, plugins = stored_plugins(strategy, given.get("plugins") or ())
    terms = PolicyFile(policy=Policy(strategy=name)) if file is None else read_policy(file)
    return _with_forecast(_with_overrides(terms, given), terms), plugins


def changed_policy(settings: Settings, given: PolicyOptions) -> Settings:
    """A job's settings with the flags applied. It keeps its labels, crowds, prices and limits."""
    _check(given)
    file, strategy, old = given.get("policy"), given.get("strategy"), settings.terms
    if file is not None and strategy is not None:
        raise InputError(_ONE_POLICY)
    if given.get("seed") not in (None, settings.seed):
        raise InputError("a job's seed cannot be changed")
    name, plugins = stored_plugins(strategy, given.get("plugins") or ())
    labels = Names(old.options, label_key)
    added = [label for label in _names(given.get("options")) if labels.find(label) is None]
    terms = old if file is None else _with_file(old, read_policy(file), [*old.options, *added])
    if strategy is not None and name != old.policy.strategy:
        terms = attrs.evolve(terms, policy=attrs.evolve(old.policy, strategy=name, params={}))
    if added and terms.mistake_costs and file is None:
        raise InputError(
            "--options: the policy has a cost for each mistake, so a new label needs a --policy "
            "file with that label"
        )
    flags: PolicyOptions = {**given, "options": [*old.options, *added]}
    price = flags.pop("price", None) if settings.has_unnamed_crowd else None
    terms = _with_overrides(terms, flags)
    if settings.has_unnamed_crowd and (terms.prices or price is not None):
        terms = attrs.evolve(terms, price=settings.price(None) if price is None else price)
    if made_models := [name for name in terms.models if name in {*old.prices} - {*old.models}]:
        raise InputError(f"{shown(made_models[0])} is a crowd of people in this job, not a model")
    with warnings.catch_warnings(action="ignore"):
        terms = _with_forecast(terms, old)
    # A file that is named again replaces its stored copy.
    kept = [one for one in settings.plugins if one.path not in {new.path or "" for new in plugins}]
    if not settings.has_unnamed_crowd and len(old.prices) == 1 < len(terms.prices):
        settings = attrs.evolve(
            settings, first_crowd=min({*old.prices} - {*old.models}, default=None)
        )
    return attrs.evolve(settings, terms=terms, plugins=list(dict.fromkeys([*kept, *plugins])))


def _with_file(old: PolicyFile, new: PolicyFile, options: Sequence[str]) -> PolicyFile:
    spelled = Names(options, label_key)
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


def _check(given: PolicyOptions) -> None:
    if strangers := sorted(set(given) - set(PolicyOptions.__annotations__)):
        raise TypeError(unknown("argument", strangers[0], PolicyOptions.__annotations__))
    Bounds(above=0, at_most=limits.MONEY).check("--budget", given.get("budget"))
    Bounds(0, limits.MONEY).check("--price", given.get("price"))
    Bounds(0, below=2**63).check("--seed", given.get("seed"))


def _with_forecast(terms: PolicyFile, advised: PolicyFile) -> PolicyFile:
    """A forecast holds only for the advised policy. If its one price changed, it is rescaled."""
    if (forecast := advised.forecast) is None:
        return terms
    old, new = ([one.price or 1.0, *one.prices.values()][-1] for one in (advised, terms))
    is_same = attrs.evolve(terms.policy, budget=None) == attrs.evolve(advised.policy, budget=None)
    if is_same and old and (terms.prices == advised.prices or len(terms.prices) < 2):
        return attrs.evolve(terms, forecast=attrs.evolve(forecast, cost=forecast.cost * new / old))
    warnings.warn(
        "the policy's forecast is dropped, because it was made for other settings", stacklevel=2
    )
    return attrs.evolve(terms, forecast=None)


def _with_overrides(terms: PolicyFile, given: PolicyOptions) -> PolicyFile:
    policy = attrs.evolve(
        terms.policy,
        params={**terms.policy.params, **(given.get("params") or {})},
        aggregator=given.get("aggregator") or terms.policy.aggregator,
        budget=given.get("budget") or terms.policy.budget,
        admission=_admission(terms.policy.admission, given.get("admission")),
    )
    terms = _with_prices(attrs.evolve(terms, policy=policy), given)
    options = _names(given.get("options"))
    return with_options(terms, options, "--options") if options else terms


def _admission(
    own: Admission | None, given: Admission | Mapping[str, Any] | None
) -> Admission | None:
    stated = given.stated() if isinstance(given, Admission) else given or {}
    try:
        return structure({**(own or Admission()).stated(), **stated}, Admission) if stated else own
    except KeyProblem as problem:
        raise InputError(f"--admission: {problem}") from None


def check_as_started(settings: Settings, given: PolicyOptions) -> None:
    """The command that started a job may be run again, but cannot change its policy."""
    own = settings.terms
    if given.get("policy") is None and given.get("strategy") is None:
        terms = _with_overrides(own, given)
    else:
        terms, _ = chosen_policy(given)
    terms = attrs.evolve(terms, policy=attrs.evolve(terms.policy, budget=own.policy.budget))
    is_same = (terms.policy, terms.price, terms.prices) == (own.policy, own.price, own.prices)
    if not is_same or given.get("seed") not in (None, settings.seed):
        raise InputError(
            "the job was started with another policy, price or seed; leave those flags out to "
            "continue the job, or change it with `crowdsim job change`"
        )


def with_options(terms: PolicyFile, options: Sequence[str], origin: str) -> PolicyFile:
    keys = list(map(label_key, options))
    if not 2 <= len(keys) <= limits.OPTIONS or len(set(keys)) < len(keys) or "" in keys:
        raise InputError(
            f"{origin}: a job needs 2 to {limits.OPTIONS:,} different labels, not {listed(options)}"
        )
    own = set(map(label_key, terms.options))
    if not own <= set(keys) or (terms.mistake_costs and own != set(keys)):
        raise InputError(
            f"{origin}: has {listed(options)}, but the policy is for {listed(terms.options)}"
        )
    added = [option for option in options if label_key(option) not in own]
    return attrs.evolve(terms, options=[*terms.options, *added])


def _with_prices(terms: PolicyFile, given: PolicyOptions) -> PolicyFile:
    stated, price = _price_list(given.get("prices")), given.get("price")
    prices = {**terms.prices, **stated}
    if price is not None and len(prices) > 1:
        raise InputError(
            f"--price is one price for all, but the crowds are {listed(prices)}; "
            "give each its own with --prices"
        )
    if price is not None and not stated:
        prices = dict.fromkeys(prices, price)
    models = list(dict.fromkeys([*terms.models, *_names(given.get("models"))]))
    if strangers := [model for model in models if model not in prices]:
        raise InputError(f"the model {shown(strangers[0])} has no price; give it one with --prices")
    for_anyone = None if prices else terms.price if price is None else price
    return attrs.evolve(terms, prices=prices, models=models, price=for_anyone)


def _price_list(given: str | Mapping[str, float] | None) -> dict[str, float]:
    pairs = (
        [(name, str(price)) for name, price in given.items()] if isinstance(given, Mapping) else []
    )
    if isinstance(given, str):
        pairs = [
            (name.strip(), price) for name, _, price in (p.rpartition("=") for p in _names(given))
        ]
    if any(not name or math.isnan(money_of(price)) for name, price in pairs):
        raise InputError(
            f"--prices takes crowds and prices, such as gpt=0.002,crowd=0.05; not {shown(given)}"
        )
    return {name: money_of(price) for name, price in pairs}


def _names(given: object) -> list[str]:
    parts = given if isinstance(given, list | tuple) else str(given).split(",") if given else ()
    return [str(part).strip() for part in parts]
