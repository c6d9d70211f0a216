"""A job in rounds, simulated: the market plays the platform that batches are uploaded to."""

from __future__ import annotations

import statistics
from typing import TYPE_CHECKING

from crowdsim.common.errors import PluginError
from crowdsim.plugin_api.desk import Desk
from crowdsim.plugin_api.plugin_errors import PluginCaller
from crowdsim.plugin_api.requester_state.answers import Answer, Miss
from crowdsim.plugin_api.requester_state.assignment import Assignment
from crowdsim.plugin_api.strategy import Reaction, Strategy
from crowdsim.simulator.market.end_of_run import ENDINGS_OF_ROUNDS
from crowdsim.simulator.rounds.batch_planner import BatchAnswer, BatchPlanner, RoundRules
from crowdsim.simulator.rounds.strategy_needs import unmet_need_message

if TYPE_CHECKING:
    from crowdsim.simulator.market.requester_agent import RequesterAgent


class SimulatedRounds(Strategy):
    """Does what the user of a real job does: posts a batch, waits for it, and hands it in.

    The market sees it as the strategy, while the real strategy runs inside a batch planner. It is
    also the planner's event recorder, and so copies the strategy's decisions to the market.
    """

    def __init__(self, agent: RequesterAgent, strategy: Strategy, caller: PluginCaller) -> None:
        self._agent, self._strategy, self._caller = agent, strategy, caller
        #: The tasks of this round's batch whose requests have not all ended.
        self._awaited_tasks: set[int] = set()
        self._answers: list[BatchAnswer] = []

    async def start(self, desk: Desk) -> None:
        agent, market = self._agent, self._agent.market
        rules = RoundRules(
            prices=self._prices(desk),
            sizes=desk.crowd_sizes,
            rounds=market.rules.rounds or 0,
            admission=agent.setup.admission,
        )
        self._planner = BatchPlanner(
            agent.state.job_spec, rules, self._strategy, self._caller, market.world.seeds, self
        )
        await self._planner.start()
        await self._post_batch(desk)

    def _prices(self, desk: Desk) -> dict[str | None, float]:
        """Each crowd's mean price. A request for anyone is budgeted at the highest mean."""
        profiles = [worker.profile for worker in self._agent.state.known_workers.enrolled]
        in_no_crowd = [profile.price for profile in profiles if not profile.crowd]
        highest = max([*desk.crowds.values(), statistics.fmean(in_no_crowd or [0.0])])
        prices: dict[str | None, float] = {None: highest}
        prices.update(desk.crowds.items())
        return prices

    def answered(self, desk: Desk, answer: Answer) -> Reaction:
        self._answers.append(
            BatchAnswer(answer.task, answer.worker, answer.label, answer.seconds, answer.confidence)
        )
        return self._on_request_ended(desk, answer.task)

    def missed(self, desk: Desk, miss: Miss) -> Reaction:
        return self._on_request_ended(desk, miss.task)

    def exhausted(self, desk: Desk, task: int) -> Reaction:
        return self._on_request_ended(desk, task)

    async def finish(self, desk: Desk) -> None:
        await self._hand_in_answers()
        await self._planner.finish(self._agent.state.decision_reason)

    def _on_request_ended(self, desk: Desk, task: int) -> Reaction:
        """Start the next round if that was the batch's last request."""
        if task not in self._awaited_tasks or desk.pending(task):
            return None
        self._awaited_tasks.remove(task)
        return None if self._awaited_tasks else self._next_round(desk)

    async def _next_round(self, desk: Desk) -> None:
        await self._hand_in_answers()
        self._planner.commitments.close(self._planner.round)
        await self._planner.end_round()
        await self._post_batch(desk)

    async def _hand_in_answers(self) -> None:
        """Pass the workers and the answers of this round to the planner."""
        already_enrolled = len(self._planner.state.known_workers.by_number)
        for worker in self._agent.state.known_workers.by_number[already_enrolled:]:
            self._planner.enrol(worker.name, worker.profile)
        answers, self._answers = self._answers, []
        for answer in answers:
            await self._planner.take(answer)

    async def _post_batch(self, desk: Desk) -> None:
        planner = self._planner
        await planner.plan()
        if planner.need:
            raise PluginError(unmet_need_message(self._caller.name, planner.need))
        if not (rows := planner.next_batch()):
            self._agent.end_detector.forced_ending = ENDINGS_OF_ROUNDS.get(planner.ending)
            desk.stop()
            return
        if self._agent.market.rules.exclude_listed:
            self._block_listed_workers()
        planner.post(rows)
        desk.record("rounds", planner.round)
        self._awaited_tasks = {row.task for row in rows}
        # A row's answers are asked apart, as platforms do, so that they go to a mix of workers.
        for turn in range(max(row.answers for row in rows)):
            rows = [row for row in rows if row.answers > turn]
            for index in desk.rng.permutation(len(rows)).tolist():
                desk.ask(rows[index].task, crowd=rows[index].crowd)

    def _block_listed_workers(self) -> None:
        """Block in the market the workers whom the strategy has blocked in the planner."""
        state, in_planner = self._agent.state, self._planner.state.known_workers.by_number
        for worker, listed in zip(state.known_workers.by_number, in_planner, strict=False):
            if listed.blocked:
                state.block(worker, listed.blocked_for)

    # The `EventRecorder` interface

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
            before, state.decision_reason = state.decision_reason, reason
            state.decide(task, label)
            state.decision_reason = before

    def other_event(self, event: str, **details: object) -> None:
        if event == "note":
            self._agent.state.note(str(details["message"]))
        elif event == "record":
            name = str(details["name"])
            self._agent.state.record(name, self._planner.state.recorded[name])
