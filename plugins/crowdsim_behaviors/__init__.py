"""The built-in worker behaviors. They use only crowdsim's public names, like any other plugin."""

from crowdsim import Behavior, hookimpl
from crowdsim_behaviors.basic import Malicious, Random, Reliable, SmartMalicious


@hookimpl
def crowdsim_behaviors() -> dict[str, type[Behavior]]:
    return {
        "malicious": Malicious,
        "random": Random,
        "reliable": Reliable,
        "smart-malicious": SmartMalicious,
    }
