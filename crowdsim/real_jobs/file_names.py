"""The names of the files and folders that crowdsim writes in a job's folder."""

JOURNAL = "journal.sqlite"
LOG_FILE = "events.jsonl"
STATUS_PAGE = "status.html"
AUDIT_SAMPLE = "audit.csv"
BATCHES_FOLDER = "batches"
#: Inside the batches folder. It holds the batches that the journal no longer has.
WITHDRAWN_FOLDER = "withdrawn"
