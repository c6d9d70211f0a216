"""The notes on answers that make little sense as they were read."""

import json
import random

import pytest

from helpers import run, trace_scenario
from label_files import (
    TREE_ANSWERS,
    TREE_WORKERS,
    csv_of,
    delimited,
    long_file,
    noisy,
    tree_label,
    triples,
)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (long_file(noisy, tasks=4, workers=40), "may be swapped"),
        (long_file(lambda t, w: f"I think that leaf {t % 3} is surely an oak"), "sentences"),
        (long_file(lambda t, w: json.dumps({"x": t % 2, "y": w})), "JSON"),
        (long_file(lambda t, w: t * 10 + w), "nearly all different"),
        (long_file(lambda t, w: random.Random(t * 9 + w).randrange(3), tasks=400), "by chance"),
        (long_file(lambda t, w: t % 2), "nearly always agree"),
        (long_file(noisy, workers=1), "no task has more than one answer"),
        (long_file(noisy).replace("t1,", "1.23457E+18,"), "rounded long ids"),
        (
            long_file(lambda t, w: noisy(t, w) if w else sum(noisy(t, v) for v in (1, 2, 3))),
            "the sum",
        ),
        (
            long_file(
                lambda t, w: noisy(t, w) if w else int(sum(noisy(t, v) for v in (1, 2, 3)) > 1),
                tasks=90,
            ),
            "'w0' always gives the others' majority",
        ),
    ],
    ids=lambda value: value if len(value) < 45 else "",
)
def test_what_makes_no_sense_is_said(read, text, words):
    assert any(words in note for note in read(text).notes)


def test_what_makes_sense_gets_no_note(read):
    assert read(long_file(noisy)).notes == []


def test_a_doubt_names_the_likelier_reading_in_every_command(invoke, tmp_path):
    rows = ((t, w, t % 2, noisy(t, w)) for t in range(40) for w in range(4))
    (tmp_path / "a.csv").write_text(delimited([("task", "worker", "label", "given"), *rows]))
    likelier = "A likelier way to read the file is --task task --worker worker --label given"
    for command in (["inspect"], ["aggregate"], ["calibrate", "-j1"]):
        assert likelier in invoke(*command, "a.csv")[1]
    with pytest.warns(UserWarning, match=likelier):
        run(trace_scenario({"answers": str(tmp_path / "a.csv")}))


@pytest.mark.parametrize("filler", ["NA", "-1", "-"])
def test_what_fills_the_gaps_of_a_matrix_is_pointed_out_and_can_be_dropped(read, filler):
    rows = (
        (t, *(filler if w == TREE_WORKERS[t % 3] else tree_label(t, w) for w in TREE_WORKERS))
        for t in range(40)
    )
    content = csv_of("id,al,bo,cy", rows)
    assert any(f"--missing={filler}" in note for note in read(content, layout="wide").notes)
    data = read(content, missing=filler)
    assert triples(data) == [(t, w, a) for t, w, a in TREE_ANSWERS if w != TREE_WORKERS[int(t) % 3]]
    assert data.left_out == {"marked as missing": 40}


@pytest.mark.parametrize("size", [2, 40])
def test_tasks_that_one_column_cannot_tell_apart_get_a_second(read, size):
    rows = ((int(t) // size, t, w, label) for t, w, label in TREE_ANSWERS)
    (note,) = read(csv_of("task,item_id,worker,label", rows)).notes
    assert "--task task,item_id" in note
