"""Finding the workers who are past an admission rule.

In a real job only the platform can enforce such a rule, so crowdsim just lists them.
"""

import statistics
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from crowdsim.common.time_units import HOUR
from crowdsim.plugin_api.admission_rules import passes_qualification, share_cap_limit
from crowdsim.real_jobs.replay import UNKNOWN_SECONDS, Replay
from crowdsim.simulator.rounds.batch_planner import BatchAnswer

#: Work that was not capped as it went is uneven, so only those well past the cap are listed.
_WELL_PAST = 1.5


def held_back_names(replay: Replay) -> list[str]:
    """The names of the workers whom an admission rule would pause, but for those who are kept."""
    names = (
        replay.planner.state.known_workers.by_number[worker].name for worker in broken_rules(replay)
    )
    return [name for name in names if name not in replay.job.kept_workers]


def broken_rules(replay: Replay) -> dict[int, list[str]]:
    """By worker's number: each rule that they are past, with the figures."""
    state = replay.planner.state
    crowds: defaultdict[str | None, defaultdict[int, list[BatchAnswer]]]
    crowds = defaultdict(lambda: defaultdict(list))
    for answer in replay.answers:
        crowds[state.known_workers.by_number[answer.worker].profile.crowd][answer.worker].append(
            answer
        )
    by_worker = {}
    for crowd, members in crowds.items():
        usual = statistics.median_low(map(len, members.values()))
        first = _first_round(replay, crowd, members)
        for worker, answers in () if crowd in state.job_spec.models else members.items():
            if broken := list(_rules_broken_by(replay, worker, answers, usual, first)):
                by_worker[worker] = broken
    return by_worker


def _first_round(replay: Replay, crowd: str | None, members: Iterable[int]) -> int:
    """The first round in which the crowd was asked by name, or if later, in which it answered."""
    batches = enumerate(replay.job.batches, 1)
    asked = next((n for n, batch in batches if any(row[1] == crowd for row in batch.rows)), 1)
    return max(asked, min(replay.first_seen[worker][0] for worker in members))


def _rules_broken_by(
    replay: Replay, worker: int, answers: Sequence[BatchAnswer], usual: int, first: int
) -> Iterator[str]:
    """The rules that one worker is past.

    `usual` is the median number of answers in their crowd, and `first` is its first round.
    """
    rules, gold = replay.planner.rules, replay.planner.state.job_spec.gold
    if len(answers) > _WELL_PAST * share_cap_limit(
        rules, usual, replay.planner.state.job_spec.tasks
    ):
        yield f"share_cap: {len(answers):,} answers, where the median worker gave {usual:,}"
    timed = [answer.seconds for answer in answers if answer.seconds is not UNKNOWN_SECONDS]
    if (most := rules.hourly_cap) and len(timed) > most and sum(timed) / len(timed) * most < HOUR:
        yield f"hourly_cap: works at {HOUR * len(timed) / sum(timed):,.0f} answers an hour"
    # Those who answer their crowd's first batch were there before it. A live job has no batches.
    round_number, since = replay.first_seen[worker]
    now = replay.job.events[-1].at - replay.job.started_at
    is_newcomer = round_number > first and not replay.job.is_live
    if rules.wait and is_newcomer and now < since + rules.wait:
        yield f"wait: first seen in round {round_number}, and still in the waiting period"
    marks = [answer.label == gold[answer.task] for answer in answers if answer.task in gold]
    length = rules.qualification
    if (
        length
        and len(marks) >= length
        and not passes_qualification(rules, right := sum(marks[:length]), length)
    ):
        yield f"qualification: {right} of their first {length} gold tasks right"
