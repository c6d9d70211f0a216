"""The built-in strategies make use of a large crowd."""

import pytest

from helpers import Z, only_row, run, scenario


@pytest.mark.parametrize("name", ["requallo", "looping", "index-routing"])
def test_by_default_more_workers_finish_sooner(name):
    def hours(count, **params):
        data = scenario(name, params, crowd={"count": count}, tasks={"count": 1000})
        return only_row(data)["duration"]["mean"] / 3600

    assert 2 * hours(400) < hours(400, parallel=5)


def test_crowdselect_tests_only_the_workers_it_has_use_for(tmp_path):
    data = scenario("crowdselect", crowd={"count": 1000}, tasks={"count": 300, "gold": 20})
    results = run(data, out=tmp_path / "out")
    (row,) = results.summary["results"]
    assert (row["coverage"]["mean"], row["blocked"]["mean"]) == (1, 0)
    assert 100 <= results.assignments["worker"].n_unique() < 500


@pytest.mark.parametrize("name", ["crowdselect", "index-routing"])
def test_fast_bots_do_not_gain_by_the_default(name):
    def errors(**params):
        data = scenario(name, params, crowd={"count": 210}, tasks={"count": 200, "gold": 20})
        data["workers"].append({"name": "bots", "behavior": "fast-spammer", "count": 90})
        return run({**data, "replications": 4}).runs["error_rate"]

    excess = errors() - errors(parallel=5)
    assert excess.mean() <= Z * excess.std() / 2
    assert excess.max() < 0.2
