"""A strategy made on the spot from a few functions."""

import crowdsim


def scripted(**callbacks):
    """A strategy class with these methods, as in `scripted(start=lambda _, desk: desk.ask(0))`."""
    return type("Scripted", (crowdsim.Strategy,), callbacks)
