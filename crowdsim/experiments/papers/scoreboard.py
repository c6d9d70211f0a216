"""The scoreboard: a verdict on every claim of the experiments that were run again."""

from collections.abc import Iterable, Sequence
from typing import TypedDict

import attrs

from crowdsim.common.statistics import Interval
from crowdsim.experiments.papers import claims
from crowdsim.experiments.papers.claims import Claim
from crowdsim.experiments.papers.paper_experiment import PaperExperiment
from crowdsim.experiments.papers.scenario_results import ScenarioResults


class ClaimRow(TypedDict):
    """A `Claim` as scoreboard.json holds it, with the key of its experiment."""

    experiment: str
    claim: str
    paper: str
    ours: Interval | None
    ours_text: str
    verdict: str
    kind: str


class ScoreboardData(TypedDict):
    """The content of scoreboard.json."""

    format: int
    #: Whether the experiments ran at the papers' own sizes.
    full: bool
    claims: list[ClaimRow]


@attrs.frozen
class ExperimentResults:
    """The results of one experiment's scenarios, or the reason why they could not be run."""

    #: Such as "li-2016/table-2".
    key: str
    experiment: PaperExperiment
    scenarios: Sequence[ScenarioResults] = ()
    #: If its data was not available: the message that says how to get it.
    missing_data: str | None = None


def make_scoreboard(experiments: Iterable[ExperimentResults], *, full: bool) -> ScoreboardData:
    rows = [_row(results.key, claim) for results in experiments for claim in _judge(results)]
    return {"format": 1, "full": full, "claims": rows}


def _judge(results: ExperimentResults) -> Iterable[Claim]:
    experiment = results.experiment
    if results.missing_data is not None:
        return [Claim(experiment.title, "-", None, results.missing_data, claims.NO_DATA)]
    judged = experiment.judge(*results.scenarios)
    return map(claims.as_stand_in, judged) if experiment.is_stand_in else judged


def _row(experiment_key: str, claim: Claim) -> ClaimRow:
    return {
        "experiment": experiment_key,
        "claim": claim.statement,
        "paper": claim.paper_value,
        "ours": claim.measured,
        "ours_text": claim.measured_text,
        "verdict": claim.verdict,
        "kind": claim.kind,
    }
