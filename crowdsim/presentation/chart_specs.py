"""What all charts share: a colour-blind safe look, and the pieces of their Vega-Lite specs."""

import itertools
import math
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import attrs

from crowdsim.common.json_types import Document
from crowdsim.common.text import printable

if TYPE_CHECKING:
    import altair

#: A Vega-Lite specification, or a part of one.
Spec = Document
#: One row of the data behind a chart. Each chart chooses its own fields.
Datum = Document

# Okabe and Ito's palette, its yellow darkened for a white page. Past eight series the colours
# repeat, so shape and dash vary too.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#222222", "#A59A00")
_SHAPES = ("circle", "square", "triangle-up", "diamond", "cross", "triangle-down", "triangle-right")
_DASHES = ([1, 0], [6, 3], [2, 2])
GREY = "#8a8a8a"
WIDTH, HEIGHT = 620, 340
MOST_BARS = 40

# Vega looks values up in JavaScript objects, which have these keys already.
_INHERITED = re.compile(
    r"constructor|to(Locale)?String|valueOf|hasOwnProperty|isPrototypeOf|propertyIsEnumerable|__\w+__"
)

# The colours stand here, and not in each chart's scales, so that Altair's `configure_*` can
# replace them.
_CONFIG = {
    "background": "white",
    "range": {"category": list(COLOURS), "heatmap": {"scheme": "blues"}},
    "bar": {"color": COLOURS[0]},
    "font": "Liberation Sans, Arial, sans-serif",
    "view": {"stroke": None},
    "axis": {
        "labelFontSize": 12,
        "titleFontSize": 13,
        "titleFontWeight": "normal",
        "gridColor": "#ececec",
        "labelLimit": 320,
        "tickCount": 6,
    },
    "legend": {"labelFontSize": 12, "labelLimit": 280, "symbolLimit": 40, "title": None},
    "header": {"labelFontSize": 12, "labelLimit": 300, "title": None},
}


@attrs.frozen
class Chart:
    """A Vega-Lite chart with its title and caption. `name` names its file."""

    name: str
    title: str
    caption: str
    spec: Spec

    def whole_spec(self) -> Spec:
        """The specification together with crowdsim's style."""
        return {"config": _CONFIG, **self.spec}


def in_altair(charts: Iterable[Chart]) -> "dict[str, altair.TopLevelMixin]":
    """The charts by name, as objects that a user can restyle."""
    import altair

    return {
        chart.name: altair.Chart.from_dict({"title": chart.title, **chart.whole_spec()})
        for chart in charts
    }


def _label(text: object) -> str:
    """A user's text as a chart's label."""
    label = printable(text)
    return label + " " if _INHERITED.fullmatch(label.rstrip(" ")) else label


def data(rows: Iterable[Datum]) -> Spec:
    """Rows as a chart's inline data."""
    return {"values": [{key: _cell(value) for key, value in row.items()} for row in rows]}


def _cell(value: object) -> object:
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return _label(value) if isinstance(value, str) else value


def quantity(field: str, title: str | None = None, *, percent: bool = False, **more: Any) -> Spec:
    """An encoding channel for a numeric field."""
    axis = {"axis": {"format": "~%"}} if percent else {}
    return {"field": field, "type": "quantitative", "title": title, **axis, **more}


def category(field: str, order: Iterable[str], **more: Any) -> Spec:
    """An encoding channel for a field of names, in the given order."""
    domain = [_label(name) for name in dict.fromkeys(order)]
    return {"field": field, "type": "nominal", "title": None, "scale": {"domain": domain}, **more}


def styles(field: str, names: Iterable[str]) -> dict[str, Spec]:
    """The colour, shape and dash channels for a list of series."""
    names = list(dict.fromkeys(names))
    dashes = [dash for dash in _DASHES for _ in COLOURS]
    channels: dict[str, Sequence[object]] = {"shape": _SHAPES, "strokeDash": dashes}
    found = {"color": category(field, names)}
    for channel, looks in channels.items():
        found[channel] = category(field, names)
        found[channel]["scale"]["range"] = list(
            itertools.islice(itertools.cycle(looks), len(names))
        )
    return found


def mark(kind: str, encoding: Spec, *, only: str | None = None, **look: Any) -> Spec:
    """One layer; `only` picks the rows whose "part" has that value."""
    rows = {"transform": [{"filter": {"field": "part", "equal": only}}]} if only else {}
    return {**rows, "mark": {"type": kind, **look}, "encoding": encoding}


def panels(rows: Sequence[Datum], layers: list[Spec], *, free: bool = False) -> Spec:
    """Layers drawn once, or side by side for each value of the rows' "panel"."""
    titles = list(dict.fromkeys(printable(row.get("panel", "")) for row in rows))
    if len(titles) <= 1:
        return {"data": data(rows), "layer": layers, "width": WIDTH, "height": HEIGHT}
    columns = 2 if len(titles) in (2, 4) else 3
    numbered = [{**row, "place": titles.index(printable(row["panel"]))} for row in rows]
    return {
        "data": data(numbered),
        "facet": {"field": "panel", "type": "nominal", "sort": {"field": "place", "op": "min"}},
        "columns": columns,
        "spec": {"layer": layers, "width": (WIDTH + 60) // columns, "height": 190},
        "resolve": {"scale": dict.fromkeys("xy" if free else "", "independent")},
    }


def curves(
    rows: Sequence[Datum],
    x: Spec,
    y: Spec,
    *,
    points: bool = True,
    names: Iterable[str] = (),
) -> list[Spec]:
    """Layers for rows of "series", with a bar from "low" to "high" where those are given."""
    look = styles("series", [*names, *(row["series"] for row in rows if "series" in row)])
    position, only = (
        {"x": x, "y": y, "color": look["color"]},
        "curve" if "part" in rows[0] else None,
    )
    if not points:
        return [mark("line", {**position, "strokeDash": look["strokeDash"]}, only=only)]
    bars = {**position, "y": {**y, "field": "low"}, "y2": {"field": "high"}}
    return [
        mark("line", position, only=only, strokeWidth=1.5),
        mark("rule", bars, only=only, opacity=0.6),
        mark(
            "point",
            {**position, "shape": look["shape"]},
            only=only,
            filled=True,
            size=70,
            opacity=1,
        ),
    ]


def heat_map(position: Spec, field: str, top: float) -> Spec:
    """Cells at `position`, each shaded by a share and with that share written in it."""
    shade = quantity(field, scale={"range": "heatmap", "domain": [0, top]}, legend=None)
    ink = {"condition": {"test": f"datum.{field} > {top / 2}", "value": "white"}, "value": "black"}
    figure = {"field": field, "type": "quantitative", "format": ".1%"}
    return {
        "layer": [
            mark("rect", {**position, "color": shade}, stroke="white"),
            mark("text", {**position, "text": figure, "color": ink}, fontSize=12),
        ],
        "width": {"step": 58},
        "height": {"step": 24},
    }


def limit_line(position: Spec, part: str) -> Spec:
    """A dashed line that marks a target or a limit, for the rows of one "part"."""
    return mark("rule", position, only=part, color="black", strokeDash=[5, 4])


def plot(rows: Sequence[Datum], layers: list[Spec]) -> Spec:
    """A small chart. A single layer is not nested, so that Altair's `mark_*` methods work on it."""
    marks = layers[0] if len(layers) == 1 else {"layer": layers}
    return {"data": data(rows), **marks, "width": 480, "height": 280}


def bar_plot(rows: Sequence[Datum], layers: list[Spec]) -> Spec:
    """A `plot` that grows in height with its number of bars."""
    return {**plot(rows, layers), "height": {"step": 15}}
