"""What a stress test says of the rules to turn on."""

import crowdsim
from crowdsim.presentation.stress.defences import advice
from stress_helpers import small_scenario


def test_a_policy_that_only_the_search_breaks_is_not_called_safe():
    options = {"share": 0.1, "attack": "spammer", "search": True, "search_runs": 2, "jobs": 1}
    findings = crowdsim.stress(small_scenario(), max_error=0.45, **options).summary["stress"]
    safe = "it needs no further rule against the attacks tried when 10% cheat"
    assert list(advice(findings)) == [f"{safe}."]
    findings["search"][0]["error_rate"]["mean"] = 2 * findings["max_error"]
    assert list(advice(findings)) == [f"{safe}, but the search found an attack that breaks it."]
