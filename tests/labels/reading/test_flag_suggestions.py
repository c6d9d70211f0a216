"""The commands that a refusal suggests."""

import csv
import json
import random
import shlex

import openpyxl
import pytest

from crowdsim.labels.reading.reader import read_labels
from helpers import (
    SHARED,
    needs_shared,
)
from label_files import (
    TREE_WORKERS,
    csv_of,
    delimited,
    first_suggestion,
    long_file,
    noisy,
    suggested_flags,
    tree_label,
)


def test_counts_and_totals_are_not_taken_for_workers(invoke, tmp_path):
    rng = random.Random(2)
    rows = [[rng.randint(0, 1) for _ in range(3)] for _ in range(40)]
    for number, row in enumerate(rows):
        row[number % 3] += rng.randint(1, 4)
    (tmp_path / "counts").write_text(
        delimited([("id", "a", "b", "c"), *([n, *r] for n, r in enumerate(rows))])
    )
    assert suggested_flags(invoke("inspect", "counts")[2])[0][:2] == ["--layout", "counts"]
    rows = [[t, *(noisy(t, w) for w in range(3))] for t in range(40)]
    (tmp_path / "wide").write_text(
        delimited([("id", "al", "bo", "cy", "n"), *([*r, sum(r[1:])] for r in rows)])
    )
    assert suggested_flags(invoke("inspect", "wide")[2])[0][-2:] == ["--label", "al,bo,cy"]


@needs_shared
@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("adult.txt", "worker,task,label"),
        ("rte_crowd.txt", "task,worker,label"),
        ("dog_crowd.txt", "task,worker,label"),
        ("sentiment.csv", "worker,task,label,truth,other"),
    ],
)
@pytest.mark.slow
def test_the_order_of_a_headerless_file_is_worked_out(invoke, name, columns):
    path = SHARED / "data" / name
    assert suggested_flags(invoke("inspect", path)[2])[0] == ["--columns", columns]
    first, second, *rest = columns.split(",")
    notes = read_labels(path, columns=[second, first, *rest]).notes
    assert any("swapped" in note and f"--columns {columns}" in note for note in notes)
    assert not read_labels(path, columns=columns).notes


def test_a_refusal_keeps_hostile_text_harmless_and_its_advice_works(invoke, tmp_path):
    header = ("it's $(x)", "who, \x1b[2J", "said *")
    (tmp_path / "a b.csv").write_text(
        delimited([header, *csv.reader(long_file(noisy).split()[1:])])
    )
    _, _, errors = invoke("inspect", "a b.csv")
    assert "\x1b" not in errors
    command = next(line for line in errors.splitlines() if line.startswith("  crowdsim"))
    assert "120 answers, 30 tasks, 4 workers" in invoke(*shlex.split(command)[1:])[1]


def test_a_sheet_for_each_worker(invoke, tmp_path):
    book = openpyxl.Workbook()
    for worker, name in enumerate(("al", "bo", "cy")):
        sheet = book.create_sheet(name)
        for row in [("item", "label"), *((f"t{t}", noisy(t, worker)) for t in range(20))]:
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    flags = suggested_flags(invoke("inspect", "a.xlsx")[2])[0]
    assert "60 answers, 20 tasks, 3 workers" in invoke("inspect", "a.xlsx", *flags)[1]


def test_a_matrix_with_two_columns_of_ids_is_offered(read):
    rows = ((t // 2, "AB"[t % 2], *(tree_label(t, w) for w in TREE_WORKERS)) for t in range(40))
    assert "--task id,model" in first_suggestion(read, csv_of("id,model,r1,r2,r3", rows))


def test_records_by_worker_and_task_get_advice(read):
    document = {
        w: {f"t{t}": {"label": tree_label(t, w), "time": 3} for t in range(12)}
        for w in TREE_WORKERS
    }
    assert "--layout by-worker" in first_suggestion(read, json.dumps(document))
