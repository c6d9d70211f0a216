"""Answers that tick several boxes."""

import json

import pytest

from label_files import TREE_ANSWERS, delimited, long_trees, tree_label, triples, truths


@pytest.mark.parametrize(
    "cells",
    [
        ("b|a", "a|b", "a"),
        ('["b", "a"]', "['a', 'b']", "['a']"),
        ("['b' 'a']", "['a' 'b']", "['a']"),
        ("b; a", "a;b", "a"),
        ("b, a", "a, b", "a"),
        ('{"choices": ["b", "a"]}', '{"choices": ["a", "b"]}', "a"),
    ],
)
def test_the_order_of_ticked_boxes_never_matters(read, cells):
    text = delimited(
        [("task", "worker", "label", "gold"), *((1, n, c, cells[0]) for n, c in enumerate(cells))]
    )
    data = read(text)
    assert ([label for *_, label in triples(data)], truths(data)) == (
        ["a|b", "a|b", "a"],
        {"1": "a|b"},
    )
    assert "--split-boxes" in data.notes[0]
    split = read(text, split_boxes=True)
    assert [label for task, _, label in triples(split) if task == "1/b"] == ["yes", "yes", "no"]
    assert truths(split) == {"1/a": "yes", "1/b": "yes"}


def test_a_comma_inside_a_label_is_no_box(read):
    data = read('task,worker,label\n1,a,"Yes, surely"\n1,b,"No, never"\n1,c,Yes\n')
    assert (data.options, data.notes) == (["No, never", "Yes", "Yes, surely"], [])


def test_check_boxes_may_all_be_empty(read):
    data = read("id,rater,a,b\n1,x,1,1\n1,y,0,0\n1,z,,\n", layout="one-hot", split_boxes=True)
    assert [label for *_, label in triples(data)] == ["yes", "yes", "no", "no"]


@pytest.mark.parametrize(
    ("options", "flags"),
    [
        (("A>B;B;C", "B;A>B;C", "C;B;A>B"), {}),
        (("0;0", "1;2", "2;1"), {}),
        (("A|B", "B|A", "tie"), {"keep_order": True}),
    ],
)
def test_where_order_matters_it_is_kept(read, options, flags):
    data = read(long_trees(cells=lambda t, w: [tree_label(t, w, options)]), **flags)
    assert [label for *_, label in triples(data)] == [
        tree_label(int(t), w, options) for t, w, _ in TREE_ANSWERS
    ]


def test_a_one_hot_list_is_its_position(read):
    records = [
        {"task": t, "worker": w, "label": [int(a == o) for o in ("oak", "elm", "ash")]}
        for t, w, a in TREE_ANSWERS
    ]
    positions = {"oak": "0", "elm": "1", "ash": "2"}
    assert triples(read(json.dumps(records))) == [(t, w, positions[a]) for t, w, a in TREE_ANSWERS]
