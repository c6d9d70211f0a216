"""For plugin authors: a package to start from, a desk for unit tests, and a conformance suite."""
