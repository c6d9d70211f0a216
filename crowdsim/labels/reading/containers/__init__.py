"""The formats that a table may come in, such as CSV or xlsx. A container gives only rows."""

from crowdsim.labels.reading.containers.opening import SourceContents as SourceContents
from crowdsim.labels.reading.containers.opening import open_source as open_source
from crowdsim.labels.reading.containers.opening import origin_of as origin_of
