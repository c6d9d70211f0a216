"""From a scenario to results: planning, running, storing and summarising."""
