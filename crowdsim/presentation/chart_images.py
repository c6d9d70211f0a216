"""Turning charts into images. The renderer runs in a child process, since it can abort one."""

from collections.abc import Iterable, Sequence

import attrs
import trio

from crowdsim.common.system import memory
from crowdsim.common.system.event_loops import in_thread
from crowdsim.common.system.parent_process import ChildProcess, ProcessDied
from crowdsim.presentation.chart_specs import Chart, Spec

#: Pixels to a point, so that a chart is sharp on a dense screen.
PNG_SCALE = 2
_SECONDS_A_CHART = 120


@attrs.frozen
class RenderedChart:
    """A chart and its rendered images."""

    chart: Chart
    #: By format; there is always "svg".
    images: dict[str, bytes]


async def render_charts(
    charts: Iterable[Chart], formats: Sequence[str]
) -> tuple[list[RenderedChart], list[str]]:
    """The charts that could be drawn, and a sentence for each reason why others could not."""
    pictures: list[RenderedChart] = []
    failures: dict[str, list[str]] = {}
    laid_out: list[Chart] = []
    with ChildProcess(quiet=True) as renderer:
        try:
            await in_thread(laid_out.extend, charts)  # This reads logs, which may be long.
        except Exception as error:
            failures[_first_line(error)] = ["some"]
        for chart in laid_out:
            images = await _images(renderer, chart, formats)
            if isinstance(images, str):
                failures.setdefault(images, []).append(chart.name)
            else:
                pictures.append(RenderedChart(chart, images))
    lines = [f"Charts are missing ({', '.join(names)}): {why}" for why, names in failures.items()]
    return pictures, lines


async def _images(
    renderer: ChildProcess, chart: Chart, formats: Sequence[str]
) -> dict[str, bytes] | str:
    """The images, or why there are none."""
    with trio.move_on_after(_SECONDS_A_CHART):
        try:
            return await renderer.call(_render, chart.whole_spec(), formats)
        except ProcessDied as death:
            if limit := min(memory.process_limits(), default=None):
                return (
                    f"their renderer reserves far more address space than {limit.cause} allows. "
                    "Run `crowdsim report` on this folder where there is no such limit."
                )
            return f"their renderer {death}."
        except Exception as error:
            return _first_line(error)
    return f"their renderer was stopped after {_SECONDS_A_CHART} s."


def _first_line(error: Exception) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"


def _render(spec: Spec, formats: Sequence[str]) -> dict[str, bytes]:
    import vl_convert

    svg = vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])
    if "role-mark" not in svg:  # Vega logs its own errors, and returns a blank picture.
        raise ValueError("nothing was drawn")
    images = {"svg": svg.encode()}
    if "png" in formats:
        images["png"] = vl_convert.svg_to_png(svg, scale=PNG_SCALE)
    return images
