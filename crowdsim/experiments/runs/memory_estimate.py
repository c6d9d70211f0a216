"""The memory that a run needs, estimated before it starts."""

from crowdsim.common.errors import InputError
from crowdsim.common.system import memory
from crowdsim.common.text import counted, size_text
from crowdsim.experiments.runs.plan import Plan
from crowdsim.experiments.runs.run import Cell

# Bytes, a little under what `python benchmarks/memory.py` measures at one answer a task, so that
# nothing is refused that could have run.
_PROCESS = 40 * 2**20
_TASK, _TASK_A_REQUESTER, _OPTION = 200, 290, 8
_WORKER, _WORKER_A_REQUESTER, _TYPE = 4800, 800, 8
_RECORDED_ANSWER = 100
#: Runs ask for more than one answer a task, and strategies keep records of their own.
_USUAL_EXCESS = 2


def _sizes(cell: Cell) -> tuple[int, int, int, int]:
    """Tasks, options, workers and task types."""
    tasks, data = cell.scenario.tasks, cell.data
    if data is not None:
        return len(data.task_names), len(data.options), len(data.worker_names), 0
    assert tasks is not None
    workers, types = sum(group.count for group in cell.scenario.workers), len(tasks.types)
    return tasks.count + tasks.gold * types, len(tasks.option_names), workers, types


def least_memory(cell: Cell) -> int:
    tasks, options, workers, types = _sizes(cell)
    requesters = len(cell.scenario.requesters)
    return (
        tasks * (_TASK + requesters * (_TASK_A_REQUESTER + options * _OPTION))
        + workers * (_WORKER + requesters * _WORKER_A_REQUESTER + types * _TYPE)
        + (0 if cell.data is None else len(cell.data.task) * _RECORDED_ANSWER)
    )


def _described(cell: Cell) -> str:
    tasks, _, workers, _ = _sizes(cell)
    return f"a run with {counted(tasks, 'task')} and {counted(workers, 'worker')}"


def check_fits(plan: Plan) -> None:
    largest, room = max(plan.cells, key=least_memory), memory.limit_for_one_process()
    if (needed := least_memory(largest)) > room.size:
        raise InputError(
            f"{_described(largest)} needs at least {size_text(needed)} of memory, and {room}; "
            "use fewer tasks or workers, or get more memory"
        )


def runs_at_once(plan: Plan) -> int:
    """How many of the plan's runs can safely share the memory that is free."""
    each = _PROCESS + _USUAL_EXCESS * max(map(least_memory, plan.cells))
    return max(1, memory.limit_for_all_processes() // each)


def shortage(cell: Cell) -> str:
    """Why a run failed that got a MemoryError."""
    return (
        f"{_described(cell)} ran out of memory, as limited by "
        f"{memory.limit_for_one_process().cause}; "
        "use fewer tasks, workers or answers, or get more memory"
    )
