"""Small label files for tests, and what the reader gave for them in forms that compare easily."""

import csv
import io
import math
import random
import shlex

import numpy as np
import openpyxl
import polars as pl
import pytest

from crowdsim.common.errors import InputError
from helpers import (
    trace_scenario,
)

CLEAN_ROWS = [("007", "zoë", "NA"), ("007", "bo", "1"), ("7", "zoë", "None"), ("7", "bo", "1")]


CLEAN_CSV = "task,worker,label\n" + "".join(",".join(row) + "\n" for row in CLEAN_ROWS)


def delimited(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


def workbook(rows, *merged):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append([cell or None for cell in row])
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(saved)
    return saved.getvalue()


def long_file(label_of, tasks=30, workers=4):
    cells = ((f"t{t}", f"w{w}", label_of(t, w)) for t in range(tasks) for w in range(workers))
    return delimited([("task", "worker", "label"), *cells])


def noisy(task, worker):
    return (task + (random.Random(f"{task} {worker}").random() < 0.2)) % 2


TREE_WORKERS = ("al", "bo", "cy")


def tree_label(task, worker, options=("oak", "elm", "ash")):
    rng = random.Random(f"{task} {worker}")
    return options[task % len(options)] if rng.random() < 0.8 else rng.choice(options)


def csv_of(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def wide_trees(header="id,al,bo,cy", extra=lambda task: (), **options):
    return csv_of(
        header,
        ((t, *(tree_label(t, w, **options) for w in TREE_WORKERS), *extra(t)) for t in range(40)),
    )


def long_trees(header="task,worker,label", cells=lambda t, w: [tree_label(t, w)]):
    return csv_of(header, ((t, w, *cells(t, w)) for t in range(40) for w in TREE_WORKERS))


TREE_ANSWERS = [(str(t), w, tree_label(t, w)) for t in range(40) for w in TREE_WORKERS]


def first_suggestion(read, content):
    with pytest.raises(InputError) as refusal:
        read(content)
    return " ".join(suggested_flags(refusal.value)[0])


PEOPLE_CSV = "task,worker,label\n1,ann,yes\n1,bo,no\n2,ann,no\n2,bo,no\n"


MODELS_CSV = (
    "item,annotator,answer,confidence\n1,alpha,Yes,90%\n2,alpha,No,55%\n1,beta,No,\n2,beta,No,70%\n"
)


def known_workers(data):
    prices = [None if math.isnan(price) else price for price in data.prices]
    crowds = data.crowds or [None] * len(prices)
    return dict(zip(data.worker_names, zip(crowds, prices, strict=True), strict=True))


def write_people_and_models(tmp_path):
    (tmp_path / "people.csv").write_text(PEOPLE_CSV)
    (tmp_path / "models.csv").write_text(MODELS_CSV)
    return [tmp_path / "people.csv", tmp_path / "models.csv"]


def mixed_pilot(tasks):
    """Two models wholly nested, one on its own, and people of 85%. Drawn without the simulator."""
    rng, rows = np.random.default_rng(3), []
    for task in range(tasks):
        truth, luck = int(rng.integers(2)), rng.random()
        wrongs = {"big": luck < 0.1, "small": luck < 0.2, "other": rng.random() < 0.2}
        rows += [(task, name, truth ^ wrong, truth, name, 0.001) for name, wrong in wrongs.items()]
        for person in rng.choice(12, 3, replace=False):
            rows.append((task, f"p{person}", truth ^ (rng.random() > 0.85), truth, "people", 0.05))
    columns = ["task", "worker", "label", "truth", "crowd", "price"]
    return pl.DataFrame(rows, schema=columns, orient="row")


PRICED_TASKS, PRICES = 30, {"ann": 0.02, "bo": 0.02, "cy": 0.11}


def write_priced_answers(path, prices):
    rows = (
        f"{t},{w},{t % 2},{t % 2},{price}\n"
        for t in range(PRICED_TASKS)
        for w, price in prices.items()
    )
    path.write_text("task,worker,label,truth,price\n" + "".join(rows))
    return str(path)


def replay_of_everybody(answers, **trace):
    return trace_scenario({"answers": answers, **trace}, params={"overlap": len(PRICES)})


def triples(data):
    """Each answer's task, worker and label, by name."""
    columns = zip(data.task, data.worker, data.label, strict=True)
    return [(data.task_names[t], data.worker_names[w], data.options[a]) for t, w, a in columns]


def truths(data):
    return {n: data.options[t] for n, t in zip(data.task_names, data.truth, strict=True) if t >= 0}


def suggested_flags(message):
    """The flags of each command that a refusal offers."""
    lines = (line for line in str(message).splitlines() if line.startswith("  crowdsim inspect"))
    return [shlex.split(line)[3:] for line in lines]
