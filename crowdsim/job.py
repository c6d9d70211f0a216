"""A real job: run a policy on real labelling work, through files or on a Label Studio server.

Each function does what the command `crowdsim job NAME` does, and returns what `--json` prints.
"""

from crowdsim.api.jobs import audit, change, labels, next, serve, start, status, undo, workers

__all__ = ["audit", "change", "labels", "next", "serve", "start", "status", "undo", "workers"]
