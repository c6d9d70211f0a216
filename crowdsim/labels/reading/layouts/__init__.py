"""The ways in which a table may hold answers. Each says how well it fits a table, and reads it."""

from crowdsim.labels.reading.layouts.base import Layout
from crowdsim.labels.reading.layouts.lists_in_cells import Lists
from crowdsim.labels.reading.layouts.long import Long
from crowdsim.labels.reading.layouts.one_hot import OneHot
from crowdsim.labels.reading.layouts.vote_counts import Counts
from crowdsim.labels.reading.layouts.wide import ByWorker, Wide

LAYOUTS: tuple[Layout, ...] = (Long(), Lists(), OneHot(), Counts(), Wide(), ByWorker())
FLAGS = tuple(layout.flag for layout in LAYOUTS if layout.flag)
