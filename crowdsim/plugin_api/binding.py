"""Joining the name of a plugin to its class, with its parameters checked."""

import functools
from collections.abc import Callable
from typing import Any

import attrs

from crowdsim.common.errors import InputError, KeyProblem, first_cause
from crowdsim.common.json_types import Params
from crowdsim.common.key_validation import structure
from crowdsim.plugin_api.registry import Plugin, Registry

#: A plugin, and a function that builds a fresh instance of it with its parameters.
BoundPlugin = tuple[Plugin, Callable[[], Any]]


def bind(
    registry: Registry,
    kind: str,
    named: str | type,
    params: Params,
    params_key: str = "params",
) -> BoundPlugin:
    """Find a plugin and check its parameters. An error names them as the key `params_key`."""
    try:
        plugin = registry.find(kind, named)
    except InputError as error:
        raise KeyProblem(kind, str(error)) from None
    registry.warn_of_likely_mistakes(plugin)
    build = functools.partial(structure, params, plugin.cls)
    try:
        build()
    except KeyProblem as problem:
        if params and not attrs.has(plugin.cls) and problem.problem.startswith("unknown key"):
            hint = f"; to have params, class {plugin.cls.__name__} needs @attrs.define"
            problem = KeyProblem(problem.key, problem.problem + hint)
        raise problem.under(params_key) from first_cause(problem)
    return plugin, build
