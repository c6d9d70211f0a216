"""Tools for testing a plugin: a desk that the test controls, and the conformance suite."""

import os
from collections.abc import Mapping
from typing import Any

from crowdsim.plugin_tools.conformance import check_plugin
from crowdsim.plugin_tools.manual_desk import ManualDesk, Request

__all__ = ["ManualDesk", "Request", "assert_conforms", "check_plugin"]


def assert_conforms(
    *plugins: str | os.PathLike[str] | type,
    kind: str | None = None,
    params: Mapping[str, Any] | None = None,
    timed: bool = False,
) -> None:
    """Run `check_plugin`, and raise an AssertionError that says what to change if a check fails."""
    __tracebackhide__ = True
    checks = check_plugin(*plugins, kind=kind, params=params, timed=timed)["checks"]
    failed = [check for check in checks if not check["passed"]]
    if failed:
        lines = ["{plugin}, {check}: {detail}".format(**one) for one in failed]
        tracebacks = [one["traceback"] for one in failed if "traceback" in one]
        raise AssertionError("\n".join([*lines, *tracebacks[:1]]))
