"""Comparing the models in a label file with its people, and with each other."""

import math

import crowdsim
from helpers import Z, near_rate
from label_files import mixed_pilot


def test_inspect_sets_models_beside_people_and_finds_which_err_together():
    found = crowdsim.inspect(mixed_pilot(1500))
    accuracies = {row["crowd"]: row["accuracy"] for row in found["crowds"]}
    for crowd, accuracy in {"people": 0.85, "big": 0.9, "small": 0.8, "other": 0.8}.items():
        assert near_rate(accuracies[crowd], accuracy, 1500)
    nested, *apart = found["model_pairs"]
    assert nested["models"] == ["big", "small"]
    assert near_rate(nested["both_wrong"], 0.1, 1500)
    assert all(abs(pair["correlation"]) < Z / math.sqrt(1500) for pair in apart)
    assert not found["copies"]
