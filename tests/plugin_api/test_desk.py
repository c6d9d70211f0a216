"""The desk's own checks and actions."""

import pytest

import crowdsim
from helpers import run, scenario


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda desk: desk.ask(-1), "no task -1"),
        (lambda desk: desk.ask(0, worker=3), "no worker 3"),
        (lambda desk: desk.ask(0, crowd="x"), "unknown crowd"),
        (lambda desk: desk.decide(0, 5), "a label is 0 to 1"),
    ],
)
def test_misusing_the_desk_is_explained(misuse, message):
    class Clumsy(crowdsim.Strategy):
        def start(self, desk):
            misuse(desk)

    with pytest.raises(crowdsim.RunError, match=message):
        run(scenario(Clumsy))


def test_withdrawing_from_one_worker_leaves_the_other_requests():
    desk = crowdsim.testing.ManualDesk(crowdsim.Strategy(), tasks=1)
    first, second = desk.arrive(), desk.arrive()
    for worker in (first, second):
        desk.ask(0, worker=worker)
    desk.withdraw(0, worker=first)
    assert (desk.pending(0), desk.can_ask(0, first), desk.can_ask(0, second)) == (1, True, False)
