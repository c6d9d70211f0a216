"""Choosing the columns of workers in a table that has others like them."""

import pytest

from label_files import csv_of, first_suggestion, tree_label, triples, wide_trees


@pytest.mark.parametrize(
    ("name", "truth"),
    [("true_class", True), ("expected", True), ("resolved", False), ("MV", False)],
)
def test_a_column_of_solutions_is_no_worker(read, name, truth):
    content = wide_trees(f"id,al,bo,cy,{name}", lambda task: [("oak", "elm", "ash")[task % 3]])
    flags = "--layout wide --task id --label al,bo,cy" + f" --truth {name}" * truth
    assert first_suggestion(read, content) == flags


def test_people_may_be_called_gold_or_count(read):
    assert len(triples(read(wide_trees("id,al,Count Basie,Max Gold")))) == 120


def test_two_questions_side_by_side_are_not_four_workers(read):
    rows = ((t, *(tree_label(t + q, w) for q in (0, 1) for w in "AB")) for t in range(40))
    flags = first_suggestion(read, csv_of("id,A_leaf,B_leaf,A_bark,B_bark", rows))
    assert flags.endswith(("'*_leaf'", "*_leaf", "*_bark"))
