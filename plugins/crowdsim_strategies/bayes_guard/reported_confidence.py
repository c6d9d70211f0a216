"""Reported confidence, in bands. Only its order is used, and only as far as it proves true."""

import numpy as np

from crowdsim import Floats, Indices
from crowdsim_aggregators.probability import fast_normalise

#: An answer with no confidence is in the band after the last.
BANDS = 4
_POOLING = 8.0


def band_edges(confidences: Floats) -> Floats:
    """Between bands of about equal size."""
    reported = confidences[~np.isnan(confidences)]
    if not len(reported):
        return np.zeros(BANDS - 1)
    edges = np.quantile(reported, np.arange(1, BANDS) / BANDS, method="lower")
    # Where most answers claim the same top figure, those below it must still stand apart.
    return np.asarray(np.where(edges == reported.max(), np.nextafter(edges, 0), edges))


def bands(confidences: Floats, edges: Floats) -> Indices:
    return np.where(np.isnan(confidences), BANDS, np.searchsorted(edges, confidences))


class Sureness:
    """By crowd and band: how much likelier that band is for a right answer than a wrong one."""

    def __init__(self, crowds: int) -> None:
        self._edges = np.zeros((crowds, BANDS - 1))
        self.ratios = np.ones((crowds, BANDS + 1))

    def ratio(self, crowd: int, confidence: float) -> float:
        return float(self.ratios[crowd, np.searchsorted(self._edges[crowd], confidence)])

    def sort(self, crowd: Indices, confidences: Floats) -> Indices:
        """The band of each of these answers, with the edges drawn anew."""
        band = np.full(len(crowd), BANDS)
        for number in np.unique(crowd[~np.isnan(confidences)]):
            own = confidences[crowd == number]
            self._edges[number] = band_edges(own)
            band[crowd == number] = bands(own, self._edges[number])
        return band

    def learn(self, crowd: Indices, band: Indices, right: Floats) -> None:
        cells, shape = crowd * (BANDS + 1) + band, self.ratios.shape
        hits, misses = (
            np.bincount(cells, weights, self.ratios.size).reshape(shape)[:, :BANDS].astype(float)
            for weights in (right, 1 - right)
        )
        usual = _POOLING * fast_normalise(hits + misses + 1e-6)
        self.ratios[:, :BANDS] = fast_normalise(hits + usual) / fast_normalise(misses + usual)
