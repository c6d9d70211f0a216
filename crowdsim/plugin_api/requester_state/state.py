"""Everything that changes a requester's requests, votes, decisions or money."""

from collections import deque
from collections.abc import Callable

from crowdsim.plugin_api.requester_state.answers import Answer, Miss, MissReason
from crowdsim.plugin_api.requester_state.assignment import Assignment
from crowdsim.plugin_api.requester_state.event_recorder import EventRecorder
from crowdsim.plugin_api.requester_state.job_spec import JobSpec
from crowdsim.plugin_api.requester_state.known_workers import KnownWorkers
from crowdsim.plugin_api.requester_state.ledger import Ledger
from crowdsim.plugin_api.requester_state.open_requests import OpenRequests
from crowdsim.plugin_api.requester_state.platform import Platform
from crowdsim.plugin_api.requester_state.request_queues import NOTHING, RequestQueue
from crowdsim.plugin_api.requester_state.votes import Votes
from crowdsim.plugin_api.requester_state.worker_state import WorkerState

_NOTES_KEPT = 20
# A strategy that asks again whenever it is refused would otherwise loop without time passing.
_REFUSALS_ALLOWED = 100_000


class RequesterState:
    """The state of one requester's job.

    The strategy changes it through its desk, and the platform changes it as workers come and
    assignments start and end. Anybody may read it. It never calls the strategy.
    """

    def __init__(
        self,
        job_spec: JobSpec,
        platform: Platform,
        recorder: EventRecorder | None = None,
        make_queue: Callable[[str | None], RequestQueue] | None = None,
    ) -> None:
        self.job_spec, self._platform, self._recorder = job_spec, platform, recorder
        size, options = job_spec.size, len(job_spec.options)

        self.open_requests = OpenRequests(make_queue or (lambda crowd: RequestQueue(crowd, size)))
        #: The assignments that are in progress, and how many of them each task has.
        self.in_progress: dict[Assignment, None] = {}
        self._taken = [0] * size
        #: How many assignments there have been in all.
        self.assignments = 0
        #: The misses that the strategy has yet to be told of.
        self.misses: deque[Miss] = deque()
        #: How many requests have come to nothing since work was last assigned.
        self.refusals = 0
        #: How many more times people may be asked each gold task. Empty if there is no limit.
        self.gold_uses_left: dict[int, int] = {}

        self.known_workers = KnownWorkers()
        #: None if there is no budget.
        self.ledger = None if job_spec.budget is None else Ledger(job_spec.budget)
        #: The workers who were dismissed for costing more than the money left.
        self.priced_out: list[WorkerState] = []
        #: Hiring pauses while every task is decided, and ends for good once the job is stopped.
        self.is_hiring, self.is_stopped = True, False

        #: How many of the tasks have arrived.
        self.arrived = 0 if job_spec.is_stream else job_spec.tasks
        self.votes = [Votes(options, job_spec.tie_seed + task) for task in range(size)]
        self.labels: list[int | None] = [None] * job_spec.tasks
        #: The chance that a task's label is right, where the strategy gave one.
        self.confidences: dict[int, float] = {}
        #: On a stream, each task's first label and the time at which it was given.
        self.first_labels: dict[int, tuple[int, float]] = {}
        self.decided = [False] * size
        self.undecided = job_spec.tasks
        #: The reason that the log gives for a decision: "strategy", or whatever forced it.
        self.decision_reason = "strategy"

        self.notes: list[str] = []
        #: The latest value that the strategy has recorded under each name.
        self.recorded: dict[str, float] = {}

    def pending(self, task: int) -> int:
        """How many of the task's requests are open or in progress."""
        return self._taken[task] + self.open_requests.count(task)

    @property
    def change_count(self) -> int:
        """A number that grows whenever a request is made, or an assignment starts or ends."""
        return self.open_requests.posted + 2 * self.assignments - len(self.in_progress)

    @property
    def is_livelocked(self) -> bool:
        """Whether the strategy seems stuck in a loop of asking and being refused."""
        allowed = _REFUSALS_ALLOWED + 20 * self.job_spec.size + len(self.known_workers.enrolled)
        return self.refusals > allowed

    # What the strategy does. `Desk` checks the arguments, and describes each action.

    def ask(self, task: int, queue: RequestQueue) -> None:
        if self.decided[task]:
            self._reopen(task)
        if task in self.gold_uses_left and not self._use_gold(task, queue.crowd):
            self._refuse(Miss(task, None, queue.crowd, "unavailable"))
            return
        queue.add(task)
        self._platform.on_queued_request(queue)

    def ask_worker(self, task: int, worker: WorkerState) -> None:
        if self.decided[task]:
            self._reopen(task)
        if worker.can_be_asked(task) and self._use_gold(task, worker.profile.crowd):
            self.open_requests.add_direct(task, worker)
            self._platform.on_direct_request(worker)
        else:
            self._refuse(Miss(task, worker.number, None, "unavailable"))

    def _reopen(self, task: int) -> None:
        self.decided[task] = False
        self.undecided += 1
        if not self.is_hiring and not self.is_stopped:
            self.is_hiring = True
            self._platform.on_hiring_resumed()

    def decide(self, task: int, label: int | None, confidence: float | None = None) -> None:
        self.labels[task] = label
        if self.job_spec.is_stream:
            self._keep_first_label(task, label)
        if confidence is not None:
            self.confidences[task] = confidence
        elif self.confidences:
            self.confidences.pop(task, None)
        self.open_requests.clear(task)
        if self._recorder:
            self._recorder.decision(task, label, self.decision_reason)
        if not self.decided[task]:
            self.decided[task] = True
            self.undecided -= 1
            if not self.undecided:
                self.is_hiring = False
                self._platform.schedule_update()

    def _keep_first_label(self, task: int, label: int | None) -> None:
        if label is not None:
            self.first_labels.setdefault(task, (label, self._platform.now))

    def withdraw(self, task: int, worker: WorkerState | None) -> None:
        if worker is None:
            self.open_requests.clear(task)
            self._platform.on_task_withdrawn(task)
        elif task in worker.direct_requests:
            self.open_requests.remove_direct(task, worker)
        if self.pending(task):
            for assignment in list(self.in_progress):
                if assignment.task == task and worker in (None, assignment.worker_state):
                    self._release(assignment, "withdrawn")
        self._platform.schedule_update()

    def block(self, worker: WorkerState, reason: str = "") -> None:
        if not worker.blocked:
            worker.blocked, worker.blocked_for = True, reason
            if self._recorder:
                why = {"reason": reason} if reason else {}
                self._recorder.other_event("block", worker=worker.name, **why)
            self.dismiss(worker)
            self._platform.on_worker_blocked(worker)

    def pass_over(self, worker: WorkerState) -> None:
        worker.passed_over = worker.passed_over or worker.is_available
        self.dismiss(worker)

    def stop(self) -> None:
        self.is_hiring, self.is_stopped = False, True
        self._platform.schedule_update()

    def note(self, message: str) -> None:
        if message not in self.notes and len(self.notes) < _NOTES_KEPT:
            self.notes.append(message)
        if self._recorder:
            self._recorder.other_event("note", message=message)

    def record(self, name: str, value: float) -> None:
        self.recorded[name] = value
        if self._recorder:
            self._recorder.other_event("record", name=name, value=value)

    # The admission rule `gold_reuse`, which does not apply to models

    def limit_gold_reuse(self, uses: int | None) -> None:
        self.gold_uses_left = dict.fromkeys(self.job_spec.gold, uses) if uses else {}

    def is_gold_used_up(self, task: int, crowd: str | None) -> bool:
        return self.gold_uses_left.get(task) == 0 and crowd not in self.job_spec.models

    def _use_gold(self, task: int, crowd: str | None) -> bool:
        """Count one use of the task if it is limited gold. Return whether it may be asked."""
        if self.is_gold_used_up(task, crowd):
            return False
        if task in self.gold_uses_left and crowd not in self.job_spec.models:
            self.gold_uses_left[task] -= 1
        return True

    # Assignments

    def assign(
        self, worker: WorkerState, now: float, chosen: int | None = None
    ) -> Assignment | None:
        """Give the worker an open request, if there is one that they can take.

        A direct request goes before one in a queue. They get the oldest, or else the task `chosen`.
        """
        direct = worker.direct_requests
        if direct and (chosen is None or chosen in direct):
            task = next(iter(direct)) if chosen is None else chosen
            self.open_requests.remove_direct(task, worker)
            return self.start_assignment(worker, task, None, now)
        for queue in self.open_requests.queues_of[worker]:
            task = queue.take(worker) if chosen is None else queue.take_task(worker, chosen)
            if task != NOTHING:
                return self.start_assignment(worker, task, queue, now)
        return None

    def start_assignment(
        self, worker: WorkerState, task: int, queue: RequestQueue | None, now: float
    ) -> Assignment:
        """Give the worker this task, and reserve their pay."""
        worker.seen.add(task)
        self._taken[task] += 1
        self.assignments += 1
        self.refusals = 0
        if self.ledger:
            self.ledger.reserve(worker.price)
        assignment = Assignment(worker, task, queue, now)
        self.in_progress[assignment] = None
        return assignment

    def accept(
        self, assignment: Assignment, label: int, seconds: float, confidence: float | None = None
    ) -> Answer:
        """End an assignment with its answer, which is paid for and counted."""
        worker, task = assignment.worker_state, assignment.task
        del self.in_progress[assignment]
        self._taken[task] -= 1
        if self._recorder:
            self._recorder.assignment(assignment, "answered", label, confidence)
        if self.ledger:
            self.ledger.pay(worker.price)
            self.dismiss_unaffordable()
        return self.count_answer(worker, task, label, seconds, confidence)

    def count_answer(
        self, worker: WorkerState, task: int, label: int, seconds: float, confidence: float | None
    ) -> Answer:
        """Add an answer to the task's votes and to the worker's totals."""
        self.votes[task].add(label)
        worker.answers += 1
        worker.seconds += seconds
        return Answer(task, worker.number, label, task >= self.job_spec.tasks, seconds, confidence)

    def fail(self, assignment: Assignment, reason: MissReason) -> None:
        """End an assignment unpaid. A queued request goes back, and a direct one is missed."""
        if assignment not in self.in_progress:
            return
        self._release(assignment, reason)
        worker, task, queue = assignment.worker_state, assignment.task, assignment.queue
        if queue is None:
            self.misses.append(Miss(task, worker.number, None, reason))
        elif not self.decided[task] and queue in self.open_requests.queues_of[worker]:
            self.ask(task, queue)
        if self.misses or not self.in_progress:
            self._platform.schedule_update()

    def _release(self, assignment: Assignment, outcome: str) -> None:
        """End an assignment unpaid, and free the money that was reserved for it."""
        del self.in_progress[assignment]
        self._taken[assignment.task] -= 1
        if outcome != "dropped":
            assignment.worker_state.seconds += self._platform.now - assignment.assigned_at
        if self.ledger:
            self.ledger.release(assignment.worker_state.price)
        if self._recorder:
            self._recorder.assignment(assignment, outcome, None)
        self._platform.on_assignment_released()

    # Requests that go out in a batch, to no particular worker. The platform pays for these itself.

    def start_batch_requests(self, task: int, queue: RequestQueue, most: int) -> int:
        """Mark up to `most` of the task's open requests as in progress, and return how many."""
        count = queue.remove(task, most)
        self._taken[task] += count
        self.assignments += count
        if count:
            self.refusals = 0
        return count

    def end_batch_requests(self, task: int, count: int = 1) -> None:
        """Mark `count` of them as no longer in progress, whether or not an answer came."""
        self._taken[task] -= count

    # Workers

    def enrol(self, worker: WorkerState) -> None:
        """Add a worker who could be hired, though they may not have arrived yet."""
        self.known_workers.add(worker)
        self.open_requests.add_worker(worker)

    def give_number(self, worker: WorkerState) -> None:
        """Give a worker who has just arrived the number that the strategy will know them by."""
        self.known_workers.give_number(worker)

    def dismiss(self, worker: WorkerState) -> None:
        """Give the worker no more work."""
        if worker.is_available:
            worker.is_available = False
            self.open_requests.remove_worker(worker)
            self._platform.on_worker_dismissed(worker)
            self.miss_direct_requests(worker)

    def dismiss_unaffordable(self) -> None:
        """Dismiss the workers who cost more than all the money left."""
        while self.ledger and self.known_workers.highest_price > self.ledger.unspent:
            worker = self.known_workers.pop_most_expensive()
            if worker.is_available:
                self.priced_out.append(worker)
                self.dismiss(worker)

    # Requests that nobody can take

    def miss_direct_requests(self, worker: WorkerState) -> None:
        """Report every direct request to this worker as missed."""
        for task in list(worker.direct_requests):
            self.open_requests.remove_direct(task, worker)
            self.misses.append(Miss(task, worker.number, None, "unavailable"))
        self.count_refusal()

    def miss_queued_requests(self, task: int, queue: RequestQueue) -> None:
        """Report every request for the task in this queue as missed."""
        for _ in range(queue.clear(task)):
            self._refuse(Miss(task, None, queue.crowd, "unavailable"))

    def remove_unanswerable(self, task: int, queue: RequestQueue) -> bool:
        """Remove requests that no member of the queue can take. Return if the task is exhausted.

        It is exhausted if nobody else can take it either. If somebody can, or if it is a gold task,
        the requests are reported as missed instead.
        """
        has_others = queue.crowd is not None and self.open_requests.anyone.has_worker_for(task)
        if task < self.job_spec.tasks and not has_others:
            queue.clear(task)
            return True
        self.miss_queued_requests(task, queue)
        return False

    def _refuse(self, miss: Miss) -> None:
        self.misses.append(miss)
        self.count_refusal()

    def count_refusal(self) -> None:
        self.refusals += 1
        self._platform.schedule_update()

    # The end of the job

    def close(self) -> None:
        """Hire nobody more, and withdraw the work in progress."""
        self.is_hiring, self.is_stopped = False, True
        for assignment in list(self.in_progress):
            self._release(assignment, "withdrawn")

    def relabel(self, task: int, label: int | None) -> None:
        """Replace the strategy's label with an aggregator's."""
        if self._recorder and label != self.labels[task]:
            self._recorder.decision(task, label, "aggregator")
        if self.job_spec.is_stream:
            self._keep_first_label(task, label)
        self.labels[task] = label
