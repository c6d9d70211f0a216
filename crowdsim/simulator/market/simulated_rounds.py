"""A job in rounds, simulated: the market plays the platform that batches are uploaded to."""

from __future__ import annotations

import statistics
from typing import TYPE_CHECKING

from crowdsim.common.errors import PluginError
from crowdsim.plugin_api.desk import Desk
from crowdsim.plugin_api.plugin_errors import PluginCaller
from crowdsim.plugin_api.requester_state.entries import Answer, Assignment, Miss
from crowdsim.plugin_api.strategy import Reaction, Strategy
from crowdsim.simulator.market.end_of_run import OF_ROUNDS
from crowdsim.simulator.rounds.batch_planner import BatchPlanner, Delivery, RoundRules
from crowdsim.simulator.rounds.strategy_needs import cannot_give

if TYPE_CHECKING:
    from crowdsim.simulator.market.requester_agent import RequesterAgent


class InRounds(Strategy):
    """Does what the user of a real job does: posts a batch, waits for it, and hands it in.

    It is also the foreman's journal, and so carries the strategy's decisions over to the market.
    """

    def __init__(self, agent: RequesterAgent, strategy: Strategy, caller: PluginCaller) -> None:
        self._agent, self._strategy, self._caller = agent, strategy, caller
        self._out: set[int] = set()
        self._back: list[Delivery] = []

    async def start(self, desk: Desk) -> None:
        agent = self._agent
        loose = [
            one.profile.price
            for one in agent.state.known_workers.worker_states
            if not one.profile.crowd
        ]
        dearest = max([*desk.crowds.values(), statistics.fmean(loose or [0.0])])
        prices: dict[str | None, float] = {None: dearest}
        prices.update(desk.crowds.items())
        rounds, sizes = agent.market.rules.rounds or 0, desk.crowd_sizes
        terms = RoundRules(prices=prices, sizes=sizes, rounds=rounds, admission=agent.admission)
        seeds = agent.market.world.seeds
        self._planner = BatchPlanner(
            agent.state.job_spec, terms, self._strategy, self._caller, seeds, self
        )
        await self._planner.start()
        await self._post(desk)

    def answered(self, desk: Desk, answer: Answer) -> Reaction:
        self._back.append(
            Delivery(answer.task, answer.worker, answer.label, answer.seconds, answer.confidence)
        )
        return self._unless_waiting(desk, answer.task)

    def missed(self, desk: Desk, miss: Miss) -> Reaction:
        return self._unless_waiting(desk, miss.task)

    def exhausted(self, desk: Desk, task: int) -> Reaction:
        return self._unless_waiting(desk, task)

    async def finish(self, desk: Desk) -> None:
        await self._hand_in()
        await self._planner.finish(self._agent.state.reason)

    def _unless_waiting(self, desk: Desk, task: int) -> Reaction:
        if task not in self._out or desk.pending(task):
            return None
        self._out.remove(task)
        return None if self._out else self._next_round(desk)

    async def _next_round(self, desk: Desk) -> None:
        await self._hand_in()
        self._planner.money.close(self._planner.round)
        await self._planner.end_round()
        await self._post(desk)

    async def _hand_in(self) -> None:
        for worker_state in self._agent.state.known_workers.met[
            len(self._planner.state.known_workers.met) :
        ]:
            self._planner.enrol(worker_state.name, worker_state.profile)
        back, self._back = self._back, []
        for delivery in back:
            await self._planner.take(delivery)

    async def _post(self, desk: Desk) -> None:
        planner, state = self._planner, self._agent.state
        await planner.plan()
        if planner.need:
            raise PluginError(cannot_give(self._caller.name, planner.need))
        if not (orders := planner.draft()):
            self._agent.referee.forced = OF_ROUNDS.get(planner.ending)
            desk.stop()
            return
        if self._agent.market.rules.exclude_listed:
            for own, listed in zip(
                state.known_workers.met, planner.state.known_workers.met, strict=False
            ):
                if listed.blocked:
                    state.block(own, listed.blocked_for)
        planner.post(orders)
        desk.record("rounds", planner.round)
        self._out = {order.task for order in orders}
        # A row's answers are asked apart, as platforms do, so that they go to a mix of workers.
        for turn in range(max(order.answers for order in orders)):
            orders = [order for order in orders if order.answers > turn]
            for place in desk.rng.permutation(len(orders)).tolist():
                desk.ask(orders[place].task, crowd=orders[place].crowd)

    # As the foreman's journal

    def assignment(
        self,
        assignment: Assignment,
        outcome: str,
        label: int | None,
        confidence: float | None = None,
    ) -> None:
        """The market has logged it already."""

    def decision(self, task: int, label: int | None, reason: str) -> None:
        state = self._agent.state
        if not state.decided[task] or state.labels[task] != label:
            before, state.reason = state.reason, reason
            state.decide(task, label)
            state.reason = before

    def happening(self, event: str, **details: object) -> None:
        if event == "note":
            self._agent.state.note(str(details["message"]))
        elif event == "record":
            name = str(details["name"])
            self._agent.state.record(name, self._planner.state.recorded[name])
