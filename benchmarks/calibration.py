"""How well a calibrated crowd predicts replay of the whole file, from all of it and from parts.

Usage: python benchmarks/calibration.py DATA_FOLDER
"""

import sys
from pathlib import Path

import attrs
import numpy as np
from real_data import NAMES, dataset

from crowdsim.advice.environment import Environment
from crowdsim.advice.pilot import Pilot, replay_environment
from crowdsim.experiments.runs.executors import Executor

DRAWS = 5


def pilots(data):
    rng, tasks = np.random.default_rng(0), len(data.truth)
    picks = [rng.permutation(tasks) for _ in range(DRAWS)]
    yield "all, with truth", [data]
    yield "all, no truth", [attrs.evolve(data, truth=np.full(tasks, -1))]
    yield "150 tasks", [data.select_tasks(pick < 150) for pick in picks]
    yield (
        "truth for 100",
        [attrs.evolve(data, truth=np.where(pick < 100, data.truth, -1)) for pick in picks],
    )


def figures(environment, overlap):
    requesters = [{"strategy": "fixed-overlap", "params": {"overlap": n}} for n in (3, 9)]
    requesters.append(
        {"strategy": "adaptive-stopping", "params": {"c": 2.25, "max_answers": overlap}}
    )
    series = environment.measure(requesters, seed=1, replications=10)
    return [*(100 * one.mean("error_rate") for one in series), series[-1].mean("answers_per_task")]


def show(name, source, rows):
    cells = (
        f"{np.mean(column):.1f}" + f" ({min(column):.1f} to {max(column):.1f})" * (len(rows) > 1)
        for column in zip(*rows, strict=True)
    )
    print(f"| {name} | {source} |", " | ".join(cells), "|", flush=True)


def main(folder):
    print("| Data | Fitted to | Fixed 3 | Fixed 9 | Adaptive | Its answers |")
    print("|---" * 6 + "|")
    with Executor() as executor:
        for name in NAMES:
            data = dataset(folder, name)
            whole = Pilot.of(data, 1)
            show(
                name,
                "(replay)",
                [figures(replay_environment(whole, executor, None), whole.overlap)],
            )
            for source, parts in pilots(data):
                worlds = [Pilot.of(part, 1).fitted_world() for part in parts]
                for world in worlds:
                    world["tasks"]["count"] = 2000
                show(
                    name,
                    source,
                    [figures(Environment(w, executor, None), whole.overlap) for w in worlds],
                )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
