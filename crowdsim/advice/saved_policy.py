"""A recommendation as the text of a policy file, for `recommend --save`."""

import textwrap
from collections.abc import Mapping
from typing import Any

from crowdsim.simulator.scenario.policy_file import POLICY_FORMAT
from crowdsim.simulator.scenario.toml_writer import to_toml


def policy_text(found: Mapping[str, Any], warning: str = "") -> str:
    rate = "error_rate" if "error_rate" in found else "disagreement"
    goal = ("target_error", "recall", "precision", "deadline")
    policy = ("strategy", "params", "aggregator", "budget", "pay")
    document = {
        "format": POLICY_FORMAT,
        "options": found["options"],
        "models": found["models"],
        **{key: found[key] or None for key in ("rounds", "price", "fee", "mistake_costs")},
        "policy": {key: found[key] for key in policy},
        "prices": {name: crowd["price"] for name, crowd in found["crowds"].items()},
        "sizes": {name: crowd["size"] for name, crowd in found["crowds"].items()},
        "goal": {key: found[key] for key in goal},
        "forecast": {
            "reachable": found["reachable"],
            "tasks": found["tasks"],
            **{key: _rounded(found[key]["mean"]) for key in (rate, "cost", "duration")},
            "error_range": list(map(_rounded, found["error_range"].values())),
        },
    }
    if not any(document["goal"].values()):
        del document["goal"]
    comment = "From `crowdsim recommend`. With a `name`, [policy] is a scenario's [[requesters]]."
    return to_toml(document, "\n".join([comment, *textwrap.wrap(warning, 96)]))


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")
