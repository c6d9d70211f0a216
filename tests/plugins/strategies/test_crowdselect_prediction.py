"""How `crowdselect` predicts a worker's error rate, against statsmodels."""

import math

import numpy as np
import pytest

from crowdsim_strategies.crowdselect import arma
from crowdsim_strategies.crowdselect.prediction import ErrorHistory, best_threshold


@pytest.mark.parametrize(("ar", "ma"), [([0.6], [0.4]), ([0.5, -0.3], []), ([], [0.5])])
def test_arma_fit_agrees_with_statsmodels(ar, ma):
    from statsmodels.tsa.arima.model import ARIMA
    from statsmodels.tsa.arima_process import arma_generate_sample

    noise = np.random.default_rng(3).standard_normal
    series = 0.3 + arma_generate_sample([1, *(-a for a in ar)], [1, *ma], 2000, distrvs=noise)
    theirs = ARIMA(series, order=(len(ar), 0, len(ma))).fit()
    ours = arma.fit(series, (len(ar), len(ma)))
    assert np.all(
        np.abs(np.array([*ours.ar, *ours.ma]) - theirs.params[1:-1]) < 2 * theirs.bse[1:-1]
    )
    # With orders of its own choosing, a forecast is off by about sqrt(terms / n) shocks.
    forecast = arma.Forecaster(arma.fit(series), series).forecast
    assert forecast == pytest.approx(theirs.forecast()[0], abs=4 * math.sqrt(10 / 2000))


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_differencing_follows_the_dickey_fuller_test():
    from statsmodels.tsa.stattools import adfuller

    rng, verdicts = np.random.default_rng(4), []
    for _ in range(60):
        series = np.convolve(rng.standard_normal(140), np.ones(rng.integers(2, 30)), "valid")
        verdicts.append(arma.has_unit_root(series))
        assert verdicts[-1] == (adfuller(series, maxlag=0, autolag=None)[0] >= -2.86)
    assert set(verdicts) == {True, False}


def history_of(errors, count, **options):
    history = ErrorHistory(40, **{"use_arma": False, **options})
    for place in range(count):
        history.add(0, int(place < errors), place < errors)
    return history


def test_threshold_separates_steady_workers_from_guessers():
    threshold = best_threshold([history_of(errors, 20) for errors in (2, 4, 9, 10, 11, 17)], 2)
    assert 5 / 22 < threshold < 10 / 22


def test_arma_predictor_follows_a_change_and_survives_a_constant_series():
    assert history_of(0, 500, use_arma=True).error_rate() == pytest.approx(1 / 42, abs=1e-3)
    assert history_of(300, 400, use_arma=True).error_rate() < 0.05
