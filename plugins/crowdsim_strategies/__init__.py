"""The built-in strategies. Of crowdsim they use only the public names, like any other plugin."""

from crowdsim import Strategy, hookimpl
from crowdsim_strategies.adaptive_stopping import AdaptiveStopping
from crowdsim_strategies.balanced_overlap import BalancedOverlap
from crowdsim_strategies.bandit_survey.strategy import BanditSurvey
from crowdsim_strategies.bayes_guard.strategy import BayesGuard
from crowdsim_strategies.cascade import Cascade
from crowdsim_strategies.crowdselect.strategy import CrowdSelect
from crowdsim_strategies.fixed_overlap import FixedOverlap
from crowdsim_strategies.index_routing import IndexRouting
from crowdsim_strategies.primal_dual.strategy import PrimalDual
from crowdsim_strategies.requallo.baselines import LabelUncertainty, Looping, OptKg, RandomTask
from crowdsim_strategies.requallo.strategy import Requallo


@hookimpl
def crowdsim_strategies() -> dict[str, type[Strategy]]:
    return {
        "adaptive-stopping": AdaptiveStopping,
        "balanced-overlap": BalancedOverlap,
        "bandit-survey": BanditSurvey,
        "bayes-guard": BayesGuard,
        "cascade": Cascade,
        "crowdselect": CrowdSelect,
        "fixed-overlap": FixedOverlap,
        "index-routing": IndexRouting,
        "label-uncertainty": LabelUncertainty,
        "looping": Looping,
        "opt-kg": OptKg,
        "primal-dual": PrimalDual,
        "random-task": RandomTask,
        "requallo": Requallo,
    }
