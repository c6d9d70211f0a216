"""`crowdsim.reproduce`."""

from crowdsim.experiments.papers.scoreboard import reproduce as reproduce
