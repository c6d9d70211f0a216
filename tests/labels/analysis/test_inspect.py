"""What `inspect` finds: agreement, spammers, copies and uneven depth."""

import polars as pl

import crowdsim
from pilot_frames import even_pilot, uneven_pilot


def test_alpha_on_krippendorffs_own_example():
    coders = [
        "1 2 3 3 2 1 4 1 2 . . .",
        "1 2 3 3 2 2 4 1 2 5 . 3",
        ". 3 3 3 2 3 4 2 2 5 1 .",
        "1 2 3 3 2 4 4 1 2 5 1 .",
    ]
    rows = [
        (t, w, v) for w, line in enumerate(coders) for t, v in enumerate(line.split()) if v != "."
    ]
    result = crowdsim.inspect(pl.DataFrame(rows, schema=["task", "worker", "label"], orient="row"))
    assert round(result["agreement"]["alpha"], 3) == 0.743


def test_inspect_names_the_spammer_and_the_copy_and_nobody_else():
    frame = even_pilot().drop("truth")
    copy = frame.filter(pl.col("worker") == "w3").with_columns(worker=pl.lit("twin"))
    spam = frame.filter(pl.col("worker") == "w4").with_columns(
        worker=pl.lit("lazy"), label=pl.col("label") * 0
    )
    result = crowdsim.inspect(pl.concat([frame, copy, spam]))
    assert [one["worker"] for one in result["spammers"]] == ["lazy"]
    assert [pair["workers"] for pair in result["copies"]] == [["w3", "twin"]]


def test_inspect_says_when_disputes_got_more_answers():
    assert any("disputed" in note for note in crowdsim.inspect(uneven_pilot(300))["notes"])
    thinned = uneven_pilot(300).sample(fraction=1, shuffle=True, seed=2).group_by("task").head(3)
    assert not crowdsim.inspect(thinned.filter(pl.col("worker") != "w0"))["notes"]
