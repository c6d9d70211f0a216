"""Finding a table's header, and its rows of totals."""

import pytest

from label_files import TREE_ANSWERS, long_trees, tree_label, triples, wide_trees


@pytest.mark.parametrize(
    "options", [("verb", "object", "subject"), ("question", "answer", "other"), ("image", "user")]
)
@pytest.mark.parametrize("first", ["id", "file"])
def test_a_row_of_labels_that_sound_like_names_is_no_header(read, options, first):
    data = read(wide_trees(f"{first},al,bo,cy", options=options))
    assert triples(data) == [(t, w, tree_label(int(t), w, options)) for t, w, _ in TREE_ANSWERS]


def test_a_last_row_is_dropped_only_if_it_holds_figures(read):
    assert triples(read(wide_trees() + "Kappa,0.61,0.55,0.7\n")) == TREE_ANSWERS
    assert triples(read(long_trees() + "count,al,oak\n")) == [*TREE_ANSWERS, ("count", "al", "oak")]
