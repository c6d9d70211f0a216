"""Honest workers who tire, or who learn."""

import pytest

from attack_helpers import attacked, grouped_by
from helpers import near_rate


@pytest.mark.parametrize(
    ("behavior", "care"), [("tiring", lambda x: x), ("learning", lambda x: 1 - x)]
)
def test_drifting_workers_follow_their_half_life(tmp_path, behavior, care):
    sequences = grouped_by("worker", attacked(tmp_path, behavior, {"half_life": 40}, share=1)[2])
    for places in (range(20), range(40, 100)):
        seen = [
            (rights[n], 1 / 3 + 2 / 3 * care(0.5 ** (n / 40)))
            for rights in sequences
            for n in places
            if n < len(rights)
        ]
        observed, expected = (sum(column) / len(seen) for column in zip(*seen, strict=True))
        assert near_rate(observed, expected, len(seen))
