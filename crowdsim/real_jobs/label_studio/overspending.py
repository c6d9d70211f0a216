"""Keeping a live job within its budget, though the server's queue can hand out extra work."""

from crowdsim.common.number_formats import money
from crowdsim.common.text import counted
from crowdsim.real_jobs.label_studio.project import Project
from crowdsim.real_jobs.replay import Replay

HOW_UNASKED = (
    'Label Studio keeps to the number wanted only under "Label All Tasks", and not for "Label '
    'Tasks As Displayed", selected tasks or a task opened from the Data Manager'
)


def affordable_answers(replay: Replay) -> int | None:
    """How many more answers the budget pays for: negative once exceeded, None if unlimited."""
    ledger, price = replay.planner.state.ledger, replay.planner.commitments.prices[None]
    return ledger.unspent // price if ledger and price else None


def why_budget_is_unsafe(project: Project, budget: float | None) -> str | None:
    """Why a job with this budget cannot run on the project, if a setting of it prevents that."""
    problem = project.why_unlimited()
    return f"the job could exceed its budget, because {problem}" if problem and budget else None


def why_budget_is_overrun(replay: Replay, unasked: int, awaited: int) -> str | None:
    """Why the job must stop, if unasked annotations leave too little for the awaited answers."""
    budget, affordable = replay.job.settings.policy.budget, affordable_answers(replay)
    if budget and unasked and affordable is not None and affordable < awaited:
        return (
            f"stopped, having spent {money(replay.spent)} of {money(budget)}: "
            f"{counted(unasked, 'annotation')} came that the job had not asked for, so it "
            f"cannot keep to its budget. {HOW_UNASKED}"
        )
    return None
