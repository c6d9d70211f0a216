"""Several label files read as one, with the crowds and prices that this gives."""

import numpy as np
import pytest

import crowdsim
from crowdsim.labels.reading.reader import read_labels
from label_files import known_workers, write_people_and_models


@pytest.fixture
def files(tmp_path):
    return write_people_and_models(tmp_path)


def test_several_files_are_one_pilot(files, tmp_path):
    (tmp_path / "truth.csv").write_text("1,yes\n2,no\n")
    data = read_labels(files, truth=tmp_path / "truth.csv", prices="alpha=0.01,models=0.002,*=0.05")
    assert known_workers(data) == {
        "ann": ("people", 0.05),
        "bo": ("people", 0.05),
        "alpha": ("alpha", 0.01),
        "beta": ("beta", 0.002),
    }
    assert data.models == ["alpha", "beta"]
    assert (data.vote_counts().tolist(), data.truth.tolist()) == ([[2, 2], [4, 0]], [1, 0])
    assert np.nansum(data.confidence) == pytest.approx(2.15)
    assert read_labels(files, models="none").crowds == []


def test_a_file_for_each_model_and_an_expert_among_the_people(files, tmp_path):
    (tmp_path / "gpt-4.1.csv").write_text("task,label,confidence\n1,yes,0.9\n2,no,0.6\n")
    (tmp_path / "llms.csv").write_text("task,model,label\n1,h,yes\n1,s,no\n2,h,no\n2,s,no\n")
    sources = [files[0], tmp_path / "gpt-4.1.csv", tmp_path / "llms.csv"]
    data = read_labels(sources, prices="ann=0.6,people.csv=0.05,*=0.001")
    assert known_workers(data) == {
        "ann": ("ann", 0.6),
        "bo": ("bo", 0.05),
        **{name: (name, 0.001) for name in ("gpt-4.1", "h", "s")},
    }
    assert data.models == ["gpt-4.1", "h", "s"]


@pytest.mark.parametrize("worker", [None, "annotator"])
def test_files_may_name_their_workers_in_different_ways(tmp_path, worker):
    tables = {
        "crowd": [
            "ticket,annotator,label",
            *(f"t{n // 2},a{n % 3},x{n % 4 // 3}" for n in range(24)),
        ],
        "llms": [
            "ticket,model,label",
            *(f"t{n // 2},gpt-{n % 2},x{n % 5 // 4}" for n in range(24)),
        ],
        "expert": ["ticket,label", *(f"t{n},x{n % 2}" for n in range(12))],
    }
    for name, lines in tables.items():
        (tmp_path / f"{name}.csv").write_text("\n".join(lines))
    files = [tmp_path / f"{name}.csv" for name in tables]
    found = crowdsim.inspect(files, task="ticket", label="label", worker=worker)
    assert (found["answers"], found["tasks"], found["workers"]) == (60, 12, 6)
    with pytest.raises(crowdsim.InputError, match="anotator"):
        crowdsim.inspect(files, task="ticket", label="label", worker="anotator")
    (tmp_path / "expert.csv").write_text("\n".join(["ticket,qq,label", *tables["crowd"][1:]]))
    with pytest.raises(crowdsim.InputError, match=r"expert\.csv"):
        crowdsim.inspect(files, task="ticket", label="label", worker="annotator")
