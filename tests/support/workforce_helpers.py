"""Groups of workers and scenarios for testing the strategies, and the best that they could do."""

import functools
import math

from scipy import stats

from helpers import (
    scenario,
)


def model(name, accuracy, price, **keys):
    return {"name": name, "model": True, "count": 1, "accuracy": accuracy, "price": price, **keys}


def people(name, accuracy, price, count=30, **keys):
    return {
        "name": name,
        "crowd": name,
        "count": count,
        "accuracy": accuracy,
        "price": price,
        **keys,
    }


def least_loss(kinds, penalty, models=()):
    """Price plus penalty times error under the best policy. Each model answers once."""

    @functools.cache
    def onward(odds, left, depth):
        belief = 1 / (1 + math.exp(-odds))
        best = penalty * min(belief, 1 - belief)
        offers = [(kind, left) for kind in kinds] + [(m, left - {m}) for m in left]
        for (accuracy, price), rest in offers if depth else ():
            if price < best:
                yes, step = (
                    belief * accuracy + (1 - belief) * (1 - accuracy),
                    stats.logistic.ppf(accuracy),
                )
                up, down = (onward(round(odds + s, 9), rest, depth - 1) for s in (step, -step))
                best = min(best, price + yes * up + (1 - yes) * down)
        return best

    return onward(0.0, frozenset(models), 16)


def guard_scenario(params=None, tasks=None, crowd=None, **tables):
    crowd = {"count": 30, "accuracy": 0.8, **(crowd or {})}
    return scenario(
        "bayes-guard", params, tasks={"count": 600, **(tasks or {})}, crowd=crowd, **tables
    )
