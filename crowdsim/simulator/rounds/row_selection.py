"""Choosing the rows of the next batch: the requests that the money covers, and some gold."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from crowdsim.plugin_api.requester_state.state import RequesterState
from crowdsim.simulator.rounds.commitments import BatchRow, RequestKey

_ROWS_FOR_EACH_GOLD = 10


class RowSelector:
    """Turns open requests into rows, the cheapest crowd first, and mixes in gold rows."""

    def __init__(self, state: RequesterState, prices: Mapping[str | None, int]) -> None:
        self._state, self._prices = state, prices
        #: Sent so far: each crowd's ordinary rows and gold rows, and the answers to each gold task.
        self._rows: Counter[str | None] = Counter()
        self._gold_rows: Counter[str | None] = Counter()
        self._gold_answers: Counter[RequestKey] = Counter()

    def count_sent(self, row: BatchRow) -> None:
        if row.task in self._state.job_spec.gold:
            self._gold_rows[row.crowd] += 1
            self._gold_answers[row.task, row.crowd] += row.answers
        else:
            self._rows[row.crowd] += 1

    def select(self, rng: np.random.Generator, gold_reuse: int | None) -> list[BatchRow]:
        """The next batch, in random order so that gold does not show. It changes no state."""
        state, batch = self._state, list[BatchRow]()
        money = state.ledger.available if state.ledger else math.inf
        for crowd in sorted(state.open_requests.queues, key=self._prices.__getitem__):
            wanted: Counter[int] = Counter()
            for task in state.open_requests.queues[crowd].in_order():
                if self._prices[crowd] > money:
                    break
                if not (wanted[task] and crowd in state.job_spec.models):
                    wanted[task] += 1
                    money -= self._prices[crowd]
            batch += [BatchRow(task, crowd, answers) for task, answers in wanted.items()]
        for row in list(self._choose_gold(batch, rng)):
            uses = self._gold_answers[row.task, row.crowd] + row.answers
            is_fresh = uses <= (gold_reuse or uses)
            if is_fresh and (cost := row.answers * self._prices[row.crowd]) <= money:
                batch.append(row)
                money -= cost
        return [batch[index] for index in rng.permutation(len(batch)).tolist()]

    def _choose_gold(
        self, batch: Sequence[BatchRow], rng: np.random.Generator
    ) -> Iterator[BatchRow]:
        """Gold rows, the least used first. Each asks for as many answers as some ordinary row."""
        job_spec = self._state.job_spec
        if not job_spec.gold:
            return
        for crowd in dict.fromkeys(row.crowd for row in batch):
            rows = [row for row in batch if row.crowd == crowd]
            ordinary = [row for row in rows if row.task not in job_spec.gold]
            asked = {row.task for row in rows if row.task in job_spec.gold}
            due_in_all = math.ceil((self._rows[crowd] + len(ordinary)) / _ROWS_FOR_EACH_GOLD)
            most = math.ceil(len(ordinary) / _ROWS_FOR_EACH_GOLD)
            due = min(due_in_all - self._gold_rows[crowd], most)
            used = {
                task: self._gold_answers[task, crowd]
                for task in rng.permutation(list(job_spec.gold)).tolist()
                if task not in asked
            }
            for task in sorted(used, key=used.__getitem__)[: max(due - len(asked), 0)]:
                if not (used[task] and crowd in job_spec.models):
                    yield BatchRow(task, crowd, ordinary[rng.integers(len(ordinary))].answers)
