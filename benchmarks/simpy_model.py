"""scenarios/throughput.toml, modelled by hand on SimPy. Usage: python simpy_model.py [LOG]"""

import math
import random
import sys
from collections import deque

import simpy


class Market:
    def __init__(self, log):
        self.env, self.rng, self.log = simpy.Environment(), random.Random(1), log
        self.chances = [0.5 + self.rng.uniform(0.1, 0.6) / 2 for _ in range(20_000)]
        self.margins, self.answers = [0] * 20_000, [0] * 20_000
        self.open_requests, self.open = deque(range(20_000)), 20_000

    def ended(self, worker, task, since, outcome, label=None):
        if self.log:
            self.log.info(
                "assignment",
                requester="adaptive",
                worker=worker,
                task=task,
                gold=False,
                assigned_at=since,
                ended_at=self.env.now,
                outcome=outcome,
                label=label,
                paid=0.0 if label is None else 0.05,
            )

    def lapse(self, worker, task, since):
        yield self.env.timeout(600)
        self.ended(worker, task, since, "dropped")
        self.open_requests.append(task)

    def worker(self, name):
        env, rng, open_requests, done = self.env, self.rng, self.open_requests, set()
        while self.open:
            yield env.timeout(rng.expovariate(1 / 600))
            for _ in range(20):
                for task in open_requests:
                    if task not in done:
                        break
                else:
                    break
                open_requests.remove(task)
                done.add(task)
                since = env.now
                if rng.random() < 0.05:
                    env.process(self.lapse(name, task, since))
                    continue
                yield env.timeout(rng.lognormvariate(math.log(30), 0.5))
                right = rng.random() < self.chances[task]
                self.margins[task] += 2 * right - 1
                self.answers[task] = count = self.answers[task] + 1
                self.ended(name, task, since, "answered", int(right))
                if abs(self.margins[task]) + 1 > 2.5 * count**0.5 - 0.2 * count + rng.random():
                    self.open -= 1
                else:
                    open_requests.append(task)


def main(log):
    market = Market(log)
    for number in range(500):
        market.env.process(market.worker(f"crowd-{number}"))
    market.env.run()
    print(sum(market.answers) / 20_000, sum(margin < 0 for margin in market.margins) / 20_000)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        import structlog

        with open(sys.argv[1], "w") as file:
            renderer = structlog.processors.JSONRenderer()
            main(structlog.wrap_logger(structlog.WriteLogger(file), [renderer]).bind())
    else:
        main(None)
