"""The runs that a stress test makes after its grid, to search for attacks and to try defences."""

from collections.abc import Sequence

import attrs

from crowdsim.experiments.metrics.series import Series, series_of
from crowdsim.experiments.results.file_names import SEARCH
from crowdsim.experiments.results.store import Store
from crowdsim.experiments.runner import Progress, run_step
from crowdsim.experiments.runs.executors import Executor
from crowdsim.experiments.runs.plan import RunPlanner
from crowdsim.experiments.runs.run import Cell
from crowdsim.simulator.scenario.keys import Scenario


@attrs.frozen
class FollowUpRunner:
    """Runs further cells in steps, each of which is stored in a subfolder of the results."""

    planner: RunPlanner
    executor: Executor
    store: Store | None
    progress: Progress | None
    resume: bool

    async def measure(
        self, step: str, trials: Sequence[tuple[Cell, str]], scenario: Scenario | None = None
    ) -> list[Series]:
        """For each cell and name of a requester, run the cell and return that requester's series.

        `scenario` is recorded as the step's scenario, in place of the planner's.
        """
        if not trials:
            return []
        cells = [attrs.evolve(cell, world={"trial": n}) for n, (cell, _) in enumerate(trials)]
        plan = self.planner.plan(cells, scenario)
        store = self.store and Store(self.store.folder / SEARCH / step, parent=self.store)
        records = await run_step(
            plan, self.executor, store, self.progress, resume=self.resume, overwrite=False
        )
        by_trial = {
            (series.world["trial"], series.requester): series for series in series_of(records)
        }
        return [by_trial[n, requester] for n, (_, requester) in enumerate(trials)]
