"""The reader: real exports, each platform's quirks, and files as people save them."""

import gzip
import json
import math

import openpyxl
import pandas as pd
import polars as pl
import pytest

import crowdsim
from crowdsim.labels.reading.reader import read_labels
from helpers import SHARED, mean, needs_shared, only_row, trace_scenario, write_scenario
from label_helpers import triples, truths

ROWS = [("007", "zoë", "NA"), ("007", "bo", "1"), ("7", "zoë", "None"), ("7", "bo", "1")]
CLEAN = "task,worker,label\n" + "".join(",".join(row) + "\n" for row in ROWS)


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


RECORDS = [dict(zip(("task", "worker", "label"), row, strict=True)) for row in ROWS]
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "Windows-1252": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "a stray byte": b"caf\xe9\n" + CLEAN.encode(),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "Excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "header case": CLEAN.replace("task,worker,label", "Task ID,WORKER_ID,Label"),
    "stray spaces": CLEAN.replace(",", " ,\u00a0").replace("\n", " \n"),
    "blank rows": "\n,,\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "title": "Pilot, week 1\n\n" + CLEAN,
    "floats": CLEAN.replace("7,bo,1\n7", "7,bo,1.0\n7"),
    "decimal comma": CLEAN.replace(",", ";").replace(";1\n", ";1,0\n"),
    "index column": "".join(f"{n or ''},{line}\n" for n, line in enumerate(CLEAN.splitlines())),
    "header repeated": CLEAN + "task,worker,label\n",
    "gzip": gzip.compress(CLEAN.encode()),
    "JSON": json.dumps(RECORDS, indent=1),
    "JSON Lines": "".join(json.dumps(record) + "\r\n" for record in RECORDS),
    "peerannot": json.dumps({"007": {"zoë": "NA", "bo": 1}, "7": {"zoë": "None", "bo": 1.0}}),
}


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("form", FORMS)
def test_resaved_forms_read_as_the_clean_file(read, form):
    assert triples(read(FORMS[form])) == ROWS


def test_parquet_workbooks_and_frames(tmp_path):
    frame = pl.DataFrame(RECORDS)
    frame.write_parquet(tmp_path / "a.parquet")
    book = openpyxl.Workbook()
    for row in [["Pilot"], [], ["task", "worker", "label"], *ROWS[:3], (7, "bo", 1.0)]:
        book.active.append(row)
    book.create_sheet("notes").append(["remember to pay"])
    book.save(tmp_path / "a.xlsx")
    for source in (
        frame,
        pd.DataFrame(RECORDS).set_index("task"),
        tmp_path / "a.parquet",
        tmp_path / "a.xlsx",
    ):
        assert triples(read_labels(source)) == ROWS
    book.copy_worksheet(book.active)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(crowdsim.InputError, match="--sheet"):
        read_labels(tmp_path / "a.xlsx")
    assert triples(read_labels(tmp_path / "a.xlsx", sheet="Sheet")) == ROWS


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


def test_mturk_quirks(read):
    head = "HITId,WorkerId,AssignmentStatus,WorkTimeInSeconds,"
    items = read(head + "Answer.Q0,Answer.Q1,Approve,Reject\nh,w,Submitted,30,a,b\n")
    assert triples(items) == [("h/Answer.Q0", "w", "a"), ("h/Answer.Q1", "w", "b")]
    assert items.seconds.tolist() == [15, 15]
    for packed in ('[{""kind"":{""label"":""cat""}}]', '[{""kind"":{""cat"":true,""dog"":false}}]'):
        assert triples(read(f'{head}Answer.taskAnswers\nh,w,Approved,9,"{packed}"\n')) == [
            ("h", "w", "cat")
        ]


def test_toloka_without_task_ids_and_with_page_times(read):
    head = "INPUT:a\tOUTPUT:r\tGOLDEN:r\tASSIGNMENT:assignment_id\t"
    head += "ASSIGNMENT:worker_id\tASSIGNMENT:started\tASSIGNMENT:submitted\n"
    tail = "\tpage\tw\t2024-02-04T20:00:00\t2024-02-04T20:01:00.000\n"
    long_cell = '"' + "x" * 200_000 + '\nmore"'
    data = read(f"{head}{long_cell}\t1\t0{tail}other\t0\t{tail}")
    assert (len(data.task_names), data.seconds.tolist(), data.truth.tolist()) == (
        2,
        [30, 30],
        [0, -1],
    )


def test_label_studio_quirks(read):
    def annotation(who, choice, **more):
        result = [{"from_name": "pet", "type": "choices", "value": {"choices": [choice]}}]
        return {"completed_by": who, "result": result, "lead_time": 4.5, **more}

    made = [
        annotation({"id": 1}, "cat"),
        annotation(2, "dog", was_cancelled=True),
        annotation(3, "cat", ground_truth=True),
    ]
    data = read(json.dumps([{"id": 5, "annotations": made}]))
    assert (triples(data), truths(data)) == ([("5", "1", "cat")], {"5": "cat"})
    assert data.left_out == {"skipped": 1, "marked as ground truth": 1}


def test_crowdflower_gold_with_several_answers_is_not_a_truth(read):
    data = read('_unit_id,_worker_id,pet,pet_gold\n1,w,cat,cat\n2,w,dog,"cat\ndog"\n')
    assert truths(data) == {"1": "cat"}
    assert "conflicting true labels" in data.notes[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "item,ann,bo\nx,1,\ny,0,0\nz,1,1\n",
            [
                ("x", "ann", "1"),
                ("y", "ann", "0"),
                ("y", "bo", "0"),
                ("z", "ann", "1"),
                ("z", "bo", "1"),
            ],
        ),
        (
            "Raters,Raters,\nann,bo,item\n1,1,x\n0,0,y\n1,1,Total\n",
            [("x", "ann", "1"), ("x", "bo", "1"), ("y", "ann", "0"), ("y", "bo", "0")],
        ),
        ("1,,1\n,0,0\n", [("1", "1", "1"), ("1", "3", "1"), ("2", "2", "0"), ("2", "3", "0")]),
    ],
)
def test_wide_matrices(read, text, expected):
    assert triples(read(text)) == expected


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("1,1,1\n1,2,2\n2,1,2\n2,2,1\n", {}, "--columns task,worker,label"),
        ("what,who,said\n1,a,x\n1,b,x\n", {}, "--task, --worker and --label"),
        ("task,worker,label,answer\n1,a,x,y\n", {}, "'label', 'answer'; choose with --label"),
        ("task,worker,label,label\n1,a,x,y\n", {"label": "label"}, "2 columns are called"),
        (CLEAN, {"label": "lable"}, "did you mean 'label'"),
        (CLEAN, {"truth": "absent.csv"}, "neither a file nor"),
        (CLEAN, {"label": "worker", "worker": "worker"}, "different columns"),
        (CLEAN + "8,bo,a,b\n", {}, "line 6: has 4 cells"),
        (CLEAN + '8,bo,"a\n9,bo,b\n', {}, "line 6: a quote"),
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
    assert truths(read(CLEAN, truth=tmp_path / "truth")) == {"007": "NA", "7": "1"}


@pytest.mark.parametrize(
    ("text", "words"), [("a,1\nb,1\n", "its tasks"), ("007,yes\n7,no\n", "its labels")]
)
def test_a_truth_file_for_other_data_is_refused(read, tmp_path, text, words):
    (tmp_path / "truth").write_text(text)
    with pytest.raises(crowdsim.InputError, match=words):
        read(CLEAN, truth=tmp_path / "truth")


def test_a_trace_names_columns_uses_work_times_and_reports_what_it_left_out(tmp_path):
    (tmp_path / "a.csv").write_text(
        "what,who,said,really,seconds\n1,a,x,y,40\n1,a,y,y,1\n2,a,y,y,2\n"
    )
    trace = {
        "answers": "a.csv",
        "task": "what",
        "worker": "who",
        "label": "said",
        "truth": "really",
    }
    with pytest.warns(UserWarning, match="1 repeated pair"):
        row = only_row(write_scenario(tmp_path, trace_scenario(trace)))
    assert mean(row, "error_rate") == 0.5
    assert math.isclose(mean(row, "duration"), 42)
