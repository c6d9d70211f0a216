"""A row for each task, as `aggregate` and `job labels` give them."""

LABEL_COLUMNS = {"task": str, "label": str, "confidence": float, "answers": int}
