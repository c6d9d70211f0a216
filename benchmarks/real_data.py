"""The three public data sets with truths, as `[trace]` tables. docs/pilots.md says where from."""

from crowdsim.labels.reading.reader import read_labels

NAMES = ("rte", "dog", "sentiment")


def trace(folder, name):
    if name == "sentiment":
        columns = ["worker", "task", "label", "truth", "seconds"]
        return {"answers": folder / "sentiment.csv", "columns": columns}
    files = {"answers": folder / f"{name}_crowd.txt", "truth": folder / f"{name}_truth.txt"}
    return {**files, "columns": ["task", "worker", "label"]}


def dataset(folder, name):
    keys = trace(folder, name)
    return read_labels(keys.pop("answers"), **keys)
