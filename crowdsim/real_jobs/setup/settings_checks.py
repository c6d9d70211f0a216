"""The checks that a job's settings must pass, when it starts and whenever they change."""

from collections.abc import Mapping

import orjson

from crowdsim.common import limits
from crowdsim.common.errors import InputError, KeyProblem
from crowdsim.common.parameters import Bounds
from crowdsim.plugin_api.binding import bind
from crowdsim.real_jobs.journal.events import settings_details
from crowdsim.real_jobs.journal.settings import JobSettings
from crowdsim.real_jobs.journal.stored_plugins import registry_of
from crowdsim.real_jobs.setup.strategy_trial import try_strategy


def check_settings(settings: JobSettings, tasks: int, gold: Mapping[str, str]) -> None:
    """Refuse settings that cannot be stored, or with which the strategy fails its trial run."""
    policy_file = settings.policy_file
    Bounds(at_most=limits.TASKS_TIMES_OPTIONS).check(
        "items times labels", (tasks + len(gold)) * len(policy_file.options)
    )
    try:
        orjson.dumps(settings_details(settings))
    except TypeError as error:
        raise InputError(f"the policy cannot be stored: {error}") from None
    if (aggregator := policy_file.policy.aggregator) is not None:
        params = policy_file.policy.aggregator_params
        try:
            bind(registry_of(settings.plugins), "aggregator", aggregator, params)
        except KeyProblem as problem:
            raise InputError(str(problem)) from None
    try_strategy(settings, tasks, list(map(policy_file.options.index, gold.values())))
