"""What an experiment found, in plain words."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import attrs

from crowdsim.common.error_rate_caveats import easy_target_warning, guessing_note
from crowdsim.common.number_formats import (
    amount,
    duration_text,
    interval_text,
    mean_text,
    percent,
    points_text,
    range_text,
)
from crowdsim.common.statistics import Interval
from crowdsim.common.text import point_text, value_text
from crowdsim.experiments.metrics import comparison
from crowdsim.experiments.metrics.comparison import CostAtTarget
from crowdsim.experiments.metrics.series import Series, lost_class_warning_for, row_name
from crowdsim.experiments.metrics.waiting_times import MOST_LATE
from crowdsim.experiments.results.stored_results import StoredResults

_WORLDS_SPELLED_OUT, _MOST_NAMED = 6, 4


def short_name(series: Series) -> str:
    """A result's name without the part of its point that it shares with its whole world."""
    return row_name({"requester": series.requester, "point": series.own_point})


@attrs.frozen
class _WorldConclusion:
    """What one world shows."""

    #: The best requester, or None if none reaches the target.
    winner: str | None
    #: Whether it is known to beat all the others.
    is_clear: bool
    #: The result that the reader is pointed to.
    recommended: Series
    main_lines: list[str]
    #: These are left out where there are several worlds.
    details: list[str] = attrs.field(factory=list)


def conclusion(results: StoredResults) -> list[str]:
    """The headline first, and then the lines that support or qualify it."""
    target, worlds = results.summary.get("target_error"), comparison.by_world(results.series)
    if not worlds:
        return ["No run finished, so there is nothing to conclude."]
    scored = [world for world in worlds if comparison.frontier(world)]
    if not scored:
        cheapest = min(results.series, key=lambda series: series.mean("cost"))
        return [
            "These tasks have no ground truth, so the error rate cannot be measured.",
            f"{row_name(cheapest.key)} costs least, at {amount(cheapest.mean('cost'))}.",
        ]
    lines = _one_world(scored[0], target) if len(scored) == 1 else _many_worlds(scored, target)
    if all(len(series.by_replication) == 1 for series in results.series):
        lines.append(
            "With one replication, any difference may be luck. "
            "Add --set replications=5 to get intervals."
        )
    if failures := results.summary.get("failures"):
        lines.append(f"{len(failures):,} of the runs failed, and are left out.")
    return lines


def _conclude(world: Sequence[Series], target: float | None) -> _WorldConclusion:
    return _conclude_by_accuracy(world) if target is None else _conclude_by_cost(world, target)


def _one_world(world: Sequence[Series], target: float | None) -> list[str]:
    pay = list(_pay_lines(world))
    if pay and target is None and (own := _sole_pay_sweep(world)):
        return [*pay, *_caveats(own, comparison.frontier(own)[-1], target)]
    concluded = _conclude(world, target)
    return [
        *concluded.main_lines,
        *concluded.details,
        *pay,
        *_caveats(world, concluded.recommended, target),
    ]


def _many_worlds(worlds: Sequence[Sequence[Series]], target: float | None) -> list[str]:
    conclusions = [_conclude(world, target) for world in worlds]
    lines = [_wins_line(conclusions, target)]
    if len(worlds) <= _WORLDS_SPELLED_OUT:
        extras = [
            [*_pay_lines(world), *_caveats(world, concluded.recommended, target)]
            for world, concluded in zip(worlds, conclusions, strict=True)
        ]
        common = [line for line in extras[0] if all(line in own for own in extras)]
        for world, concluded, own in zip(worlds, conclusions, extras, strict=True):
            said = [*concluded.main_lines, *(line for line in own if line not in common)]
            lines.append(f"With {point_text(world[0].world)}: {' '.join(said)}")
        return lines + common
    guess = min(world[0].mean("guess_error") for world in worlds)
    if not math.isnan(guess):
        lines.append(f"Always guessing the most common label gives {percent(guess)} error at best.")
    if easy := easy_target_warning(target, guess):
        lines.append(f"Warning, for at least one world: {easy}")
    if losing := sum(_loses_a_class(concluded.recommended) for concluded in conclusions):
        lines.append(f"Warning: in {losing} of the worlds the best setting loses a class.")
    return lines


def _wins_line(conclusions: Sequence[_WorldConclusion], target: float | None) -> str:
    """In how many of the worlds each policy is the best."""
    start = f"The sweep has {len(conclusions)} worlds (variants of the tasks and workers)."
    wins = Counter(concluded.winner for concluded in conclusions if concluded.winner)
    if not wins:
        return f"{start} No policy reaches the target error in any of them."
    best = "most accurate policy" if target is None else f"cheapest at {percent(target)} error"
    counts = ", ".join(f"{name} in {count} of them" for name, count in wins.most_common())
    unclear = sum(bool(concluded.winner) and not concluded.is_clear for concluded in conclusions)
    doubt = f" In {unclear} of those, the winner is not certain." * bool(unclear)
    return f"{start} The {best} is {counts}.{doubt}"


def _caveats(world: Sequence[Series], setting: Series, target: float | None) -> Iterator[str]:
    """What the error rate of the recommended `setting` does not show."""
    yield from _lateness_lines(world, setting, target)
    if not math.isnan(setting.mean("total_cost")):
        least = min(world, key=lambda series: series.mean("total_cost"))
        total = interval_text(least.row()["total_cost"], amount)
        yield f"With the cost of mistakes added, {short_name(least)} costs least: {total}."
    guess = setting.mean("guess_error")
    yield from filter(None, [guessing_note(guess)])
    if easy := easy_target_warning(target, guess):
        yield f"Warning: {easy}"
    if loss := lost_class_warning_for(short_name(setting), setting.row()):
        yield f"Warning: {loss}"
    others = [series for series in world if series is not setting and _loses_a_class(series)]
    if others:
        names = [*map(short_name, others[:_MOST_NAMED]), *["..."] * (len(others) > _MOST_NAMED)]
        also = "also " * bool(loss)
        yield f"Warning: most tasks of a class are {also}mislabelled by {', '.join(names)}."
    keeping = [series for series in world if series not in (*others, setting)]
    if loss and (best := comparison.best_setting(keeping, target)):
        yield f"The best setting that keeps every class is {short_name(best)}: {_figures(best)}."


def _loses_a_class(series: Series) -> bool:
    return lost_class_warning_for("", series.row()) is not None


def _lateness_lines(
    world: Sequence[Series], setting: Series, target: float | None
) -> Iterator[str]:
    """On a stream with a limit on waiting: whether the setting keeps it, or else which does."""
    if math.isnan(late := setting.mean("late_share")):
        return
    share = f"{percent(late)} of the tasks get no label within max_wait"
    if late <= MOST_LATE:
        yield f"{short_name(setting)} is fast enough: {share}."
        return
    yield f"Warning: {short_name(setting)} is too slow: {share}."
    wanted = f"has at most {MOST_LATE:.0%} of the tasks late"
    wanted += " and meets the target error" * (target is not None)
    fast_enough = [series for series in world if series.mean("late_share") <= MOST_LATE]
    if best := comparison.best_setting(fast_enough, target):
        yield f"The best setting that {wanted} is {short_name(best)}: {_figures(best)}."
    else:
        yield f"No setting that was run {wanted}."


def _sole_pay_sweep(world: Sequence[Series]) -> list[Series]:
    """One requester's results, if its pay is all that the experiment varies; otherwise none."""
    for name, own in comparison.by_requester(world).items():
        # In a shared market, the rivals' results are labelled with the pay that they faced.
        keys = {frozenset(series.own_point) for series in world if series.requester != name}
        if keys <= {frozenset([f"requesters.{name}.pay"])} and comparison.frontier(own):
            return own
    return []


def _pay_lines(world: Sequence[Series]) -> Iterator[str]:
    """Where a requester sweeps only its pay, compare the cheapest and dearest that finish."""
    for name, own in comparison.by_requester(world).items():
        swept = [series for series in own if set(series.own_point) == {"pay"}]
        finished = [series for series in swept if series.mean("coverage") == 1]
        if len(finished) < 2:
            continue
        low, *_, high = sorted(finished, key=lambda series: series.mean("cost"))
        gap = comparison.difference(high, low)
        yield (
            f"When {name} pays {_pay_text(high)} an answer instead of {_pay_text(low)}, "
            f"the job takes {duration_text(high.mean('duration'))} instead of "
            f"{duration_text(low.mean('duration'))}"
            f"{_significance(gap['duration'])}."
        )
        yield f"The cost goes from {amount(low.mean('cost'))} to {amount(high.mean('cost'))}."
        before, after = (mean_text(series.row()["error_rate"], percent) for series in (low, high))
        if before != after:
            yield f"The error goes from {before} to {after}{_significance(gap['error_rate'])}."
        for series in (low, high):
            if set(series.row()["ended"]) != {"done"}:
                pay = _pay_text(series)
                yield f"At a pay of {pay}, {name} got fewer answers than it asked for."
        if unfinished := [_pay_text(series) for series in swept if series not in finished]:
            yield f"At a pay of {' or '.join(unfinished)}, some tasks got no label."


def _pay_text(series: Series) -> str:
    return value_text(series.point["pay"])


def _figures(series: Series) -> str:
    error = mean_text(series.row()["error_rate"], percent)
    return f"{error} error at a cost of {amount(series.mean('cost'))}"


def _significance(difference: Interval) -> str:
    """The end of a sentence, which says whether a difference could be chance."""
    if difference["low"] is None:
        return ""
    is_real = comparison.is_significant(difference)
    return ", a real difference" if is_real else ", which could be chance"


def _conclude_by_accuracy(world: Sequence[Series]) -> _WorldConclusion:
    frontier = comparison.frontier(world)
    best = frontier[-1]
    error = best.row()["error_rate"]
    figures = (
        f"{mean_text(error, percent)} error{range_text(error, percent, '95% interval: ')} "
        f"at a cost of {amount(best.mean('cost'))}"
    )
    if len(world) == 1:
        line = f"{short_name(best)} reaches {figures}."
        return _WorldConclusion(best.requester, True, best, [line])
    main_lines = [f"{short_name(best)} is the most accurate, with {figures}."]
    details, is_clear = [], True
    others = [series for series in world if series.requester != best.requester]
    if rivals := comparison.frontier(others):
        gap = comparison.difference(rivals[-1], best)["error_rate"]
        is_clear = comparison.is_significant(gap)
        main_lines.append(
            f"The next policy, {short_name(rivals[-1])}, costs {amount(rivals[-1].mean('cost'))}. "
            f"Its error is {mean_text(gap, points_text)} percentage points higher"
            f"{range_text(gap, points_text)}{_significance(gap)}."
        )
    if len(frontier) > 1:
        details.append(f"The cheapest is {short_name(frontier[0])}, with {_figures(frontier[0])}.")
    kept = {series.requester for series in frontier}
    if beaten := [name for name in comparison.by_requester(world) if name not in kept]:
        details.append(
            f"At every setting, these are beaten on mean cost and error: {', '.join(beaten)}."
        )
    return _WorldConclusion(best.requester, is_clear, best, main_lines, details)


def _conclude_by_cost(world: Sequence[Series], target: float) -> _WorldConclusion:
    ranking = comparison.at_target(world, target)
    reached = [entry for entry in ranking if entry["cost"] is not None]
    if not reached:
        closest = comparison.frontier(world)[-1]
        main_lines = [
            f"No policy gets the error down to {percent(target)} with the settings that were run.",
            f"The closest is {short_name(closest)}, with {_figures(closest)}.",
        ]
        return _WorldConclusion(None, False, closest, main_lines)
    first, *others = reached
    known = [entry for entry in others if not entry["at_most"]]
    bounded = [entry for entry in others if entry["at_most"]]
    main_lines, details, is_clear = [_cheapest_line(first, others, target)], [], not bounded
    if known:
        extra, name = known[0]["extra_cost"], known[0]["requester"]
        assert extra is not None
        is_clear &= comparison.is_significant(extra)
        main_lines.append(
            f"{f'The next, {name},' if known[0] is others[0] else name} costs "
            f"{'at least ' * first['at_most']}{mean_text(extra, amount)} more"
            f"{range_text(extra, amount)}{_significance(extra)}."
        )
    main_lines += [
        f"{entry['requester']} costs at most {mean_text(_cost(entry), amount)}. It beat the "
        "target in every setting that was run, so try a cheaper one before you rule it out."
        for entry in bounded
    ]
    if later := [f"{entry['requester']} {mean_text(_cost(entry), amount)}" for entry in known[1:]]:
        details.append(f"The others cost: {', '.join(later)}.")
    if missed := [entry["requester"] for entry in ranking if entry["cost"] is None]:
        details.append(f"These did not reach the target with any setting: {', '.join(missed)}.")
    if not all(entry["at_most"] for entry in reached):
        details.append("Costs at the target are interpolated between the settings that were run.")
    meeting = [series for series in world if series.mean("error_rate") <= target]
    setting = comparison.frontier(comparison.by_requester(meeting)[first["requester"]])[0]
    details.append(f"Use {_setting_text(setting, target)}")
    if (cheapest := comparison.frontier(meeting)[0]) is not setting:
        details.append(
            f"The cheapest single setting that was run is {_setting_text(cheapest, target)}"
        )
    return _WorldConclusion(first["requester"], is_clear, setting, main_lines, details)


def _cost(reached: CostAtTarget) -> Interval:
    assert reached["cost"] is not None
    return reached["cost"]


def _cheapest_line(first: CostAtTarget, others: Sequence[CostAtTarget], target: float) -> str:
    start, cost = f"At {percent(target)} error, {first['requester']}", _cost(first)
    costs = f"costs {'at most ' * first['at_most']}{mean_text(cost, amount)}"
    costs += range_text(cost, amount, "95% interval: ")
    if not others:
        return f"{start} {costs}."
    is_open = any(entry["at_most"] for entry in others)
    rank = "the cheapest of the settings that were run" if is_open else "the cheapest policy"
    return f"{start} is {rank}. It {costs}."


def _setting_text(setting: Series, target: float) -> str:
    """A setting that meets the target, with a warning if its interval does not."""
    said = f"{short_name(setting)}, which gave {_figures(setting)}."
    if (high := setting.row()["error_rate"]["high"]) is not None and high > target:
        said += f" It may miss the target, since its interval reaches {percent(high)}."
    return said
