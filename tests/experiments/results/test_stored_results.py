"""Opening a results folder again."""

import pytest

import crowdsim
from experiment_helpers import awkward_results


def test_a_newer_format_is_refused_plainly(tmp_path):
    folder = awkward_results(tmp_path)
    summary = folder / "summary.json"
    summary.write_text(summary.read_text().replace('"format": 1', '"format": 99'))
    with pytest.raises(crowdsim.InputError, match="needs a newer crowdsim"):
        crowdsim.load(folder)
