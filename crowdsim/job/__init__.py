"""A real job: run a policy on real labelling work, through files or on a Label Studio server.

Each function does what the command `crowdsim job NAME` does, and returns what `--json` prints.
"""

from crowdsim.job.auditing import audit
from crowdsim.job.batches import next
from crowdsim.job.changing import change
from crowdsim.job.labelling import labels
from crowdsim.job.overview import status
from crowdsim.job.people import workers
from crowdsim.job.starting import start
from crowdsim.job.studio.serving import serve
from crowdsim.job.undoing import undo

__all__ = ["audit", "change", "labels", "next", "serve", "start", "status", "undo", "workers"]
