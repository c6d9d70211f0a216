"""The conformance suite, for a plugin's own tests."""

import os
from collections.abc import Mapping
from typing import Any

from crowdsim.kit.conformance import check_plugin

__all__ = ["assert_conforms", "check_plugin"]


def assert_conforms(
    *plugins: str | os.PathLike[str] | type,
    kind: str | None = None,
    params: Mapping[str, Any] | None = None,
    timed: bool = False,
) -> None:
    """`check_plugin`, raising an AssertionError that says what to change."""
    __tracebackhide__ = True
    checks = check_plugin(*plugins, kind=kind, params=params, timed=timed)["checks"]
    failed = [check for check in checks if not check["passed"]]
    if failed:
        raise AssertionError(
            "\n".join("{plugin}, {check}: {detail}".format(**one) for one in failed)
        )
