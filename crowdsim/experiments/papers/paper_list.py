"""The papers that can be reproduced, and the names that select their experiments."""

from crowdsim.common.errors import InputError, unknown
from crowdsim.experiments.papers import abraham_2013, abraham_2016, ho_2013, li_2016, qiu_2016
from crowdsim.experiments.papers.paper_experiment import PaperExperiment

PAPERS = {
    "abraham-2016": abraham_2016.EXPERIMENTS,
    "abraham-2013": abraham_2013.EXPERIMENTS,
    "ho-2013": ho_2013.EXPERIMENTS,
    "qiu-2016": qiu_2016.EXPERIMENTS,
    "li-2016": li_2016.EXPERIMENTS,
}
_ALIASES = {
    "adaptive-stopping": "abraham-2016",
    "bandit-survey": "abraham-2013",
    "ho": "ho-2013",
    "primal-dual": "ho-2013",
    "crowdselect": "qiu-2016",
    "requallo": "li-2016",
}


def select_experiments(name: str | None) -> dict[str, PaperExperiment]:
    """The experiments that `name` stands for, or all of them, by keys such as "li-2016/table-2"."""
    every = {
        f"{paper}/{experiment.name}": experiment
        for paper, experiments in PAPERS.items()
        for experiment in experiments
    }
    if name is None:
        return every
    paper, slash, rest = name.lower().partition("/")
    wanted = _ALIASES.get(paper, paper) + slash + rest
    selected = {key: every[key] for key in every if wanted in (key, key.partition("/")[0])}
    if not selected:
        raise InputError(unknown("paper or experiment", name, [*PAPERS, *every]))
    return selected
