"""Run an attack, and read the attackers' answers from its log."""

from collections import defaultdict

from helpers import logged, scenario


def attacked(folder, behavior, params=None, share=0.5, **tables):
    """The row, the log, and the attackers' answers, each marked right or not."""
    tables = {"params": {"overlap": 6}, "tasks": {"count": 300, "options": 3}, **tables}
    tables["params"] = tables.pop("policy", tables["params"])
    data = scenario(crowd={"count": 20, "accuracy": 1}, **tables)
    data["attack"] = {"behavior": behavior, "params": params or {}, "share": share}
    row, log = logged(data, folder)
    truths = {line["task"]: line["truth"] for line in log("task")}
    theirs = {line["worker"] for line in log("worker", group="(attackers)")}
    work = [{**a, "right": a["label"] == truths[a["task"]]} for a in log("assignment")]
    return row, log, [a for a in work if a["worker"] in theirs]


def grouped_by(key, answers, value="right"):
    found = defaultdict(list)
    for answer in answers:
        found[answer[key]].append(answer[value])
    return list(found.values())
