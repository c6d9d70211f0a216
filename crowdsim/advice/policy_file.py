"""A recommended policy as a file. docs/pilots.md describes its keys."""

from collections.abc import Mapping
from typing import Any

from crowdsim.scenario.writing import to_toml

POLICY_FORMAT = 1


def policy_text(found: Mapping[str, Any]) -> str:
    rate = "error_rate" if "error_rate" in found else "disagreement"
    goal = ("target_error", "recall", "precision", "deadline")
    document = {
        "format": POLICY_FORMAT,
        "options": found["options"],
        "models": found["models"],
        "policy": {key: found[key] for key in ("strategy", "params", "aggregator", "budget")},
        "prices": {name: crowd["price"] for name, crowd in found["crowds"].items()},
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
    return to_toml(document, comment)


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")
