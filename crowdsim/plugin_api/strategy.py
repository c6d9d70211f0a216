"""The base class of strategies, which decide how a requester spends its budget."""

from collections.abc import Awaitable
from typing import TypeAlias

from crowdsim.plugin_api.admission_rules import Admission
from crowdsim.plugin_api.desk import Desk
from crowdsim.plugin_api.requester_state.answers import Answer, Miss

#: What a callback returns: nothing, or an awaitable if it is `async def`.
Reaction: TypeAlias = Awaitable[None] | None


class Strategy:
    """Decides which answers to buy, when to stop, and which label each task gets.

    Subclass it under `@attrs.define`. Its fields are the `params` of a requester, and each run
    gets a fresh instance. crowdsim calls the methods below as things happen, and they act through
    the `Desk`. Most strategies need only `start` and `answered`.

    Any method may be `async def`, except `best_label`, `admission_rules` and `yardsticks`.
    """

    def start(self, desk: Desk) -> Reaction:
        """The run begins. Nobody is online yet."""
        return None

    def task_arrived(self, desk: Desk, task: int) -> Reaction:
        """On a stream: a task has arrived. A strategy must define this to work on a stream."""
        return None

    def woken(self, desk: Desk) -> Reaction:
        """The time that was given to `desk.wake_in` has passed."""
        return None

    def worker_free(self, desk: Desk, worker: int) -> Reaction:
        """A worker is looking for work, and none of this requester's requests suits them."""
        return None

    def answered(self, desk: Desk, answer: Answer) -> Reaction:
        """An answer came. It is already paid for and counted in `desk.votes`."""
        return None

    def answered_unasked(self, desk: Desk, answer: Answer) -> Reaction:
        """In rounds: an answer came that was not asked for. It is counted in `desk.votes`.

        If this is not defined, such an answer is kept back until the strategy asks for it.
        """
        return None

    def between_rounds(self, desk: Desk) -> Reaction:
        """In rounds: every answer so far has been passed in, and the next batch is not yet out."""
        return None

    def missed(self, desk: Desk, miss: Miss) -> Reaction:
        """A request for one worker, one crowd or a gold task failed, and will not be retried."""
        return None

    def exhausted(self, desk: Desk, task: int) -> Reaction:
        """No remaining worker can answer the task. By default, decide on the votes it has."""
        desk.decide(task, self.best_label(desk, task))
        return None

    def idle(self, desk: Desk) -> Reaction:
        """Tasks are undecided, but no answer is coming. Unless this acts, the run has stalled."""
        return None

    def finish(self, desk: Desk) -> Reaction:
        """The run is over, for any reason. By default, decide open tasks on the votes they have."""
        for task in desk.tasks:
            if desk.votes(task).total and not desk.is_decided(task):
                desk.decide(task, self.best_label(desk, task))
        return None

    def best_label(self, desk: Desk, task: int) -> int | None:
        """The label for a task that has to be decided now: by default, the majority's."""
        return desk.votes(task).top

    def admission_rules(self, desk: Desk) -> Admission | None:
        """The default admission rules, read before `start`. A requester's own override them."""
        return None

    def yardsticks(self) -> dict[str, dict[str, float | None]]:
        """The theoretical limits to set beside this policy's results, each with its arguments.

        crowdsim computes them after the runs, and the strategy never sees them.
        """
        return {}
