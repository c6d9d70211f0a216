"""One HTML page with its charts inline, no script and no outside resource."""

import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import attrs

from crowdsim._version import __version__
from crowdsim.common.text import printable
from crowdsim.experiments.results.file_inventory import Inventory
from crowdsim.experiments.results.file_names import CHARTS, REPORT
from crowdsim.presentation.chart_images import RenderedChart, render_charts
from crowdsim.presentation.chart_specs import Chart
from crowdsim.presentation.table import Table

_MOST_ROWS = 500


@attrs.frozen
class TableSection:
    """A table under its heading; a folded one opens on a click."""

    title: str
    caption: str
    table: Table
    folded: bool = False


def chart_files(pictures: Sequence[RenderedChart], formats: Sequence[str]) -> dict[str, bytes]:
    """Each image's content, by its path beside the page."""
    return {
        f"{CHARTS}/{picture.chart.name}.{chart_format}": picture.images[chart_format]
        for chart_format in formats
        for picture in pictures
    }


async def write_page(
    folder: Path,
    title: str,
    lead: Sequence[str],
    charts: Iterable[Chart],
    listings: Sequence[TableSection],
    formats: Sequence[str] = (),
) -> tuple[list[Path], list[str]]:
    """Write the page, and its charts in `formats`. Gives the files, and why charts are missing."""
    page, pictures, missing = await render_page(title, lead, charts, listings, formats)
    inventory, files = Inventory(folder), {REPORT: page.encode(), **chart_files(pictures, formats)}
    inventory.check_free(files)
    return [inventory.write(name, content) for name, content in files.items()], missing


async def render_page(
    title: str,
    lead: Sequence[str],
    charts: Iterable[Chart],
    listings: Sequence[TableSection],
    formats: Sequence[str] = (),
) -> tuple[str, list[RenderedChart], list[str]]:
    """The page's HTML, its rendered charts, and why any are missing. `lead` is its opening text."""
    pictures, missing = await render_charts(charts, formats)
    page = render_template(
        "page.html",
        title=title,
        lead=lead,
        pictures=pictures,
        missing=missing,
        listings=listings,
        most_rows=_MOST_ROWS,
        version=__version__,
    )
    for line in missing:
        warnings.warn(line, stacklevel=2)
    return page, pictures, missing


def render_template(template: str, **values: object) -> str:
    """Render one of the templates beside this file. Every value is escaped."""
    import jinja2

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["text"] = printable
    source = Path(__file__).with_name(template).read_text("utf-8")
    return environment.from_string(source).render(values)
