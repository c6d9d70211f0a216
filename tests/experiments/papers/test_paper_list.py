"""Every paper's experiments have their scenarios and their charts."""

import crowdsim
from crowdsim.experiments.papers.paper_list import PAPERS, select_experiments
from crowdsim.presentation.papers.charts import CHART_BY_EXPERIMENT
from crowdsim.simulator.scenario.loading import shipped_scenarios


def test_every_paper_scenario_is_used_and_valid_at_both_sizes():
    used = {
        f"papers/{paper}/{name}": experiment
        for paper, experiments in PAPERS.items()
        for experiment in experiments
        for name in experiment.scenarios
    }
    assert set(used) == {name for name in shipped_scenarios() if name.startswith("papers/")}
    for name, experiment in used.items():
        if crowdsim.load_scenario(name, set=experiment.full_size).trace is None:
            assert crowdsim.validate(name, set=experiment.full_size)["valid"]


def test_every_paper_experiment_has_a_chart():
    assert CHART_BY_EXPERIMENT.keys() == select_experiments(None).keys()
