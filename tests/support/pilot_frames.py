"""Made-up pilots of yes-or-no tasks, as data frames."""

import numpy as np
import polars as pl


def frame_of(rows):
    return pl.DataFrame(rows, schema=["task", "worker", "label", "truth"], orient="row")


def even_pilot(tasks=400, overlap=7, misleading=0.0, accuracy=0.85, seed=1):
    """The same number of answers for every task, drawn with no help from the simulator."""
    rng, rows = np.random.default_rng(seed), []
    for task in range(tasks):
        truth = int(rng.random() < 0.3)
        seen = truth ^ (rng.random() < misleading)
        for worker in rng.choice(20, overlap, replace=False):
            rows.append((task, f"w{worker}", int(seen ^ (rng.random() > accuracy)), truth))
    return frame_of(rows)


def uneven_pilot(tasks, accuracy=0.8, depth=7):
    """Three answers a task, and more unless those agree. The rows are in no useful order."""
    rng, rows = np.random.default_rng(1), []
    for task in range(tasks):
        truth = int(rng.integers(2))
        labels = (truth ^ (rng.random(depth) > accuracy)).tolist()
        labels = labels[:3] if len(set(labels[:3])) == 1 else labels
        workers = rng.choice(30, len(labels), replace=False)
        rows += [(task, f"w{w}", label, truth) for w, label in zip(workers, labels, strict=True)]
    return frame_of(rows).sample(fraction=1, shuffle=True, seed=1)
