"""A careless user runs a job, and a plain model of the answers and the money keeps count."""

import copy
import json
import os
import tempfile
from collections import Counter
from pathlib import Path

import hypothesis
import hypothesis.strategies as st
import polars as pl
import pytest
from hypothesis import stateful

import crowdsim
from crowdsim import job as jobs
from fake_platform import rows_of, write

#: A spreadsheet makes twins of these.
IDS = ("1.1", "1.10", "007", "7", "=a", "1234567890123456781", "1234567890123456782", "2.50", "b")
PEOPLE = range(1, 7)
RNG = st.randoms(use_true_random=True)


def as_saved(cell):
    try:
        return f"{float(cell):.6G}"
    except ValueError:
        return cell


class CarelessUser(stateful.RuleBasedStateMachine):
    @stateful.initialize(
        strategy=st.sampled_from(["fixed-overlap", "adaptive-stopping", "bayes-guard"])
    )
    def begin(self, strategy):
        self.scratch = tempfile.TemporaryDirectory()
        self.folder, self.files = Path(self.scratch.name), 0
        self.job = self.folder / "job"
        #: The platform's own record, by id, and the row of the batch that each task came in.
        self.platform, self.rows = {}, {}
        #: What the job has been told; and what that was before each step, for undo and redo.
        self.model = {
            "answers": {},
            "dropped": set(),
            "tasks": 6,
            "labels": ["cat", "dog"],
            "price": 0.25,
            "budget": None,
            "files": [],
        }
        self.past, self.future = [], []
        settings = {
            "strategy": strategy,
            "aggregator": "majority",
            "options": "cat,dog",
            "price": 0.25,
        }
        jobs.start(self.job, items=self.items(6), id="id", **settings)
        jobs.next(self.job)

    def teardown(self):
        if hasattr(self, "scratch"):
            self.scratch.cleanup()

    def items(self, count):
        return pl.DataFrame({"id": IDS[:count], "text": [f"Item {n}" for n in range(count)]})

    def journal(self):
        return (self.job / "journal.sqlite").read_bytes()

    def told(self, **changes):
        """Anything that changes what the job has been told can be undone."""
        if any(self.model[key] != value for key, value in changes.items() if key != "files"):
            self.past.append(copy.deepcopy(self.model))
            self.model |= copy.deepcopy(changes)
            self.future = []

    def export(self, answers, shape, text=None):
        self.files += 1
        path, rows = self.folder / f"export-{self.files}", []
        for number, one in answers.items():
            row = self.rows[one["task"]] | ({"text": text} if text else {})
            who = f"p{one['person']}@example.org" if shape == "by email" else one["person"]
            row = {name: as_saved(cell) for name, cell in row.items()} if shape == "saved" else row
            rows.append(
                {f"Input.{name}": cell for name, cell in row.items()}
                | {
                    "HITId": one["task"],
                    "AssignmentId": f"ASSIGNMENT{number:010}",
                    "WorkerId": who,
                    "AssignmentStatus": one["status"],
                    "Answer.pet": one["label"],
                }
            )
        path.write_text(json.dumps(rows)) if shape == "json" else write(
            path, rows[0], map(dict.values, rows)
        )
        os.utime(path, (self.files, self.files))
        return path

    def fitting(self):
        """The platform's answers to tasks, and with labels, that the job has now."""
        tasks, labels = IDS[: self.model["tasks"]], self.model["labels"]
        return {
            n: one
            for n, one in self.platform.items()
            if one["task"] in tasks and one["label"] in labels
        }

    def next(self, *exports, **flags):
        step = jobs.next(self.job, *exports, **flags)
        if not step["repeated"]:
            self.future = []
            if step["batch"] and self.model["budget"]:
                assert step["spent"] + step["held"] <= self.model["budget"]
        if step["batch"]:
            assert (
                sum(int(row["answers_wanted"]) for row in rows_of(step["batch"]))
                == step["requests"]
            )
        return step

    # On the platform

    @stateful.rule(
        rng=RNG,
        share=st.sampled_from([0.3, 1.0]),
        shape=st.sampled_from(["plain", "saved", "by email", "json"]),
        wait=st.booleans(),
    )
    def work(self, rng, share, shape, wait):
        batch = self.next()["batch"]
        for row in rows_of(batch) if batch else ():
            task = row["task"].removeprefix("'")
            self.rows[task] = row
            seen = {one["person"] for one in self.platform.values() if one["task"] == task}
            free = [person for person in PEOPLE if person not in seen]
            for person in rng.sample(free, min(int(row["answers_wanted"]), len(free))):
                if rng.random() < share:
                    answer = {"task": task, "person": person, "status": "Submitted"}
                    self.platform[len(self.platform)] = answer | {
                        "label": rng.choice(self.model["labels"])
                    }
        self.hand_in(shape, wait)

    @stateful.precondition(lambda self: self.platform)
    @stateful.rule(rng=RNG, shape=st.sampled_from(["plain", "saved", "by email"]))
    def review(self, rng, shape):
        for one in rng.sample(list(self.platform.values()), min(4, len(self.platform))):
            if one["status"] == "Rejected":
                one["status"] = "Approved"
            elif rng.random() < 0.5:
                one["status"] = "Rejected"
            else:
                one["label"] = rng.choice(self.model["labels"])
        self.hand_in(shape, wait=False)
        if self.model["files"] and rng.random() < 0.5:
            self.hand_in_the_old_files_again()

    # Handing in

    def hand_in(self, shape, wait):
        if not (answers := self.fitting()):
            return
        path, before = self.export(answers, shape), self.journal()
        dry = jobs.next(self.job, path, wait=wait, dry_run=True)
        assert self.journal() == before
        step = self.next(path, wait=wait)
        assert all(dry[key] == step[key] for key in ("spent", "requests", "done", "new_answers"))
        self.past.append(copy.deepcopy(self.model))
        stands = {
            n: None if one["status"] == "Rejected" else (one["task"], one["person"], one["label"])
            for n, one in answers.items()
        }
        self.model["answers"] |= stands
        self.model["files"] += [path]
        self.future = []
        if self.model["answers"] == self.past[-1]["answers"] and not self.is_last_step(path):
            self.past.pop()

    def is_last_step(self, path):
        """An export with no new answer is a step too, if it shows a worker's other name."""
        return path.name.encode() in self.journal()

    @stateful.precondition(lambda self: self.model["files"])
    @stateful.rule()
    def hand_in_the_old_files_again(self):
        step = self.next(self.model["files"][::-1], wait=True)
        assert (step["new_answers"], step["revised"]) == (0, {})

    @stateful.precondition(lambda self: self.fitting())
    @stateful.rule(shape=st.sampled_from(["plain", "saved", "json"]))
    def hand_in_another_jobs_file(self, shape):
        before = self.journal()
        with pytest.raises(crowdsim.InputError, match="another job's file"):
            jobs.next(self.job, self.export(self.fitting(), shape, text="A tweet"))
        assert self.journal() == before

    # Second thoughts

    @stateful.precondition(lambda self: self.past)
    @stateful.rule(keep_batch=st.booleans())
    def undo(self, keep_batch):
        jobs.undo(self.job, keep_batch=keep_batch)
        self.future.append(self.model)
        self.model = self.past.pop()

    @stateful.precondition(lambda self: self.future)
    @stateful.rule()
    def redo(self):
        jobs.undo(self.job, redo=True)
        self.past.append(self.model)
        self.model = self.future.pop()

    @stateful.rule(rng=RNG)
    def drop_or_restore_a_worker(self, rng):
        if names := [one["worker"] for one in jobs.workers(self.job)["workers"]]:
            person = int((name := rng.choice(names)).removeprefix("p")[0])
            flag = "restore_worker" if person in self.model["dropped"] else "drop_worker"
            jobs.change(self.job, **{flag: name})
            self.told(dropped=self.model["dropped"] ^ {person})

    @stateful.rule(
        change=st.sampled_from(["items", "label", "price", "budget", "strategy"]), rng=RNG
    )
    def change(self, change, rng):
        tasks, labels = min(self.model["tasks"] + 1, len(IDS)), ["cat", "dog", "fox"]
        price, budget = rng.choice([0.25, 0.5]), rng.randint(2, 20)
        strategy = rng.choice(["fixed-overlap", "adaptive-stopping", "bayes-guard"])
        flags, told = {
            "items": ({"items": self.items(tasks)}, {"tasks": tasks}),
            "label": ({"options": "fox"}, {"labels": labels}),
            "price": ({"price": price}, {"price": price}),
            "budget": ({"budget": budget}, {"budget": budget}),
            "strategy": ({"strategy": strategy}, {"strategy": strategy}),
        }[change]
        self.model.setdefault("strategy", jobs.status(self.job, report=False)["strategy"])
        jobs.change(self.job, **flags)
        self.told(**told)

    @stateful.rule()
    def close_the_batches(self):
        number = self.next(wait=True)["round"]
        if number > self.model.setdefault("closed", 0):
            self.told(closed=number)
            self.next(closed=number)

    @stateful.invariant()
    def answers_and_money_are_as_told(self):
        model, status = self.model, jobs.status(self.job, report=False)
        paid = list(filter(None, model["answers"].values()))
        assert (status["answers"], status["spent"]) == (len(paid), len(paid) * model["price"])
        assert (status["tasks"], status["budget"]) == (model["tasks"], model["budget"])
        assert status["workers"] == len({person for _, person, _ in paid})
        assert status["held"] == 0 or status["ended"] in (None, "budget")
        for row in jobs.labels(self.job)["labels"]:
            votes = Counter(a for t, p, a in paid if t == row["task"] and p not in model["dropped"])
            assert row["answers"] == votes.total()
            assert votes[row["label"]] == max(votes.values(), default=0)


@pytest.mark.slow
def test_answers_and_money_match_a_plain_model_after_every_step():
    settings = hypothesis.settings(max_examples=60, stateful_step_count=25)
    stateful.run_state_machine_as_test(CarelessUser, settings=settings)
