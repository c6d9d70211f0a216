"""Fitting workers and misleading tasks to a label file."""

import numpy as np

from crowdsim.labels.analysis.crowd_fit import PULLS, fit_crowd
from crowdsim.labels.reading.reader import read_labels
from helpers import near_rate
from pilot_frames import even_pilot


def test_the_fit_recovers_the_crowd_it_was_drawn_from():
    fit = fit_crowd(read_labels(even_pilot(1500, misleading=0.15)), np.random.default_rng(0))
    assert near_rate(fit.prior[1], 0.3, 1500)
    assert near_rate(fit.pulls[PULLS > 0.5].sum(), 0.15, 1500)
