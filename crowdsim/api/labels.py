"""`crowdsim.inspect` and `crowdsim.aggregate`."""

from crowdsim.labels.analysis.aggregation import aggregate as aggregate
from crowdsim.labels.analysis.inspection import inspect as inspect
