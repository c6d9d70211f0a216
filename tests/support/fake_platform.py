"""A made-up platform: it takes a batch, and gives an export."""

import csv
import random
from collections import defaultdict
from pathlib import Path

import crowdsim

LABELS = ("cat", "dog")


def write(path, header, rows):
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])
    return str(path)


def rows_of(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def truth(task):
    return LABELS[int(task[1:]) % 2]


def other(label):
    return LABELS[label == LABELS[0]]


def start(folder, tasks=30, strategy="fixed-overlap", **settings):
    folder = Path(folder)
    rows = [(f"t{number}", f"text {number}") for number in range(tasks)]
    items = write(folder / "items.csv", ("id", "text"), rows)
    crowdsim.job.start(
        folder / "job", items=items, id="id", strategy=strategy, options=LABELS, **settings
    )
    return folder / "job"


class Platform:
    """`accuracies` are by worker. Nobody answers a task twice."""

    def __init__(self, folder, accuracies=None, seed=1):
        self.folder, self.rng = Path(folder), random.Random(seed)
        self.accuracies = accuracies or {f"w{number}": 0.85 for number in range(15)}
        self.seen, self.given, self.files = defaultdict(set), [], 0

    def answers(self, batch):
        found = []
        for row in rows_of(batch):
            task = row["task"]
            free = [worker for worker in self.accuracies if worker not in self.seen[task]]
            for worker in self.rng.sample(free, min(int(row["answers_wanted"]), len(free))):
                self.seen[task].add(worker)
                is_right = self.rng.random() < self.accuracies[worker]
                found.append((task, worker, truth(task) if is_right else other(truth(task))))
        self.given += found
        return found

    def export(self, answers, header=("task", "worker", "label")):
        self.files += 1
        return write(self.folder / f"export-{self.files}.csv", header, answers)

    def play(self, job):
        """Every step, to the end."""
        steps = [crowdsim.job.next(job)]
        while not steps[-1]["done"]:
            steps.append(crowdsim.job.next(job, self.export(self.answers(steps[-1]["batch"]))))
            assert not steps[-1]["repeated"]
        return steps


def labels(job):
    return {row["task"]: row["label"] for row in crowdsim.job.labels(job)["labels"]}


def error(job):
    found = labels(job)
    return sum(label != truth(task) for task, label in found.items()) / len(found)
