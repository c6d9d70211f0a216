"""`crowdsim.stress`."""

from crowdsim.experiments.stress.stress_test import stress as stress
