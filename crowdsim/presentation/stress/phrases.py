"""How a stress test's sentences, tables and charts name a policy, an attack and a share."""

from crowdsim.experiments.metrics.series import RowKey, row_name
from crowdsim.experiments.stress.findings import StressRow

NO_ATTACK = "(none)"


def policy_label(row: RowKey) -> str:
    """A row's name without its attack."""
    return row_name({"requester": row["requester"], "point": row["point"]})


def attack_label(behavior: str | None, speed: float) -> str:
    return f"{behavior or NO_ATTACK}{' (fast)' * (speed > 1)}"


def share_text(share: float) -> str:
    return f"{100 * share:.4g}%"


def late_share(row: StressRow) -> float | None:
    """The mean share of the tasks that were late, if the scenario limits their wait."""
    return row["late_share"]["mean"] if "late_share" in row else None
