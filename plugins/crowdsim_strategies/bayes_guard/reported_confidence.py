"""The confidence that workers report with their answers, sorted into bands.

Only its order is used, and only as far as higher bands prove to be right more often.
"""

import numpy as np

from crowdsim import Floats, Indices
from crowdsim_aggregators.probability import fast_normalise

#: The number of bands. An answer with no confidence is in an extra band after the last.
BANDS = 4
#: How many answers the assumption counts for that confidence tells nothing.
_POOLING = 8.0


def band_edges(confidences: Floats) -> Floats:
    """The boundaries that divide these confidences into bands of about equal size."""
    reported = confidences[~np.isnan(confidences)]
    if not len(reported):
        return np.zeros(BANDS - 1)
    edges = np.quantile(reported, np.arange(1, BANDS) / BANDS, method="lower")
    # Where most answers claim the same top figure, those below it must still stand apart.
    return np.asarray(np.where(edges == reported.max(), np.nextafter(edges, 0), edges))


def bands(confidences: Floats, edges: Floats) -> Indices:
    """The band of each confidence, where NaN means that none was reported."""
    return np.where(np.isnan(confidences), BANDS, np.searchsorted(edges, confidences))


class ReportedConfidence:
    """By crowd and band: how much likelier that band is for a right answer than a wrong one."""

    def __init__(self, crowds: int) -> None:
        self._edges = np.zeros((crowds, BANDS - 1))
        self.ratios = np.ones((crowds, BANDS + 1))

    def ratio(self, crowd: int, confidence: float) -> float:
        return float(self.ratios[crowd, np.searchsorted(self._edges[crowd], confidence)])

    def assign_bands(self, crowd: Indices, confidences: Floats) -> Indices:
        """Draw the bands' edges anew from these answers, and return the band of each."""
        band = np.full(len(crowd), BANDS)
        for number in np.unique(crowd[~np.isnan(confidences)]):
            own = confidences[crowd == number]
            self._edges[number] = band_edges(own)
            band[crowd == number] = bands(own, self._edges[number])
        return band

    def learn(self, crowd: Indices, band: Indices, right: Floats) -> None:
        """Estimate the ratios from each answer's crowd, band and chance of being right."""
        cells, shape = crowd * (BANDS + 1) + band, self.ratios.shape
        hits, misses = (
            np.bincount(cells, weights, self.ratios.size).reshape(shape)[:, :BANDS].astype(float)
            for weights in (right, 1 - right)
        )
        assumed = _POOLING * fast_normalise(hits + misses + 1e-6)
        self.ratios[:, :BANDS] = fast_normalise(hits + assumed) / fast_normalise(misses + assumed)
