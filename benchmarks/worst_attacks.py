"""The worst attacks that we know: `ambush` on every policy, and more against `bayes-guard`.

Usage: python benchmarks/worst_attacks.py [policies] [guard] [search]
"""

import sys
from pathlib import Path

from leaderboard import table

import crowdsim

GOLD, SEEDS, SEARCH_RUNS, REPLICATIONS = (50, 0), (1, 2, 3), 300, 10
GUARD = {"name": "bayes-guard", "strategy": "bayes-guard", "budget": 10_000}
CONTROLS = [
    {"name": "fixed-overlap, then pooled", "strategy": "fixed-overlap", "aggregator": "pooled"},
    {"name": "balanced-overlap", "strategy": "balanced-overlap"},
]
BURST = {
    "plugins": [str(Path(__file__).with_name("burst.py"))],
    "attack": {"behavior": "burst", "share": 0.3, "params": {"speed": 20}},
}
IN_ROUNDS = {"market": {"rounds": 5}}
FAST_RING = {"attack": {"behavior": "sybil-ring", "share": 0.3, "speed": 10}}
SMALL_CROWD = {
    "tasks.count": 300,
    "workers": [{"name": "crowd", "count": 30, "accuracy": {"uniform": [0.55, 0.98]}}],
    "requesters": [{**GUARD, "params": {"confidence": 0.9}}],
}
#: What each changes in the `ambush` scenario.
AGAINST_GUARD = {
    "`ambush`, rules enforced": {},
    "`burst`, rules enforced": BURST,
    "`ambush`, in 5 rounds": IN_ROUNDS,
    "`ambush`, in 5 rounds, listed workers excluded": {
        "market": {"rounds": 5, "exclude_listed": True}
    },
    "Fast `sybil-ring`, in 5 rounds": IN_ROUNDS | FAST_RING,
    "Fast `sybil-ring`, in 5 rounds, small crowd": IN_ROUNDS | FAST_RING | SMALL_CROWD,
}


def ambushed():
    controls = [{**one, "params": {"overlap": 9}, "budget": 10_000} for one in CONTROLS]
    others = [
        one for one in crowdsim.load_scenario("ambush").requesters if one.name != GUARD["name"]
    ]
    values = {"requesters": [*others, *controls]}
    runs = [crowdsim.run("ambush", set={**values, "tasks.gold": gold}) for gold in GOLD]
    for rows in zip(*(results.summary["results"] for results in runs), strict=True):
        yield [rows[0]["requester"], *(f"{row['error_rate']['mean']:.1%}" for row in rows)]


def guard_errors(changes, gold):
    """The error of each run."""
    values = {"requesters": [GUARD], "replications": REPLICATIONS, "tasks.gold": gold, **changes}
    return crowdsim.run("ambush", set=values).runs["error_rate"]


def guarded():
    for name, changes in AGAINST_GUARD.items():
        errors = (guard_errors(changes, gold) for gold in GOLD)
        yield [name, *(f"{x.mean():.1%} ({x.min():.1%} to {x.max():.1%})" for x in errors)]


def searched(seed, gold):
    """The attack that is found is measured on five new replications, whatever is set here."""
    values = {"requesters": [GUARD], "tasks.gold": gold, "replications": 1}
    options = {"share": 0.3, "search": True, "search_runs": SEARCH_RUNS, "defences": False}
    (found,) = crowdsim.stress("honest", seed=seed, set=values, **options).summary["stress"][
        "search"
    ]
    return f"{found['error_rate']['mean']:.1%}"


if __name__ == "__main__":
    searches = ([str(seed), *(searched(seed, gold) for gold in GOLD)] for seed in SEEDS)
    tables = {
        "policies": ("Policy", ambushed()),
        "guard": ("Attack and conditions", guarded()),
        "search": ("Search seed", searches),
    }
    for heading, rows in (tables[name] for name in sys.argv[1:] or tables):
        table([heading, "With 50 gold tasks", "With no gold"], rows)
