"""The JSON Schema of a scenario."""

import json
import tomllib

import jsonschema

from crowdsim.simulator.scenario.json_schema import scenario_schema
from helpers import ROOT, SHARED, scenario


def test_the_shipped_schema_is_current_and_accepts_every_scenario():
    schema = json.loads((ROOT / "crowdsim/scenario.schema.json").read_text())
    assert schema == scenario_schema(), "run `make schema`"
    validator = jsonschema.Draft7Validator(schema)
    for path in [*ROOT.glob("scenarios/**/*.toml"), *SHARED.glob("scenarios/*.toml")]:
        validator.validate(tomllib.loads(path.read_text()))
    for tasks in ({"count": 0}, {"count": 5, "eas": 1}, {"count": 5, "ease": {"beta": [1]}}):
        assert not validator.is_valid(scenario(tasks=tasks))
