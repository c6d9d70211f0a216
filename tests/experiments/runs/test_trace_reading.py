"""How a replay reads its label file: the columns, the work times and the prices."""

import math
import warnings

import attrs
import pytest

import crowdsim
from helpers import mean, only_row, run, trace_scenario, write_scenario
from label_files import (
    PRICED_TASKS,
    PRICES,
    replay_of_everybody,
    write_people_and_models,
    write_priced_answers,
)


def test_a_trace_names_columns_uses_work_times_and_reports_what_it_left_out(tmp_path):
    (tmp_path / "a.csv").write_text(
        "what,who,said,really,seconds\n1,a,x,y,40\n1,a,y,y,1\n2,a,y,y,2\n"
    )
    trace = {
        "answers": "a.csv",
        "task": "what",
        "worker": "who",
        "label": "said",
        "truth": "really",
    }
    with pytest.warns(UserWarning, match="1 repeated pair"):
        row = only_row(write_scenario(tmp_path, trace_scenario(trace)))
    assert mean(row, "error_rate") == 0.5
    assert math.isclose(mean(row, "duration"), 42)


@pytest.fixture
def files(tmp_path):
    return write_people_and_models(tmp_path)


def test_a_table_prices_the_workers_and_replay_pays_them(files, tmp_path):
    (tmp_path / "pay.csv").write_text(
        "Rates\nPrice,Worker,Since\n0.5,ann,May\n0.25,bo,\n0.01,models,\n9,gone,\n"
    )
    trace = {"answers": list(map(str, files)), "prices": str(tmp_path / "pay.csv")}
    steps = [{"ask": "alpha", "accept": {"no": 1}}, {"ask": ["ann", "bo"], "accept": 9}]
    row = only_row(trace_scenario(trace, "cascade", {"steps": steps}))
    assert mean(row, "cost") == pytest.approx(2 * 0.01 + 0.75)
    assert mean(row["crowds"]["ann"], "task_share") == 0.5


@pytest.fixture
def answers(tmp_path):
    return write_priced_answers(tmp_path / "a.csv", PRICES)


@pytest.mark.parametrize("price", [0, 0.5, 1])
@pytest.mark.parametrize("column", [PRICES, PRICES | {"cy": ""}], ids=["full", "with a gap"])
def test_a_stated_price_replaces_the_column(tmp_path, price, column):
    with pytest.warns(UserWarning, match=r"priced by `price` in \[trace\], not by the column"):
        row = only_row(
            replay_of_everybody(write_priced_answers(tmp_path / "a.csv", column), price=price)
        )
    assert mean(row, "cost") == pytest.approx(PRICED_TASKS * len(PRICES) * price)
    assert not row.get("crowds")


def test_a_swept_price_replaces_the_column(answers):
    with pytest.warns(UserWarning, match="not by the column"):
        rows = run(replay_of_everybody(answers) | {"sweep": {"trace.price": [1, 2]}}).summary[
            "results"
        ]
    assert [mean(row, "cost") for row in rows] == [90, 180]


def test_with_no_stated_price_the_column_counts_however_the_scenario_travels(answers, tmp_path):
    loaded = crowdsim.load_scenario(replay_of_everybody(answers))
    assert loaded.trace.price == 1
    stored = tmp_path / "first" / "scenario.toml"
    sources = {"first": loaded, "stored": stored, "tables": attrs.asdict(loaded)}
    for name, source in sources.items():
        with pytest.warns(UserWarning, match="priced by the column 'price', not at 1 each"):
            row = only_row(source, out=tmp_path / name)
        assert mean(row, "cost") == pytest.approx(PRICED_TASKS * sum(PRICES.values()))


def test_among_several_files_a_price_is_for_those_who_have_none(tmp_path):
    files = [
        write_priced_answers(tmp_path / "a.csv", {"ann": 0.02}),
        write_priced_answers(tmp_path / "b.csv", {"bo": "", "cy": ""}),
    ]
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        row = only_row(replay_of_everybody(files, price=1))
    assert mean(row, "cost") == pytest.approx(PRICED_TASKS * 2.02)
    assert any("only for the 2 workers with no other price" in str(one.message) for one in said)
