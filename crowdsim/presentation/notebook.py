"""Sentences, tables and charts as a piece of HTML for a notebook's cell.

It has no script and no style sheet, and takes its colours from the notebook's theme. The charts
are PNG on white, which is the one form that GitHub and every editor show.
"""

import base64
import struct
from collections.abc import Iterable

from crowdsim.common.system.event_loops import run_trio
from crowdsim.presentation.chart_images import PNG_SCALE, RenderedChart, render_charts
from crowdsim.presentation.chart_specs import Chart
from crowdsim.presentation.html_page import TableSection, render_template
from crowdsim.presentation.table import Table

_MOST_ROWS, _MOST_ROWS_OPEN = 500, 30
_PNG_WIDTH = struct.Struct("!16xI")


def as_html(
    parts: Iterable[str | Table],
    charts: Iterable[Chart],
    *,
    listings: Iterable[TableSection] = (),
    keys: Iterable[object] = (),
) -> str:
    """HTML for a cell: the sentences and tables, the charts, and then, folded, the rest."""
    pictures, missing = run_trio(lambda: render_charts(charts, ["png"]))
    return render_template(
        "notebook.html",
        parts=parts,
        figures=map(_figure, pictures),
        missing=missing,
        listings=listings,
        keys=list(keys),
        most_rows=_MOST_ROWS,
        most_open=_MOST_ROWS_OPEN,
    )


def _figure(picture: RenderedChart) -> tuple[Chart, str, int]:
    png = picture.images["png"]
    (width,) = _PNG_WIDTH.unpack_from(png)
    return picture.chart, base64.b64encode(png).decode(), width // PNG_SCALE
