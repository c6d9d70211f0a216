"""The memory that a run needs, estimated before it starts."""

from crowdsim.common.errors import InputError
from crowdsim.common.system import memory
from crowdsim.common.text import counted, size_text
from crowdsim.experiments.runs.plan import Plan
from crowdsim.experiments.runs.run import Cell

# Bytes, a little under what `python benchmarks/memory.py` measures at one answer a task, so that
# nothing is refused that could have run.
_PER_PROCESS = 40 * 2**20
_PER_TASK, _PER_TASK_AND_REQUESTER, _PER_OPTION = 200, 290, 8
_PER_WORKER, _PER_WORKER_AND_REQUESTER, _PER_TYPE = 4800, 800, 8
_PER_RECORDED_ANSWER = 100
#: Runs ask for more than one answer a task, and strategies keep records of their own.
_USUAL_EXCESS = 2


def _sizes(cell: Cell) -> tuple[int, int, int, int]:
    """The numbers of tasks, options, workers and task types."""
    tasks, data = cell.scenario.tasks, cell.data
    if data is not None:
        return len(data.task_names), len(data.options), len(data.worker_names), 0
    assert tasks is not None
    workers, types = sum(group.count for group in cell.scenario.workers), len(tasks.types)
    return tasks.count + tasks.gold * types, len(tasks.option_names), workers, types


def least_memory(cell: Cell) -> int:
    """The bytes that a run of the cell needs at the least."""
    tasks, options, workers, types = _sizes(cell)
    requesters = len(cell.scenario.requesters)
    return (
        tasks * (_PER_TASK + requesters * (_PER_TASK_AND_REQUESTER + options * _PER_OPTION))
        + workers * (_PER_WORKER + requesters * _PER_WORKER_AND_REQUESTER + types * _PER_TYPE)
        + (0 if cell.data is None else len(cell.data.task) * _PER_RECORDED_ANSWER)
    )


def _described(cell: Cell) -> str:
    tasks, _, workers, _ = _sizes(cell)
    return f"a run with {counted(tasks, 'task')} and {counted(workers, 'worker')}"


def check_fits(plan: Plan) -> None:
    """Refuse a plan whose largest run cannot fit in one process."""
    largest, room = max(plan.cells, key=least_memory), memory.limit_for_one_process()
    if (needed := least_memory(largest)) > room.size:
        raise InputError(
            f"{_described(largest)} needs at least {size_text(needed)} of memory, and {room}; "
            "use fewer tasks or workers, or get more memory"
        )


def runs_at_once(plan: Plan) -> int:
    """How many of the plan's runs can safely share the memory that is free."""
    each = _PER_PROCESS + _USUAL_EXCESS * max(map(least_memory, plan.cells))
    return max(1, memory.limit_for_all_processes() // each)


def out_of_memory_message(cell: Cell) -> str:
    """The error of a run that raised MemoryError."""
    return (
        f"{_described(cell)} ran out of memory, as limited by "
        f"{memory.limit_for_one_process().cause}; "
        "use fewer tasks, workers or answers, or get more memory"
    )
