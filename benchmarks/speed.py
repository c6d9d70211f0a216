"""Whole-process times of crowdsim and of a SimPy model of the same market.

Usage: python benchmarks/speed.py [SIMPY_MODEL.py]. The model gets a log's path as its argument.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROUNDS = 5


def seconds(*arguments):
    start = time.perf_counter()
    subprocess.run([sys.executable, *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main(model, scratch):
    run = (
        "-m",
        "crowdsim",
        "run",
        "throughput",
        "--no-report",
        "--overwrite",
        "-o",
        scratch / "out",
    )
    print("| | SimPy | crowdsim | Ratio |\n|---|---|---|---|")
    for name, theirs, ours in (
        ("Both logging", (model, scratch / "log"), run),
        ("Neither", (model,), (*run, "--no-log")),
    ):
        # In turns, so that a slow spell of the machine hits both.
        times = [(seconds(*theirs), seconds(*ours)) for _ in range(ROUNDS)]
        simpy, crowdsim = map(statistics.median, zip(*times, strict=True))
        print(f"| {name} | {simpy:.2f} s | {crowdsim:.2f} s | {simpy / crowdsim:.2f} |", flush=True)
    start = statistics.median(seconds("-m", "crowdsim", "--help") for _ in range(ROUNDS))
    print(f"\n`crowdsim --help`: {start:.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(
            sys.argv[1] if sys.argv[1:] else Path(__file__).with_name("simpy_model.py"),
            Path(folder),
        )
