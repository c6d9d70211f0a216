"""What `calibrate` prints: what it read, and how closely the fitted crowd matches a replay."""

from crowdsim.advice.calibration import CalibrationData, PolicyCheck
from crowdsim.common.error_measure import error_of, mean_error
from crowdsim.common.number_formats import amount, interval_text, mean_text, percent, points_text
from crowdsim.presentation.advice.phrases import error_word
from crowdsim.presentation.labels.file_summary import describe_file
from crowdsim.presentation.phrases import Parts, policy_name, warnings
from crowdsim.presentation.table import Table


def calibration(result: CalibrationData) -> Parts:
    word, checks = error_word(result["measure"]), result["checks"]
    yield from describe_file(result)
    yield from (
        "",
        "To check the fit, simple policies ran on the fitted crowd and on a replay of your file.",
        f"The table shows their {result['measure']}, with 95% confidence intervals, and their "
        "answers per task:",
    )
    header = ["policy", f"fitted {word}", f"replayed {word}", "fitted answers", "replayed answers"]
    yield Table(header, list(map(_check_row, checks)))
    if result["fits"]:  # Otherwise a warning names the worst miss.
        gap = max(
            abs(mean_error(check["fitted"]) - mean_error(check["replayed"])) for check in checks
        )
        yield (
            f"The largest difference in {word} is {points_text(gap)} percentage points. On tasks "
            "that the crowd was not fitted to, the difference may be larger."
        )
    if result["drawn_share"]:
        yield (
            "Some tasks have fewer answers than others, so the fitted crowd supplied "
            f"{percent(result['drawn_share'])} of the replayed answers. That makes the fit look "
            "better than it is."
        )
    yield from warnings(result)
    if result["written"]:
        yield from ("", f"Wrote {result['written']}")


def _check_row(check: PolicyCheck) -> list[str]:
    sides = check["fitted"], check["replayed"]
    return [
        check["requester"] if "steps" in check["params"] else policy_name(check),
        *(interval_text(error_of(side), percent) for side in sides),
        *(mean_text(side["answers_per_task"], amount) for side in sides),
    ]
