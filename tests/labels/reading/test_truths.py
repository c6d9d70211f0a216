"""Files of true labels."""

import pytest

import crowdsim
from label_files import CLEAN_CSV, truths


@pytest.mark.parametrize(
    "text",
    [
        "007,NA\n7,1.0\n7,1\n",
        "picture;verdict\n007;na\n7;1\n",
        "note,truth,task\n,NA,007\n,1,7\n",
        '{"007": "NA", "7": 1}',
    ],
)
def test_truth_files(read, tmp_path, text):
    (tmp_path / "truth").write_text(text)
    assert truths(read(CLEAN_CSV, truth=tmp_path / "truth")) == {"007": "NA", "7": "1"}


@pytest.mark.parametrize(
    ("text", "words"), [("a,1\nb,1\n", "its tasks"), ("007,yes\n7,no\n", "its labels")]
)
def test_a_truth_file_for_other_data_is_refused(read, tmp_path, text, words):
    (tmp_path / "truth").write_text(text)
    with pytest.raises(crowdsim.InputError, match=words):
        read(CLEAN_CSV, truth=tmp_path / "truth")
