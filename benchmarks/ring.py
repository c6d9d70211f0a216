"""How often a ring captures `index-routing`, beside random routing.

Usage: python benchmarks/ring.py
"""

from leaderboard import table

import crowdsim

SHARES = (0, 0.1, 0.2, 0.3, 0.4, 0.5)


def attacked(behavior, share):
    results = crowdsim.run("ring", set={"attack": {"behavior": behavior, "share": share}})
    runs = results.runs.filter(requester="index-routing")
    return results, runs["answer_share:(attackers)"]


def rows():
    for share in SHARES:
        results, taken = attacked("sybil-ring", share)
        errors = (row["error_rate"]["mean"] for row in results.summary["results"])
        yield [
            f"{share:.0%}",
            f"{(taken > 0.5).sum()} of {len(taken)}",
            *(f"{figure:.1%}" for figure in (taken.mean(), *errors)),
            f"{(attacked('shared-model', share)[1] > 0.5).sum()} of {len(taken)}",
        ]


if __name__ == "__main__":
    header = ["The ring's share", "Runs captured", "Its share of the answers", "Error"]
    table([*header, "Error with random routing", "Runs captured by one model's answers"], rows())
