import attrs

import crowdsim


@attrs.define
class LeadOf(crowdsim.Strategy):
    """Ask until one option leads by so many votes."""

    lead: int = crowdsim.param(3, at_least=1, search=(1, 2, 3, 4, 5))

    def start(self, desk: crowdsim.Desk) -> None:
        for task in desk.tasks:
            desk.ask(task)

    def answered(self, desk: crowdsim.Desk, answer: crowdsim.Answer) -> None:
        votes = desk.votes(answer.task)
        if votes.lead >= self.lead:
            desk.decide(answer.task, votes.top)
        else:
            desk.ask(answer.task)
