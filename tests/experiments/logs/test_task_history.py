"""One task's history, as `analyze --task` shows it."""

import json

from experiment_helpers import awkward_results, first_log
from helpers import (
    Log,
)


def test_a_tasks_history_lists_everyone_asked(invoke, tmp_path):
    folder = awkward_results(tmp_path)
    (history,) = json.loads(invoke("analyze", folder, "--task", 7, "--json")[1])["histories"]
    asked = [event["worker"] for event in history["events"] if event["event"] == "assignment"]
    assert asked == [line["worker"] for line in Log(first_log(folder))("assignment", task="7")]
    assert "it stopped because" in invoke("analyze", folder, "--task", 7)[1]
    assert invoke("analyze", folder, "--task", "nine")[0] == 2
