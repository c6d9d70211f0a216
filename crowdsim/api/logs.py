"""`crowdsim.analyze`, `crowdsim.export` and `crowdsim.task_history`."""

from crowdsim.experiments.logs.analysis import analyze as analyze
from crowdsim.experiments.logs.export import export as export
from crowdsim.experiments.logs.task_history import task_history as task_history
