"""What the four commands say, as lines and tables."""

from crowdsim.advice.wording.looking import aggregation, calibration, inspection
from crowdsim.advice.wording.recommending import answer, comparisons, recommendation

__all__ = [
    "aggregation",
    "answer",
    "calibration",
    "comparisons",
    "inspection",
    "recommendation",
]
