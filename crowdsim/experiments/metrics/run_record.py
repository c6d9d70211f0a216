"""What is stored of one run."""

from typing import Any

#: What is stored of one run. docs/outputs.md describes its keys.
RunRecord = dict[str, Any]
RECORD_FORMAT = 1
#: The key of a plugin's exception in a fresh record. It is never stored.
RAISED = "raised"
