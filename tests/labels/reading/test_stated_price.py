"""One stated price against a file's `price` column."""

import warnings

import attrs
import pytest

import crowdsim
from helpers import mean, only_row, run, trace_scenario

TASKS, PRICES = 30, {"ann": 0.02, "bo": 0.02, "cy": 0.11}


def write(path, prices):
    rows = (
        f"{t},{w},{t % 2},{t % 2},{price}\n" for t in range(TASKS) for w, price in prices.items()
    )
    path.write_text("task,worker,label,truth,price\n" + "".join(rows))
    return str(path)


@pytest.fixture
def answers(tmp_path):
    return write(tmp_path / "a.csv", PRICES)


def everybody(answers, **trace):
    return trace_scenario({"answers": answers, **trace}, params={"overlap": len(PRICES)})


@pytest.mark.parametrize("price", [0, 0.5, 1])
@pytest.mark.parametrize("column", [PRICES, PRICES | {"cy": ""}], ids=["full", "with a gap"])
def test_a_stated_price_replaces_the_column(tmp_path, price, column):
    with pytest.warns(UserWarning, match=r"priced by `price` in \[trace\], not by the column"):
        row = only_row(everybody(write(tmp_path / "a.csv", column), price=price))
    assert mean(row, "cost") == pytest.approx(TASKS * len(PRICES) * price)
    assert not row.get("crowds")


def test_a_swept_price_replaces_the_column(answers):
    with pytest.warns(UserWarning, match="not by the column"):
        rows = run(everybody(answers) | {"sweep": {"trace.price": [1, 2]}}).summary["results"]
    assert [mean(row, "cost") for row in rows] == [90, 180]


def test_with_no_stated_price_the_column_counts_however_the_scenario_travels(answers, tmp_path):
    loaded = crowdsim.load_scenario(everybody(answers))
    assert loaded.trace.price == 1
    stored = tmp_path / "first" / "scenario.toml"
    sources = {"first": loaded, "stored": stored, "tables": attrs.asdict(loaded)}
    for name, source in sources.items():
        with pytest.warns(UserWarning, match="priced by the column 'price', not at 1 each"):
            row = only_row(source, out=tmp_path / name)
        assert mean(row, "cost") == pytest.approx(TASKS * sum(PRICES.values()))


def test_among_several_files_a_price_is_for_those_who_have_none(tmp_path):
    files = [
        write(tmp_path / "a.csv", {"ann": 0.02}),
        write(tmp_path / "b.csv", {"bo": "", "cy": ""}),
    ]
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        row = only_row(everybody(files, price=1))
    assert mean(row, "cost") == pytest.approx(TASKS * 2.02)
    assert any("only for the 2 workers with no other price" in str(one.message) for one in said)


def test_calibrate_says_that_it_keeps_the_columns_prices(answers):
    found = crowdsim.calibrate(answers, jobs=1)
    assert {group["price"] for group in found["scenario"]["workers"]} == set(PRICES.values())
    assert any("priced by the column" in note for note in found["notes"])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*not by the column")
@pytest.mark.parametrize("as_scenario", [False, True])
def test_recommends_price_replaces_the_column(answers, as_scenario):
    source = everybody(answers) if as_scenario else answers
    found = crowdsim.recommend(source, target_error=0.2, price=0.5, attacks=False, jobs=1)
    assert found["price"] == pytest.approx(0.5)
    assert as_scenario or any("priced by --price" in note for note in found["read"]["notes"])
