"""The `crowd`, `price` and `confidence` columns of a label file."""

import pytest

from label_files import PEOPLE_CSV, known_workers


def test_the_three_columns_are_read(read):
    data = read(
        "task,worker,label,Crowd,Price,Confidence\n"
        '1,ann,x,staff,$0.60,\n2,ann,y,Staff,"0,6",\n1,z9,x,z9,0.001,0.9\n2,z9,x,z9,0.001,0.4\n'
    )
    assert known_workers(data) == {"ann": ("staff", 0.6), "z9": ("z9", 0.001)}
    assert data.models == ["z9"]
    assert data.confidence[2:].tolist() == [0.9, 0.4]


def test_a_repeated_answer_leaves_the_kept_one_its_own_confidence(read):
    data = read(
        "task,worker,label,confidence,status\n"
        "1,z9,x,0.9,\n1,z9,y,0.2,\n2,z9,x,0.1,rejected\n2,z9,y,0.8,\n"
    )
    kept = [(data.options[n], sure) for n, sure in zip(data.label, data.confidence, strict=True)]
    assert kept == [("x", 0.9), ("y", 0.8)]


@pytest.mark.parametrize(
    ("name", "cells", "why"),
    [
        ("price", ["9.99", "9.99", "25", "25"], "varies by task"),
        ("price", ["1", "free", "1", "1"], "'free' is not a price"),
        ("confidence", ["high", "low", "high", "low"], "'high' is not a confidence"),
        ("crowd", ["a", "b", "b", "b"], "'ann' is in 'a' and in 'b'"),
    ],
)
def test_a_column_that_means_something_else_is_passed_over_aloud(read, name, cells, why):
    lines = zip(PEOPLE_CSV.split(), [name, *cells], strict=True)
    data = read("".join(f"{line},{cell}\n" for line, cell in lines))
    assert known_workers(data) == {"ann": (None, None), "bo": (None, None)}
    assert any(why in note for note in data.notes)


def test_each_worker_has_their_own_scale_of_confidence(read):
    given = {"a": (0.9, 0.5, 85), "b": (90, 50, 1), "c": (5, 2, 1)}
    rows = (f"{t},{w},x{t},{sure}\n" for w, own in given.items() for t, sure in enumerate(own))
    found = read("task,worker,label,confidence\n" + "".join(rows)).confidence.tolist()
    assert found == [0.9, 0.5, 0.85, 0.9, 0.5, 0.01, 1, 0.4, 0.2]
