"""The commands that list the plugins and check a scenario against them."""

import json


def test_plugins_and_validate_commands(invoke):
    listing = json.loads(invoke("plugins", "--json")[1])["plugins"]
    assert {"crowdselect", "smart-malicious"} <= {plugin["name"] for plugin in listing}
    assert "epsilon=0.2" in invoke("plugins")[1]
    assert json.loads(invoke("validate", "quickstart", "--json")[1])["runs"] == 30
