"""The public function `reproduce`, which runs the papers' experiments and presents the verdicts."""

from pathlib import Path

from crowdsim.common.files import StrPath
from crowdsim.common.system.event_loops import run_trio
from crowdsim.experiments.papers.reproduction import reproduce_papers
from crowdsim.experiments.runner import Progress
from crowdsim.presentation.papers.charts import paper_charts
from crowdsim.presentation.papers.scoreboard import Scoreboard, write_scoreboard_page


def reproduce(
    paper: str | None = None,
    *,
    full: bool = False,
    data: StrPath | None = None,
    out: StrPath | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Scoreboard:
    """Run the experiments of every paper, of one, or one such as "li-2016/table-2".

    Returns `claims`, each with the paper's value, ours, a verdict and its kind. With `out`, the
    results of each scenario, the figures and report.html are written there. `full` runs the papers'
    own sizes. `data` is a folder with the real data; without one it is downloaded into a cache.
    """
    folder = None if out is None else Path(out)
    verdicts, results = reproduce_papers(
        paper,
        full=full,
        data=data,
        folder=folder,
        seed=seed,
        processes=jobs,
        scheduler=scheduler,
        resume=resume,
        overwrite=overwrite,
        progress=progress,
    )
    scoreboard = Scoreboard(verdicts)
    scoreboard.figures = charts = paper_charts(results)
    if folder is not None:
        run_trio(lambda: write_scoreboard_page(folder, verdicts["claims"], charts))
    return scoreboard
