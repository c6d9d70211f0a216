"""Which accounts an attack takes over, and how its allies share them."""

import math
from collections import Counter

import pytest

import crowdsim
from attack_helpers import attacked
from helpers import logged, mean, only_row, scenario, trace_scenario


def test_a_larger_share_includes_a_smaller_one_and_leaves_the_others_alone(tmp_path):
    logs = [attacked(tmp_path, name, share=s)[1] for name, s in (("spammer", 0.2), ("copier", 0.5))]
    few, many = ({w["worker"] for w in log("worker", group="(attackers)")} for log in logs)
    assert (len(few), len(many)) == (4, 10)
    assert few < many


@pytest.mark.parametrize(
    ("behavior", "error"), [("sybil-ring", 1), ("random", 0.5), ("reliable", 0)]
)
def test_attacks_take_over_recorded_workers(tmp_path, behavior, error):
    rows = "".join(f"{task},w{task % 9},{task % 2},{task % 2}\n" for task in range(600))
    (tmp_path / "a.csv").write_text("task,worker,label,truth\n" + rows)
    data = trace_scenario(
        {"answers": tmp_path / "a.csv"}, attack={"behavior": behavior, "share": 1}
    )
    assert mean(only_row(data), "error_rate") == pytest.approx(
        error, abs=4 * math.sqrt(error * (1 - error) / 600)
    )


def test_allies_share_the_accounts(tmp_path):
    allies = [{"behavior": "copier", "part": 0.25}, {"behavior": "random", "part": 0.25}]
    data = scenario(
        crowd={"count": 20}, attack={"behavior": "spammer", "share": 0.4, "allies": allies}
    )
    kinds = Counter(line["behavior"] for line in logged(data, tmp_path)[1]("worker"))
    assert kinds == {"reliable": 12, "spammer": 4, "copier": 2, "random": 2}
    allies[0]["part"] = 0.9
    with pytest.raises(crowdsim.InputError, match=r"attack\.allies: their parts add up to 1\.15"):
        crowdsim.validate(data)
