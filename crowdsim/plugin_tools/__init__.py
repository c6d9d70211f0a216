"""For plugin authors: a starting package, a conformance suite and the scenario's schema."""
