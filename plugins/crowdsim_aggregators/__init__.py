"""The built-in aggregators. They use only crowdsim's public names, like any other plugin."""

from crowdsim import Aggregator, hookimpl
from crowdsim_aggregators.dawid_skene import DawidSkene
from crowdsim_aggregators.glad import Glad
from crowdsim_aggregators.kos import Kos
from crowdsim_aggregators.m_msr import MMsr
from crowdsim_aggregators.mace import Mace
from crowdsim_aggregators.pooled import PooledDawidSkene
from crowdsim_aggregators.voting import Majority, WeightedMajority


@hookimpl
def crowdsim_aggregators() -> dict[str, type[Aggregator]]:
    return {
        "dawid-skene": DawidSkene,
        "glad": Glad,
        "kos": Kos,
        "m-msr": MMsr,
        "mace": Mace,
        "majority": Majority,
        "pooled": PooledDawidSkene,
        "weighted-majority": WeightedMajority,
    }
