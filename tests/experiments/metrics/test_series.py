"""The summary row of a requester's replications."""

import crowdsim
from helpers import run, scenario


class Chatty(crowdsim.Strategy):
    def start(self, desk):
        heads = int(desk.rng.integers(3))
        desk.record("heads", heads)
        desk.note("always")
        if heads:
            desk.note(f"saw {heads} task{'s' * (heads > 1)}")
        desk.stop()


def test_notes_say_how_many_replications_gave_them():
    results = run(scenario(Chatty, replications=12))
    noisy = sum(map(bool, results.series[0].values("recorded:heads").values()))
    assert 0 < noisy < 12
    assert results.row("it")["note_replications"] == [12, noisy]
