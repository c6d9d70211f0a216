"""The worst attacks that we know: `ambush` on four policies, and a search against `bayes-guard`.

Usage: python benchmarks/worst_attacks.py
"""

from leaderboard import table

import crowdsim

GOLD, SEEDS, SEARCH_RUNS = (50, 0), (1, 2, 3), 300
GUARD = {"name": "bayes-guard", "strategy": "bayes-guard", "budget": 10_000}
CONTROLS = [
    {"name": "fixed-overlap, then pooled", "strategy": "fixed-overlap", "aggregator": "pooled"},
    {"name": "balanced-overlap", "strategy": "balanced-overlap"},
]


def ambushed():
    controls = [{**one, "params": {"overlap": 9}, "budget": 10_000} for one in CONTROLS]
    for values in ({}, {"requesters": controls}):
        runs = [crowdsim.run("ambush", set={**values, "tasks.gold": gold}) for gold in GOLD]
        for rows in zip(*(results.summary["results"] for results in runs), strict=True):
            yield [rows[0]["requester"], *(f"{row['error_rate']['mean']:.1%}" for row in rows)]


def searched(seed, gold):
    """The attack that is found is measured on five new replications, whatever is set here."""
    values = {"requesters": [GUARD], "tasks.gold": gold, "replications": 1}
    options = {"share": 0.3, "search": True, "search_runs": SEARCH_RUNS, "defences": False}
    (found,) = crowdsim.stress("honest", seed=seed, set=values, **options).summary["stress"][
        "search"
    ]
    return f"{found['error_rate']['mean']:.1%}"


if __name__ == "__main__":
    columns = ["With 50 gold tasks", "With no gold"]
    table(["Policy", *columns], ambushed())
    rows = ([str(seed), *(searched(seed, gold) for gold in GOLD)] for seed in SEEDS)
    table(["Search seed", *columns], rows)
