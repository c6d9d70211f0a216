"""What the tests of `crowdsim stress` share."""

from helpers import scenario


def small_scenario(**tables):
    return scenario(
        crowd={"count": 20, "accuracy": 0.95}, tasks={"count": 150}, replications=2, **tables
    )
