"""A recommendation as the text of a policy file, for `recommend --save`."""

import textwrap

from crowdsim.advice.recommendation import RecommendedPolicy
from crowdsim.common.error_measure import error_key, mean_error
from crowdsim.common.json_types import Document
from crowdsim.common.statistics import known_mean
from crowdsim.simulator.scenario.policy_file import POLICY_FORMAT
from crowdsim.simulator.scenario.toml_writer import to_toml


def policy_file_text(result: RecommendedPolicy, warning: str = "") -> str:
    """The file's TOML, with the warning in a comment at its top. What is None is left out."""
    crowds, expected = result["crowds"], result["error_range"]
    goal = {
        "target_error": result["target_error"],
        "recall": result["recall"],
        "precision": result["precision"],
        "deadline": result["deadline"],
    }
    document: Document = {
        "format": POLICY_FORMAT,
        "options": result["options"],
        "models": result["models"],
        "rounds": result["rounds"] or None,
        "price": result["price"] or None,
        "fee": result["fee"] or None,
        "mistake_costs": result["mistake_costs"] or None,
        "policy": {
            "strategy": result["strategy"],
            "params": result["params"],
            "aggregator": result["aggregator"],
            "budget": result["budget"],
            "pay": result["pay"],
        },
        "prices": {name: crowd["price"] for name, crowd in crowds.items()},
        "sizes": {name: crowd["size"] for name, crowd in crowds.items()},
        "goal": goal,
        "forecast": {
            "reachable": result["reachable"],
            "tasks": result["tasks"],
            error_key(result["measure"]): _rounded(mean_error(result)),
            "cost": _rounded(known_mean(result["cost"])),
            "duration": _rounded(known_mean(result["duration"])),
            "error_range": [_rounded(expected["low"]), _rounded(expected["high"])],
        },
    }
    if not any(goal.values()):
        del document["goal"]
    comment = "From `crowdsim recommend`. With a `name`, [policy] is a scenario's [[requesters]]."
    return to_toml(document, "\n".join([comment, *textwrap.wrap(warning, 96)]))


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")
