"""How long `recommend` keeps its user waiting, beside another version of crowdsim if one is given.

Usage: python benchmarks/waiting.py DATA_FOLDER [OTHER_CHECKOUT]
"""

import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import polars as pl
from real_data import dataset

ROOT = Path(__file__).resolve().parent.parent
TURNS = 2
ANSWER = re.compile(r"^(For .*, use|Out of reach)")


def advised_cost(lines):
    """The advised policy is the first row of the table of policies."""
    start = next(number for number, line in enumerate(lines) if line.startswith("policy  "))
    header, row = (re.split("  +", line.strip()) for line in lines[start : start + 2])
    return float(row[header.index("cost")].split()[0].replace(",", ""))


def timed(checkout, file, target):
    """Seconds to the answer and to the end, and the cost of the advised policy."""
    path = os.pathsep.join([str(checkout), str(checkout / "plugins")])
    command = [sys.executable, "-m", "crowdsim", "recommend", file, "--target-error", str(target)]
    started, answered, lines = time.perf_counter(), None, []
    with subprocess.Popen(
        command,
        cwd=file.parent,
        env=os.environ | {"PYTHONPATH": path},
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
    ) as process:
        for line in process.stdout:
            lines.append(line)
            if answered is None and ANSWER.match(line):
                answered = time.perf_counter() - started
    return answered, time.perf_counter() - started, advised_cost(lines)


def main(folder, others):
    data = dataset(folder, "rte")
    columns = {"task": data.task, "worker": data.worker, "label": data.label}
    whole = pl.DataFrame({**columns, "truth": data.truth[data.task]})
    thin = whole.group_by("task", maintain_order=True).head(3).head(200)
    cases = [
        ("RTE", whole, 0.10),
        ("RTE", whole, 0.08),
        ("RTE", whole, 0.05),
        ("200 answers, ten a task", whole.filter(pl.col("task") < 20), 0.10),
        ("200 answers, three a task", thin, 0.10),
    ]
    print("| Pilot | Target | Version | Answer after | Finished after | Cost of its policy |")
    print("|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        for name, frame, target in cases:
            frame.write_csv(file := Path(scratch, "pilot.csv"))
            versions = [ROOT, *others] if name == "RTE" else [ROOT]
            turns = [[timed(one, file, target) for one in versions] for _ in range(TURNS)]
            for version, own in zip(versions, zip(*turns, strict=True), strict=True):
                answer, end, cost = map(statistics.fmean, zip(*own, strict=True))
                label = "this one" if version is ROOT else "the other"
                row = f"{name} | {target:.0%} | {label} | {answer:.1f} s | {end:.1f} s"
                print(f"| {row} | {cost:,.0f} |", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), [Path(one).resolve() for one in sys.argv[2:]])
