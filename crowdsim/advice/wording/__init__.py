"""What the four commands say, as lines and tables."""

from crowdsim.advice.wording.looking import aggregation, calibration, inspection
from crowdsim.advice.wording.recommending import against_cheaters, answer, recommendation

__all__ = [
    "against_cheaters",
    "aggregation",
    "answer",
    "calibration",
    "inspection",
    "recommendation",
]
