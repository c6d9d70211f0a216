"""What the README says of attacks is what the simulator gives."""

import importlib
import math
import re

import pytest

from helpers import ROOT, Z

README = " ".join((ROOT / "README.md").read_text().split())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("attack", "words"),
    [
        ("`burst`, rules enforced", "with its admission rules enforced"),
        ("`ambush`, in 5 rounds", "in five batches"),
    ],
)
def test_the_error_under_the_worst_known_attack(monkeypatch, attack, words):
    (stated,) = re.findall(rf"(\d+)% {words}", README)
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    benchmark = importlib.import_module("worst_attacks")
    errors = benchmark.guard_errors(benchmark.AGAINST_GUARD[attack], gold=50)
    assert abs(errors.mean() - int(stated) / 100) <= Z * errors.std() / math.sqrt(len(errors))


def test_the_breakdown_point_comes_with_the_cheaters_speed():
    assert "when 5% of the accounts cheat at ten times the normal speed" in README
