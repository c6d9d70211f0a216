"""How one of a paper's figures or tables is run again."""

from collections.abc import Callable, Iterable, Mapping

import attrs

from crowdsim.experiments.papers.claims import Claim
from crowdsim.experiments.runs.run import Probe


@attrs.frozen(kw_only=True)
class PaperExperiment:
    """One figure or table of a paper: the scenarios to run, and the claims to judge by them.

    Its chart is in `crowdsim.presentation.papers.charts`.
    """

    name: str
    title: str
    #: The names of files in the paper's folder under scenarios/papers.
    scenarios: tuple[str, ...]
    #: Is given one `ScenarioResults` for each of the scenarios.
    judge: Callable[..., Iterable[Claim]]
    #: The values that bring the scenarios up to the paper's size.
    full_size: Mapping[str, object]
    #: Takes the measures that the marketplace does not report itself.
    probe: Probe | None = None
    #: Whether we had to make up the paper's data or workload.
    is_stand_in: bool = False
