"""What `calibrate` says."""

from crowdsim.common.number_formats import amount, interval_text, mean_text, percent
from crowdsim.presentation.advice.phrases import rate_names
from crowdsim.presentation.labels.file_summary import what_was_read
from crowdsim.presentation.phrases import Found, Parts, policy_name, warnings
from crowdsim.presentation.table import Table


def calibration(found: Found) -> Parts:
    (key, word), sides = rate_names(found), ("fitted", "replayed")
    yield from what_was_read(found)
    yield from (
        "",
        "To check the fit, simple policies ran on the fitted crowd and on a replay of your file.",
        f"The table shows their {found['measure']}, with 95% confidence intervals, and their "
        "answers per task:",
    )
    rows = [
        [
            check["requester"] if "steps" in check["params"] else policy_name(check),
            *(interval_text(check[side][key], percent) for side in sides),
            *(mean_text(check[side]["answers_per_task"], amount) for side in sides),
        ]
        for check in found["checks"]
    ]
    yield Table(["policy", *(f"{s} {what}" for what in (word, "answers") for s in sides)], rows)
    if found["fits"]:  # Otherwise a warning names the worst miss.
        gap = max(
            abs(c["fitted"][key]["mean"] - c["replayed"][key]["mean"]) for c in found["checks"]
        )
        yield (
            f"The largest difference in {word} is {100 * gap:.1f} percentage points. On tasks "
            "that the crowd was not fitted to, the difference may be larger."
        )
    if found["drawn_share"]:
        yield (
            "Some tasks have fewer answers than others, so the fitted crowd supplied "
            f"{percent(found['drawn_share'])} of the replayed answers. That makes the fit look "
            "better than it is."
        )
    yield from warnings(found)
    if found["written"]:
        yield from ("", f"Wrote {found['written']}")
