"""What `new-plugin` and `check-plugin` say."""

from collections.abc import Iterator
from pathlib import Path

from crowdsim.plugin_tools.conformance import ConformanceReport

#: In place of the checks' names, which programs match on and which do not explain themselves.
_TITLES = {
    "a likely slip": "a likely mistake in the code",
    "an ordinary market": "runs in an ordinary market",
    "determinism": "gives the same result for the same seed",
    "no state between runs": "keeps no state between runs",
    "drops": "runs when workers drop or decline tasks",
    "empty budget": "runs with a budget of zero",
    "one worker": "runs with only one worker",
    "many options": "runs with many options",
    "cheaters": "runs with workers who cheat",
    "time an answer": "stays fast as the job grows",
}


def check_lines(report: ConformanceReport) -> Iterator[str]:
    """A line for each check, with its advice if it failed."""
    for check in report["checks"]:
        mark, detail = "ok  " if check["passed"] else "FAIL", check["detail"]
        yield f"{mark} {check['plugin']}, {_TITLES[check['check']]}" + f": {detail}" * bool(detail)


def new_package_lines(folder: Path, name: str) -> Iterator[str]:
    """Where a new plugin package is, and what to do with it next."""
    yield f"Wrote the package {folder}. To install and check it:"
    yield f"  pip install -e ./{folder}"
    yield f"  crowdsim check-plugin {name}"
