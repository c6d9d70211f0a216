"""A made-up labelling platform, which takes a batch and gives an export, and jobs to run on it."""

import csv
import random
from collections import defaultdict
from pathlib import Path

import crowdsim

LABELS = ("cat", "dog")


def write(path, header, rows):
    """Write a CSV file, and return its path."""
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])
    return str(path)


def rows_of(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def truth(task):
    """The true label of a task such as `t7`: even ones are cats, and odd ones dogs."""
    return LABELS[int(task[1:]) % 2]


def other(label):
    return LABELS[label == LABELS[0]]


def start(folder, tasks=30, strategy="fixed-overlap", **settings):
    """Start a job of the tasks `t0`, `t1` and so on, and return its folder."""
    folder = Path(folder)
    rows = [(f"t{number}", f"text {number}") for number in range(tasks)]
    items = write(folder / "items.csv", ("id", "text"), rows)
    crowdsim.job.start(
        folder / "job", items=items, id="id", strategy=strategy, options=LABELS, **settings
    )
    return folder / "job"


class Platform:
    """Workers with these `accuracies`, who answer batches. Nobody answers a task twice."""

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
        """Run the job to its end, and return what each call of `job.next` gave."""
        steps = [crowdsim.job.next(job)]
        while not steps[-1]["done"]:
            steps.append(crowdsim.job.next(job, self.export(self.answers(steps[-1]["batch"]))))
            assert not steps[-1]["repeated"]
        return steps


def labels(job):
    return {row["task"]: row["label"] for row in crowdsim.job.labels(job)["labels"]}


def error(job):
    """The true error rate of the job's labels."""
    found = labels(job)
    return sum(label != truth(task) for task, label in found.items()) / len(found)
