"""The books. Everything that changes a requester's requests, votes, decisions or money is here.

The strategy writes in them through its desk, and the place through the methods for assignments.
Anybody may read them.
"""

from collections import deque
from collections.abc import Callable

from crowdsim.plugin_api.requester_state.entries import (
    Answer,
    Assignment,
    JobSpec,
    Miss,
    MissReason,
    WorkerState,
)
from crowdsim.plugin_api.requester_state.known_workers import KnownWorkers
from crowdsim.plugin_api.requester_state.ledger import Ledger
from crowdsim.plugin_api.requester_state.open_requests import OpenRequests
from crowdsim.plugin_api.requester_state.platform import EventRecorder, Platform
from crowdsim.plugin_api.requester_state.request_queues import NOTHING, Queue
from crowdsim.plugin_api.requester_state.votes import Votes

_NOTES_KEPT = 20
# A strategy that re-asks whenever it is refused would otherwise spin without time passing.
_REFUSALS_ALLOWED = 100_000


class RequesterState:
    def __init__(
        self,
        job_spec: JobSpec,
        place: Platform,
        recorder: EventRecorder | None = None,
        make_queue: Callable[[str | None], Queue] | None = None,
    ) -> None:
        self.job_spec, self._place, self._recorder = job_spec, place, recorder
        self.open_requests = OpenRequests(make_queue or (lambda crowd: Queue(crowd, job_spec.size)))
        self.in_hand: dict[Assignment, None] = {}
        #: How many there have been in all, and by task how many are in hand.
        self.assignments, self._taken = 0, [0] * job_spec.size
        self.known_workers = KnownWorkers()
        #: Without a budget there is nothing to keep within.
        self.ledger = None if job_spec.budget is None else Ledger(job_spec.budget)
        options = len(job_spec.options)
        self.votes = [Votes(options, job_spec.tie_seed + task) for task in range(job_spec.size)]
        self.labels: list[int | None] = [None] * job_spec.tasks
        #: By task: the chance that its label is right, where the strategy gave one.
        self.confidences: dict[int, float] = {}
        #: How many of the tasks are here; and on a stream, each one's first label and its time.
        self.arrived = 0 if job_spec.is_stream else job_spec.tasks
        self.first_labels: dict[int, tuple[int, float]] = {}
        self.decided = [False] * job_spec.size
        self.undecided = job_spec.tasks
        #: What decisions are put down to: the strategy's own rule, or whatever forced its hand.
        self.reason = "strategy"
        self.is_hiring, self.is_stopped = True, False
        #: The workers who were dismissed for costing more than the money left.
        self.priced_out: list[WorkerState] = []
        #: For the strategy to be told of.
        self.misses: deque[Miss] = deque()
        #: How many requests have come to nothing since work was last assigned.
        self.refusals = 0
        #: By gold task: how many more times people may be asked it, where that is limited.
        self.gold_uses: dict[int, int] = {}
        self.notes: list[str] = []
        #: The strategy's own numbers: the latest value of each.
        self.recorded: dict[str, float] = {}

    def pending(self, task: int) -> int:
        """The task's requests, whether open or in hand."""
        return self._taken[task] + self.open_requests.requests_for(task)

    @property
    def changes(self) -> int:
        """A number that grows whenever a request is made, or an assignment starts or ends."""
        return self.open_requests.posted + 2 * self.assignments - len(self.in_hand)

    @property
    def is_spinning(self) -> bool:
        return self.refusals > _REFUSALS_ALLOWED + 20 * self.job_spec.size + len(
            self.known_workers.worker_states
        )

    # What the strategy does

    def ask(self, task: int, queue: Queue) -> None:
        if self.decided[task]:
            self._reopen(task)
        if task in self.gold_uses and not self._use_gold(task, queue.crowd):
            self._refuse(Miss(task, None, queue.crowd, "unavailable"))
            return
        queue.add(task)
        self._place.posted(queue)

    def ask_worker(self, task: int, worker_state: WorkerState) -> None:
        if self.decided[task]:
            self._reopen(task)
        if worker_state.can_be_asked(task) and self._use_gold(task, worker_state.profile.crowd):
            self.open_requests.aim(task, worker_state)
            self._place.aimed(worker_state)
        else:
            self._refuse(Miss(task, worker_state.number, None, "unavailable"))

    def limit_gold(self, uses: int | None) -> None:
        self.gold_uses = dict.fromkeys(self.job_spec.gold, uses) if uses else {}

    def is_worn_out(self, task: int, crowd: str | None) -> bool:
        return self.gold_uses.get(task) == 0 and crowd not in self.job_spec.models

    def _use_gold(self, task: int, crowd: str | None) -> bool:
        if self.is_worn_out(task, crowd):
            return False
        if task in self.gold_uses and crowd not in self.job_spec.models:
            self.gold_uses[task] -= 1
        return True

    def _reopen(self, task: int) -> None:
        self.decided[task] = False
        self.undecided += 1
        if not self.is_hiring and not self.is_stopped:
            self.is_hiring = True
            self._place.resumed()

    def decide(self, task: int, label: int | None, confidence: float | None = None) -> None:
        self.labels[task] = label
        if self.job_spec.is_stream:
            self._note_label(task, label)
        if confidence is not None:
            self.confidences[task] = confidence
        elif self.confidences:
            self.confidences.pop(task, None)
        self.open_requests.clear(task)
        if self._recorder:
            self._recorder.decision(task, label, self.reason)
        if not self.decided[task]:
            self.decided[task] = True
            self.undecided -= 1
            if not self.undecided:
                self.is_hiring = False
                self._place.needs_attention()

    def _note_label(self, task: int, label: int | None) -> None:
        if label is not None:
            self.first_labels.setdefault(task, (label, self._place.now))

    def withdraw(self, task: int, worker_state: WorkerState | None) -> None:
        if worker_state is None:
            self.open_requests.clear(task)
            self._place.withdrawn(task)
        elif task in worker_state.aimed:
            self.open_requests.unaim(task, worker_state)
        for assignment in list(self.in_hand) if self.pending(task) else ():
            if assignment.task == task and worker_state in (None, assignment.worker_state):
                self._release(assignment, "withdrawn")
        self._place.needs_attention()

    def block(self, worker_state: WorkerState, reason: str = "") -> None:
        if not worker_state.blocked:
            worker_state.blocked, worker_state.blocked_for = True, reason
            if self._recorder:
                why = {"reason": reason} if reason else {}
                self._recorder.happening("block", worker=worker_state.name, **why)
            self.dismiss(worker_state)
            self._place.blocked(worker_state)

    def pass_over(self, worker_state: WorkerState) -> None:
        worker_state.passed_over = worker_state.passed_over or worker_state.welcome
        self.dismiss(worker_state)

    def stop(self) -> None:
        self.is_hiring, self.is_stopped = False, True
        self._place.needs_attention()

    def note(self, message: str) -> None:
        if message not in self.notes and len(self.notes) < _NOTES_KEPT:
            self.notes.append(message)
        if self._recorder:
            self._recorder.happening("note", message=message)

    def record(self, name: str, value: float) -> None:
        self.recorded[name] = value
        if self._recorder:
            self._recorder.happening("record", name=name, value=value)

    # Assignments

    def assign(
        self, worker_state: WorkerState, now: float, chosen: int | None = None
    ) -> Assignment | None:
        """Give the worker a request, and reserve their pay.

        One aimed at them goes before an open one. It is the oldest, unless they choose a task.
        """
        queue = None
        if worker_state.aimed and (chosen is None or chosen in worker_state.aimed):
            self.open_requests.unaim(
                task := next(iter(worker_state.aimed)) if chosen is None else chosen, worker_state
            )
        else:
            for queue in worker_state.queues:
                task = (
                    queue.take(worker_state)
                    if chosen is None
                    else queue.take_task(worker_state, chosen)
                )
                if task != NOTHING:
                    break
            else:
                return None
        return self.hand_out(worker_state, task, queue, now)

    def hand_out(
        self, worker_state: WorkerState, task: int, queue: Queue | None, now: float
    ) -> Assignment:
        worker_state.seen.add(task)
        self._taken[task] += 1
        self.assignments += 1
        self.refusals = 0
        if self.ledger:
            self.ledger.reserve(worker_state.price)
        self.in_hand[assignment := Assignment(worker_state, task, queue, now)] = None
        return assignment

    def accept(
        self, assignment: Assignment, label: int, seconds: float, confidence: float | None = None
    ) -> Answer:
        """Pay for an answer, and count it."""
        worker_state, task = assignment.worker_state, assignment.task
        del self.in_hand[assignment]
        self._taken[task] -= 1
        if self._recorder:
            self._recorder.assignment(assignment, "answered", label, confidence)
        if self.ledger:
            self.ledger.pay(worker_state.price)
            self.price_out()
        return self.count(worker_state, task, label, seconds, confidence)

    def count(
        self,
        worker_state: WorkerState,
        task: int,
        label: int,
        seconds: float,
        confidence: float | None,
    ) -> Answer:
        self.votes[task].add(label)
        worker_state.answers += 1
        worker_state.seconds += seconds
        return Answer(
            task, worker_state.number, label, task >= self.job_spec.tasks, seconds, confidence
        )

    def fail(self, assignment: Assignment, reason: MissReason) -> None:
        """End an assignment unpaid, and put its request back or report it missed."""
        if assignment not in self.in_hand:
            return
        self._release(assignment, reason)
        if assignment.queue is None:
            self.misses.append(Miss(assignment.task, assignment.worker_state.number, None, reason))
        elif (
            not self.decided[assignment.task] and assignment.queue in assignment.worker_state.queues
        ):
            self.ask(assignment.task, assignment.queue)
        if self.misses or not self.in_hand:
            self._place.needs_attention()

    def _release(self, assignment: Assignment, outcome: str) -> None:
        del self.in_hand[assignment]
        self._taken[assignment.task] -= 1
        if outcome != "dropped":
            assignment.worker_state.seconds += self._place.now - assignment.since
        if self.ledger:
            self.ledger.release(assignment.worker_state.price)
        if self._recorder:
            self._recorder.assignment(assignment, outcome, None)
        self._place.released()

    # Requests that go out with no worker's name on them. The place pays for these itself.

    def send_out(self, task: int, queue: Queue, most: int) -> int:
        """Take up to so many of the task's requests off the board, and say how many that was."""
        count = queue.remove(task, most)
        self._taken[task] += count
        self.assignments += count
        self.refusals *= not count
        return count

    def call_in(self, task: int, count: int = 1) -> None:
        """So many of those are out no longer, whether or not an answer came."""
        self._taken[task] -= count

    # Workers, and requests that nobody can take

    def enrol(self, worker_state: WorkerState) -> None:
        self.known_workers.add(worker_state)
        self.open_requests.admit(worker_state)

    def meet(self, worker_state: WorkerState) -> None:
        """Give the worker the number that the strategy will know them by."""
        self.known_workers.meet(worker_state)

    def dismiss(self, worker_state: WorkerState) -> None:
        if worker_state.welcome:
            worker_state.welcome = False
            self.open_requests.expel(worker_state)
            self._place.dismissed(worker_state)
            self.give_up_on(worker_state)

    def price_out(self) -> None:
        """Dismiss the workers who cost more than all the money left."""
        while self.ledger and self.known_workers.dearest > self.ledger.unspent:
            worker_state = self.known_workers.pop_dearest()
            self.priced_out += [worker_state] * worker_state.welcome
            self.dismiss(worker_state)

    def give_up_on(self, worker_state: WorkerState) -> None:
        """Report every request aimed at this worker as missed."""
        for task in list(worker_state.aimed):
            self.open_requests.unaim(task, worker_state)
            self.misses.append(Miss(task, worker_state.number, None, "unavailable"))
        self.count_refusal()

    def give_up(self, task: int, queue: Queue) -> bool:
        """Take off requests that nobody in the queue can take. Says if the task is out of workers.

        If it is not, or is only a gold task, they are reported as missed instead.
        """
        has_others = queue.crowd is not None and self.open_requests.anyone.has_taker(task)
        if task < self.job_spec.tasks and not has_others:
            queue.clear(task)
            return True
        self.miss_all(task, queue)
        return False

    def miss_all(self, task: int, queue: Queue) -> None:
        for _ in range(queue.clear(task)):
            self._refuse(Miss(task, None, queue.crowd, "unavailable"))

    def _refuse(self, miss: Miss) -> None:
        self.misses.append(miss)
        self.count_refusal()

    def count_refusal(self) -> None:
        self.refusals += 1
        self._place.needs_attention()

    # The end

    def close(self) -> None:
        """Hire nobody more, and withdraw the work in hand."""
        self.is_hiring, self.is_stopped = False, True
        for assignment in list(self.in_hand):
            self._release(assignment, "withdrawn")

    def relabel(self, task: int, label: int | None) -> None:
        """An aggregator has the last word."""
        if self._recorder and label != self.labels[task]:
            self._recorder.decision(task, label, "aggregator")
        if self.job_spec.is_stream:
            self._note_label(task, label)
        self.labels[task] = label
