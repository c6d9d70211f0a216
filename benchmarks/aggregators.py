"""crowdsim's aggregators beside crowd-kit's, in error and in time, on real answers.

Usage: python benchmarks/aggregators.py DATA_FOLDER, where both packages are installed.
crowd-kit 1.4.2 needs scikit-learn below 1.6.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from crowdkit import aggregation

from crowdsim import AnswerTable
from crowdsim.labels.reading.reader import read_labels
from crowdsim_aggregators import crowdsim_aggregators

PAIRS = [
    ("majority", {}, aggregation.MajorityVote),
    ("weighted-majority", {}, aggregation.Wawa),
    ("dawid-skene", {}, aggregation.DawidSkene),
    ("dawid-skene", {"one_coin": True}, aggregation.OneCoinDawidSkene),
    ("pooled", {}, aggregation.DawidSkene),
    ("kos", {}, aggregation.KOS),
    ("glad", {}, aggregation.GLAD),
    ("mace", {}, aggregation.MACE),
    ("m-msr", {}, aggregation.MMSR),
]


def timed(call):
    """The result, and the best time of up to five calls within two seconds."""
    times = []
    while len(times) < 5 and sum(times) < 2:
        start = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - start)
    return result, min(times)


def compare(data, name, params, rival):
    sizes = len(data.task_names), len(data.worker_names), len(data.options)
    table = AnswerTable(data.task, data.worker, data.label, *sizes)
    ours = crowdsim_aggregators()[name](**params)
    chances, our_time = timed(lambda: ours.aggregate(table, np.random.default_rng(0)))
    best = chances >= chances.max(axis=1, keepdims=True) - 1e-9
    error = 1 - (best[np.arange(sizes[0]), data.truth] / best.sum(axis=1)).mean()
    cells = f"| `{name}`{', one coin' * bool(params)} | {error:.3f} | {1000 * our_time:.1f} |"
    if rival is aggregation.KOS and sizes[2] > 2:
        return f"{cells} two options only | |"
    frame = pd.DataFrame({"task": data.task, "worker": data.worker, "label": data.label})
    labels, their_time = timed(lambda: rival().fit_predict(frame))
    their_error = (labels.sort_index().to_numpy() != data.truth).mean()
    return f"{cells} {their_error:.3f} | {1000 * their_time:,.0f} |"


def main(folder):
    warnings.simplefilter("ignore")
    print("| Data | Aggregator | Error | ms | crowd-kit's error | ms |\n|---|---|---|---|---|---|")
    for name in ("rte", "dog"):
        data = read_labels(
            folder / f"{name}_crowd.txt",
            truth=folder / f"{name}_truth.txt",
            columns=["task", "worker", "label"],
        )
        for pair in PAIRS:
            print(f"| {name}", compare(data, *pair), flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
