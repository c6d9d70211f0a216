"""The ways in which a table may hold answers. Each says how well it matches, and can read it."""

from crowdsim.labels.reading.layouts.base import Layout
from crowdsim.labels.reading.layouts.lists_in_cells import ListsLayout
from crowdsim.labels.reading.layouts.long import LongLayout
from crowdsim.labels.reading.layouts.one_hot import OneHotLayout
from crowdsim.labels.reading.layouts.vote_counts import CountsLayout
from crowdsim.labels.reading.layouts.wide import ByWorkerLayout, WideLayout

#: A new layout is added here.
LAYOUTS: tuple[Layout, ...] = (
    LongLayout(),
    ListsLayout(),
    OneHotLayout(),
    CountsLayout(),
    WideLayout(),
    ByWorkerLayout(),
)
#: The values of `--layout`.
FLAGS = tuple(layout.flag for layout in LAYOUTS if layout.flag)
