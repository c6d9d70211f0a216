"""The reader as a whole: real files, what it leaves out or merges, and what it refuses."""

import json

import pytest

import crowdsim
from crowdsim.labels.reading.reader import read_labels
from helpers import SHARED, needs_shared, run, trace_scenario
from label_files import CLEAN_CSV, triples, truths


@needs_shared
@pytest.mark.parametrize(
    ("name", "options", "counts"),
    [
        ("rte_crowd.txt", {"columns": "task,worker,label"}, (8000, 800, 164)),
        ("dog_crowd.txt", {"columns": "task,worker,label"}, (8070, 807, 109)),
        ("adult.txt", {"columns": "worker,task,label"}, (35_323, 496, 338)),
        ("sentiment.csv", {"columns": "worker,task,label,truth,seconds"}, (10_000, 500, 143)),
        ("exports/mturk.csv", {}, (900, 90, 24)),
        ("exports/toloka.tsv", {}, (2555, 713, 132)),
        ("exports/label-studio.csv", {"label": "is-review-bombing"}, (630, 370, 27)),
        ("exports/label-studio.json", {"label": "is-review-bombing"}, (390, 200, 22)),
        ("exports/crowdflower.csv", {"label": "verify_relationship"}, (1480, 186, 75)),
        ("exports/snow-rte.tsv", {}, (8000, 800, 164)),
        ("exports/wide.csv", {}, (8000, 800, 164)),
        ("exports/peerannot.json", {}, (27, 13, 3)),
    ],
)
def test_real_files(name, options, counts):
    found = crowdsim.inspect(SHARED / "data" / name, **options)
    assert (found["answers"], found["tasks"], found["workers"]) == counts


def test_letter_case_is_merged_and_said_unless_the_ids_plainly_differ(read):
    data = read("task,worker,label\n1,ann,yes\n2,Ann,Yes\n3,ann,yes\n")
    assert (data.worker_names, data.options, len(data.notes)) == (["ann"], ["yes"], 2)
    assert read("task,worker,label\n1,a,x\n1,A,x\n").worker_names == ["a", "A"]
    assert read("task,worker,label\n1,a,x\n2,a,X\n", keep_case=True).options == ["x", "X"]


def test_every_row_left_out_is_counted(read):
    data = read(
        "task,worker,label,status\n1,a,x,\n1,a,y,\n1,b,,\n1,c,y,Rejected\n1,,y,\n2,a,,expired\n"
    )
    assert triples(data) == [("1", "a", "x")]
    assert data.left_out == {
        "repeated pair": 1,
        "no label": 1,
        "rejected": 1,
        "no worker": 1,
        "expired": 1,
    }
    assert data.expired.tolist() == [1]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("1,1,1\n1,2,2\n2,1,2\n2,2,1\n", {}, "--columns task,worker,label"),
        ("what,who,said\n1,a,x\n1,b,x\n", {}, "--task, --worker and --label"),
        ("task,worker,label,answer\n1,a,x,y\n", {}, "'label', 'answer'; choose with --label"),
        ("task,worker,label,label\n1,a,x,y\n", {"label": "label"}, "2 columns are called"),
        (CLEAN_CSV, {"label": "lable"}, "did you mean 'label'"),
        (CLEAN_CSV, {"truth": "absent.csv"}, "neither a file nor"),
        (CLEAN_CSV, {"label": "worker", "worker": "worker"}, "different columns"),
        (CLEAN_CSV + "8,bo,a,b\n", {}, "line 6: has 4 cells"),
        (CLEAN_CSV + '8,bo,"a\n9,bo,b\n', {}, "line 6: a quote"),
        ("task,worker,label\n", {}, "holds no answers"),
        ("", {}, "is empty"),
        ('[{"task": 1,]', {}, "not valid JSON"),
        (b"PK\x03\x04junk", {}, "xlsx"),
        (b"PAR1junk", {}, "Parquet"),
    ],
)
def test_what_cannot_be_known_is_refused_with_the_way_out(read, text, options, words):
    with pytest.raises(crowdsim.InputError, match=words):
        read(text, **options)


def test_crowdsim_reads_its_own_csv_back(tmp_path, read):
    rows = [("-a", "@b", "+"), ("-a", "'=c", "-"), ("=1", "@b", "+")]
    (tmp_path / "a.json").write_text(
        json.dumps([dict(zip(("task", "worker", "label"), r, strict=True)) for r in rows])
    )
    folder = run(trace_scenario({"answers": str(tmp_path / "a.json")}), out=tmp_path / "out").folder
    crowdsim.export(folder, format="csv")
    assert sorted(triples(read_labels(folder / "export/assignments.csv"))) == sorted(rows)
    crowdsim.aggregate(tmp_path / "a.json", out=tmp_path / "labels.csv")
    assert truths(read_labels(tmp_path / "a.json", truth=tmp_path / "labels.csv"))["=1"] == "+"
