"""`crowdsim.calibrate`."""

from crowdsim.advice.calibration import calibrate as calibrate
