"""Each strategy's breakdown point on the `honest` crowd, with the admission rules and without.

Usage: python benchmarks/breakdown.py [STRATEGY ...]
"""

import sys

from leaderboard import policies, table

import crowdsim

SHARES, MAX_ERROR, REPLICATIONS = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5), 0.1, 2
RULES = {"share_cap": 1, "wait": 86_400, "qualification": 5}
#: These get what the budget allows; the others keep their defaults.
SETTINGS = {
    "balanced-overlap": {"overlap": 9},
    "fixed-overlap": {"overlap": 9},
    "crowdselect": {"task_budget": 7},
    "primal-dual": {"workers": 70},
}
#: The default attacks that break a policy first, each ten times as fast.
ATTACKS = ("sleeper", "whitewasher", "gold-aware", "poisoner", "shared-model", "on-off")


def errors(requester, share, attacks):
    values = {"requesters": [requester], "replications": REPLICATIONS, "log": False}
    for attack in attacks:
        values["attack"] = {"behavior": attack, "share": share, "speed": 10}
        yield crowdsim.run("honest", set=values, jobs=1).summary["results"][0]["error_rate"]["mean"]


def breakdown_point(requester):
    if next(errors(requester, 0, ATTACKS)) > MAX_ERROR:
        return "fails with no cheaters"
    for share in SHARES:
        if any(error > MAX_ERROR for error in errors(requester, share, ATTACKS)):
            return f"{share:.0%}"
    return f"over {SHARES[-1]:.0%}"


def rows(names):
    for title, keys, _ in policies(names):
        params = SETTINGS.get(keys["strategy"], {})
        bare = {**keys, "name": "it", "params": params, "budget": 10_000}
        ruled = {**bare, "admission": RULES}
        if keys["strategy"] == "bayes-guard":
            yield [f"{title}, as it comes", "", breakdown_point(bare)]
            bare["params"] = {"admit_all": True}
        yield [title, breakdown_point(bare), breakdown_point(ruled)]


if __name__ == "__main__":
    table(["Policy", "With no rules", "With the rules"], rows(sys.argv[1:]))
