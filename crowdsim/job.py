"""A real job: run a policy on real labelling work, through files or on a Label Studio server.

Each function does what the command `crowdsim job NAME` does, and returns what `--json` prints.
"""

from crowdsim.real_jobs.audit.audit import audit
from crowdsim.real_jobs.batches.next_batch import next
from crowdsim.real_jobs.batches.undo import undo
from crowdsim.real_jobs.change import change
from crowdsim.real_jobs.label_studio.serve import serve
from crowdsim.real_jobs.outcome.final_labels import labels
from crowdsim.real_jobs.outcome.worker_review import workers
from crowdsim.real_jobs.setup.start import start
from crowdsim.real_jobs.status import status

__all__ = ["audit", "change", "labels", "next", "serve", "start", "status", "undo", "workers"]
