"""The interface through which a requester's state writes to the log."""

from typing import Protocol

from crowdsim.plugin_api.requester_state.assignment import Assignment


class EventRecorder(Protocol):
    """Receives each of a requester's events that belongs in the log."""

    def assignment(
        self,
        assignment: Assignment,
        outcome: str,
        label: int | None,
        confidence: float | None = None,
    ) -> None:
        """An assignment has ended. `outcome` is "answered", "withdrawn" or a miss's reason."""

    def decision(self, task: int, label: int | None, reason: str) -> None:
        """A task has been given a label."""

    def other_event(self, event: str, **details: object) -> None:
        """Any other event, such as a block or a note."""
