"""A package of crowdsim plugins, found through its entry point."""

import crowdsim
from crowdsim_example.lead_of import LeadOf
from crowdsim_example.service import Service


@crowdsim.hookimpl
def crowdsim_strategies() -> dict[str, type[crowdsim.Strategy]]:
    return {"lead-of": LeadOf}


@crowdsim.hookimpl
def crowdsim_behaviors() -> dict[str, type[crowdsim.Behavior]]:
    return {"service": Service}
