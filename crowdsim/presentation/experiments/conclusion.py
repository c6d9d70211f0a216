"""What an experiment found, in plain words."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs

from crowdsim.common.error_rate_caveats import easy_target, guessing, lost_classes
from crowdsim.common.number_formats import (
    amount,
    interval_text,
    mean_text,
    percent,
    points,
    range_text,
    span,
)
from crowdsim.common.text import point_text, value_text
from crowdsim.experiments.metrics import comparison
from crowdsim.experiments.metrics.series import Series, row_name
from crowdsim.experiments.metrics.waiting_times import MOST_LATE
from crowdsim.experiments.results.stored_results import StoredResults

_WORLDS_SPELLED_OUT, _MOST_NAMED = 6, 4


def own_name(series: Series) -> str:
    """A result's name without the part of its point that it shares with its whole world."""
    return row_name({"requester": series.requester, "point": _own_point(series)})


def _own_point(series: Series) -> dict[str, Any]:
    return {key: value for key, value in series.point.items() if key not in series.world}


@attrs.frozen
class _Finding:
    """What one world shows. `setting` is the one that the reader is pointed to."""

    winner: str | None
    #: Whether it is known to beat all the others.
    is_clear: bool
    setting: Series
    #: The lines that are always said, and those left out where there are several worlds.
    lead: list[str]
    rest: list[str] = attrs.field(factory=list)


def conclusion(results: StoredResults) -> list[str]:
    """The headline first, and then the lines that support or qualify it."""
    target, worlds = results.summary.get("target_error"), comparison.by_world(results.series)
    if not worlds:
        return ["No run finished, so there is nothing to conclude."]
    scored = [world for world in worlds if comparison.frontier(world)]
    if not scored:
        cheapest = min(results.series, key=lambda one: one.mean("cost"))
        return [
            "These tasks have no ground truth, so the error rate cannot be measured.",
            f"{row_name(cheapest.key)} costs least, at {amount(cheapest.mean('cost'))}.",
        ]
    lines = _one_world(scored[0], target) if len(scored) == 1 else _many_worlds(scored, target)
    if all(len(one.by_replication) == 1 for one in results.series):
        lines.append(
            "With one replication, any difference may be luck. "
            "Add --set replications=5 to get intervals."
        )
    if failures := results.summary.get("failures"):
        lines.append(f"{len(failures):,} of the runs failed, and are left out.")
    return lines


def _best(world: Sequence[Series], target: float | None) -> _Finding:
    return _by_accuracy(world) if target is None else _by_cost(world, target)


def _one_world(world: Sequence[Series], target: float | None) -> list[str]:
    pay = list(_what_pay_buys(world))
    if pay and target is None and (own := _only_bidder(world)):
        return [*pay, *_caveats(own, comparison.frontier(own)[-1], target)]
    finding = _best(world, target)
    return [*finding.lead, *finding.rest, *pay, *_caveats(world, finding.setting, target)]


def _many_worlds(worlds: Sequence[Sequence[Series]], target: float | None) -> list[str]:
    findings = [_best(world, target) for world in worlds]
    lines = [_tally(findings, target)]
    if len(worlds) <= _WORLDS_SPELLED_OUT:
        extras = [
            [*_what_pay_buys(world), *_caveats(world, found.setting, target)]
            for world, found in zip(worlds, findings, strict=True)
        ]
        common = [line for line in extras[0] if all(line in own for own in extras)]
        for world, found, own in zip(worlds, findings, extras, strict=True):
            said = [*found.lead, *(line for line in own if line not in common)]
            lines.append(f"With {point_text(world[0].world)}: {' '.join(said)}")
        return lines + common
    guess = min(world[0].mean("guess_error") for world in worlds)
    if not math.isnan(guess):
        lines.append(f"Always guessing the most common label gives {percent(guess)} error at best.")
    if easy := easy_target(target, guess):
        lines.append(f"Warning, for at least one world: {easy}")
    if losing := sum(bool(lost_classes("", finding.setting.row())) for finding in findings):
        lines.append(f"Warning: in {losing} of the worlds the best setting loses a class.")
    return lines


def _tally(findings: Sequence[_Finding], target: float | None) -> str:
    start = f"The sweep has {len(findings)} worlds (variants of the tasks and workers)."
    wins = Counter(finding.winner for finding in findings if finding.winner)
    if not wins:
        return f"{start} No policy reaches the target error in any of them."
    best = "most accurate policy" if target is None else f"cheapest at {percent(target)} error"
    counts = ", ".join(f"{name} in {count} of them" for name, count in wins.most_common())
    unclear = sum(bool(finding.winner) and not finding.is_clear for finding in findings)
    doubt = f" In {unclear} of those, the winner is not certain." * bool(unclear)
    return f"{start} The {best} is {counts}.{doubt}"


def _caveats(world: Sequence[Series], setting: Series, target: float | None) -> Iterator[str]:
    """What the error rate of the recommended `setting` does not show."""
    yield from _in_time(world, setting, target)
    if not math.isnan(setting.mean("total_cost")):
        least = min(world, key=lambda one: one.mean("total_cost"))
        total = interval_text(least.row()["total_cost"], amount)
        yield f"With the cost of mistakes added, {own_name(least)} costs least: {total}."
    guess = setting.mean("guess_error")
    yield from filter(None, [guessing(guess)])
    if easy := easy_target(target, guess):
        yield f"Warning: {easy}"
    if own := lost_classes(own_name(setting), setting.row()):
        yield f"Warning: {own}"
    others = [one for one in world if one is not setting and lost_classes("", one.row())]
    if others:
        names = [*map(own_name, others[:_MOST_NAMED]), *["..."] * (len(others) > _MOST_NAMED)]
        also = "also " * bool(own)
        yield f"Warning: most tasks of a class are {also}mislabelled by {', '.join(names)}."
    if own and (fit := _best_of([one for one in world if one not in (*others, setting)], target)):
        yield f"The best setting that keeps every class is {own_name(fit)}: {_figures(fit)}."


def _best_of(settings: Sequence[Series], target: float | None) -> Series | None:
    """The cheapest that meets the target; or without a target, the most accurate."""
    curve = comparison.frontier(settings)
    fit = curve[-1:] if target is None else [o for o in curve if o.mean("error_rate") <= target]
    return fit[0] if fit else None


def _in_time(world: Sequence[Series], setting: Series, target: float | None) -> Iterator[str]:
    """On a stream with a limit on waiting, the best setting must keep that too."""
    if math.isnan(late := setting.mean("late_share")):
        return
    share = f"{percent(late)} of the tasks get no label within max_wait"
    if late <= MOST_LATE:
        yield f"{own_name(setting)} is fast enough: {share}."
        return
    yield f"Warning: {own_name(setting)} is too slow: {share}."
    wanted = f"has at most {MOST_LATE:.0%} of the tasks late"
    wanted += " and meets the target error" * (target is not None)
    if fit := _best_of([one for one in world if one.mean("late_share") <= MOST_LATE], target):
        yield f"The best setting that {wanted} is {own_name(fit)}: {_figures(fit)}."
    else:
        yield f"No setting that was run {wanted}."


def _only_bidder(world: Sequence[Series]) -> list[Series]:
    """One requester's results, if its pay is all that the experiment varies; otherwise none."""
    for name, own in comparison.by_requester(world).items():
        # In a shared market, the rivals' results are labelled with the pay that they faced.
        keys = {frozenset(_own_point(one)) for one in world if one.requester != name}
        if keys <= {frozenset([f"requesters.{name}.pay"])} and comparison.frontier(own):
            return own
    return []


def _what_pay_buys(world: Sequence[Series]) -> Iterator[str]:
    """For a requester that sweeps its pay alone: the cheapest and the dearest that finish."""
    for name, own in comparison.by_requester(world).items():
        swept = [one for one in own if set(_own_point(one)) == {"pay"}]
        finished = [one for one in swept if one.mean("coverage") == 1]
        if len(finished) < 2:
            continue
        low, *_, high = sorted(finished, key=lambda one: one.mean("cost"))
        gap = comparison.difference(high, low)
        yield (
            f"When {name} pays {_pay(high)} an answer instead of {_pay(low)}, the job takes "
            f"{span(high.mean('duration'))} instead of {span(low.mean('duration'))}"
            f"{_reality(gap['duration'])}."
        )
        yield f"The cost goes from {amount(low.mean('cost'))} to {amount(high.mean('cost'))}."
        before, after = (mean_text(one.row()["error_rate"], percent) for one in (low, high))
        if before != after:
            yield f"The error goes from {before} to {after}{_reality(gap['error_rate'])}."
        for one in (low, high):
            if set(one.row()["ended"]) != {"done"}:
                yield f"At a pay of {_pay(one)}, {name} got fewer answers than it asked for."
        if unfinished := [_pay(one) for one in swept if one not in finished]:
            yield f"At a pay of {' or '.join(unfinished)}, some tasks got no label."


def _pay(series: Series) -> str:
    return value_text(series.point["pay"])


def _figures(series: Series) -> str:
    error = mean_text(series.row()["error_rate"], percent)
    return f"{error} error at a cost of {amount(series.mean('cost'))}"


def _reality(difference: Mapping[str, Any]) -> str:
    if difference["low"] is None:
        return ""
    return (
        ", a real difference"
        if comparison.is_significant(difference)
        else ", which could be chance"
    )


def _by_accuracy(world: Sequence[Series]) -> _Finding:
    frontier = comparison.frontier(world)
    best = frontier[-1]
    error = best.row()["error_rate"]
    figures = (
        f"{mean_text(error, percent)} error{range_text(error, percent, '95% interval: ')} "
        f"at a cost of {amount(best.mean('cost'))}"
    )
    if len(world) == 1:
        return _Finding(best.requester, True, best, [f"{own_name(best)} reaches {figures}."])
    lead, rest, is_clear = [f"{own_name(best)} is the most accurate, with {figures}."], [], True
    if rivals := comparison.frontier([one for one in world if one.requester != best.requester]):
        gap = comparison.difference(rivals[-1], best)["error_rate"]
        is_clear = comparison.is_significant(gap)
        lead.append(
            f"The next policy, {own_name(rivals[-1])}, costs {amount(rivals[-1].mean('cost'))}. "
            f"Its error is {mean_text(gap, points)} percentage points higher"
            f"{range_text(gap, points)}{_reality(gap)}."
        )
    if len(frontier) > 1:
        rest.append(f"The cheapest is {own_name(frontier[0])}, with {_figures(frontier[0])}.")
    kept = {one.requester for one in frontier}
    if beaten := [name for name in comparison.by_requester(world) if name not in kept]:
        rest.append(
            f"At every setting, these are beaten on mean cost and error: {', '.join(beaten)}."
        )
    return _Finding(best.requester, is_clear, best, lead, rest)


def _by_cost(world: Sequence[Series], target: float) -> _Finding:
    ranking = comparison.at_target(world, target)
    reached = [entry for entry in ranking if entry["cost"] is not None]
    if not reached:
        closest = comparison.frontier(world)[-1]
        lead = [
            f"No policy gets the error down to {percent(target)} with the settings that were run.",
            f"The closest is {own_name(closest)}, with {_figures(closest)}.",
        ]
        return _Finding(None, False, closest, lead)
    first, *others = reached
    known = [entry for entry in others if not entry["at_most"]]
    bounded = [entry for entry in others if entry["at_most"]]
    lead, rest, is_clear = [_cheapest(first, others, target)], [], not bounded
    if known:
        extra, name = known[0]["extra_cost"], known[0]["requester"]
        is_clear &= comparison.is_significant(extra)
        lead.append(
            f"{f'The next, {name},' if known[0] is others[0] else name} costs "
            f"{'at least ' * first['at_most']}{mean_text(extra, amount)} more"
            f"{range_text(extra, amount)}{_reality(extra)}."
        )
    lead += [
        f"{entry['requester']} costs at most {amount(entry['cost']['mean'])}. It beat the "
        "target in every setting that was run, so try a cheaper one before you rule it out."
        for entry in bounded
    ]
    if later := [f"{one['requester']} {mean_text(one['cost'], amount)}" for one in known[1:]]:
        rest.append(f"The others cost: {', '.join(later)}.")
    if missed := [entry["requester"] for entry in ranking if entry["cost"] is None]:
        rest.append(f"These did not reach the target with any setting: {', '.join(missed)}.")
    if not all(entry["at_most"] for entry in reached):
        rest.append("Costs at the target are interpolated between the settings that were run.")
    meeting = [one for one in world if one.mean("error_rate") <= target]
    setting = comparison.frontier(comparison.by_requester(meeting)[first["requester"]])[0]
    rest.append(f"Use {_meets(setting, target)}")
    if (cheapest := comparison.frontier(meeting)[0]) is not setting:
        rest.append(f"The cheapest single setting that was run is {_meets(cheapest, target)}")
    return _Finding(first["requester"], is_clear, setting, lead, rest)


def _cheapest(first: Mapping[str, Any], others: Sequence[Mapping[str, Any]], target: float) -> str:
    start, cost = f"At {percent(target)} error, {first['requester']}", first["cost"]
    costs = f"costs {'at most ' * first['at_most']}{mean_text(cost, amount)}"
    costs += range_text(cost, amount, "95% interval: ")
    if not others:
        return f"{start} {costs}."
    is_open = any(entry["at_most"] for entry in others)
    rank = "the cheapest of the settings that were run" if is_open else "the cheapest policy"
    return f"{start} is {rank}. It {costs}."


def _meets(setting: Series, target: float) -> str:
    said = f"{own_name(setting)}, which gave {_figures(setting)}."
    if (high := setting.row()["error_rate"]["high"]) is not None and high > target:
        said += f" It may miss the target, since its interval reaches {percent(high)}."
    return said
