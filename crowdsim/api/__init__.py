"""The public functions that first compute a result and then present it.

Results are TypedDicts inside, but are annotated as plain dicts here. A user's type checker would
not let a TypedDict be indexed by a variable, or be passed on as a dict.
"""
