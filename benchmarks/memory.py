"""The memory that runs and label files really take, beside the estimates that refuse them.

Usage: python benchmarks/memory.py. Each case gets a process of its own. Linux only.
"""

import resource
import tempfile
from pathlib import Path

import trio

import crowdsim
from crowdsim.common.system.parent_process import ChildProcess
from crowdsim.labels.reading.containers.size_limits import size_of_text


def market(tasks, workers, options=2, requesters=1, replications=1):
    return {
        "replications": replications,
        "market": {"mode": "shared"},
        "tasks": {"count": tasks, "options": options},
        "workers": [{"name": "crowd", "count": workers}],
        "requesters": [
            {"name": f"r{n}", "strategy": "fixed-overlap", "params": {"overlap": 1}}
            for n in range(requesters)
        ],
    }


def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


def of_run(scenario):
    crowdsim.run(market(10, 10, replications=2), jobs=1)  # Imports are not what is measured.
    before = peak()
    crowdsim.run(scenario, jobs=1)
    return crowdsim.validate(scenario)["least_memory"], peak() - before


def of_file(rows):
    from crowdsim.labels.reading.reader import read_labels

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "labels.csv")
        with path.open("w") as file:
            file.write("task,worker,label\n")
            file.writelines(f"t{n // 5},w{n % 997},{n % 3}\n" for n in range(rows))
        before = peak()
        read_labels(path)
        return size_of_text(path.read_bytes()).least_memory, peak() - before


CASES = {
    "200,000 tasks": (of_run, market(200_000, 100)),
    "200,000 tasks of 50 options": (of_run, market(200_000, 100, options=50)),
    "200,000 tasks, 3 requesters": (of_run, market(200_000, 100, requesters=3)),
    "50,000 workers": (of_run, market(100, 50_000)),
    "50,000 workers, 3 requesters": (of_run, market(100, 50_000, requesters=3)),
    "20,000 tasks, 1 replication": (of_run, market(20_000, 100)),
    "20,000 tasks, 40 replications": (of_run, market(20_000, 100, replications=40)),
    "A CSV of a million answers": (of_file, 1_000_000),
}

if __name__ == "__main__":
    print("| Case | Estimate (MiB) | Measured (MiB) |\n|---|---|---|")
    for name, case in CASES.items():
        with ChildProcess() as child:
            estimate, measured = trio.run(child.call, *case)
        print(f"| {name} | {estimate / 2**20:.0f} | {measured / 2**20:.0f} |", flush=True)
