"""The formats that a table may come in, as people save them."""

import gzip
import json

import openpyxl
import pandas as pd
import polars as pl
import pytest

import crowdsim
from crowdsim.labels.reading.reader import read_labels
from label_files import CLEAN_CSV, CLEAN_ROWS, TREE_ANSWERS, delimited, triples, workbook

RECORDS = [dict(zip(("task", "worker", "label"), row, strict=True)) for row in CLEAN_ROWS]


FORMS = {
    "byte-order mark": CLEAN_CSV.encode("utf-8-sig"),
    "UTF-16": CLEAN_CSV.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN_CSV.encode("utf-16-le"),
    "Windows-1252": CLEAN_CSV.replace("\n", "\r\n").encode("cp1252"),
    "a stray byte": b"caf\xe9\n" + CLEAN_CSV.encode(),
    "old Mac lines": CLEAN_CSV.replace("\n", "\r"),
    "semicolons": CLEAN_CSV.replace(",", ";"),
    "Excel's hint": "sep=;\n" + CLEAN_CSV.replace(",", ";"),
    "header case": CLEAN_CSV.replace("task,worker,label", "Task ID,WORKER_ID,Label"),
    "stray spaces": CLEAN_CSV.replace(",", " ,\u00a0").replace("\n", " \n"),
    "blank rows": "\n,,\n" + CLEAN_CSV.replace("\n", "\n\n,,\n"),
    "title": "Pilot, week 1\n\n" + CLEAN_CSV,
    "floats": CLEAN_CSV.replace("7,bo,1\n7", "7,bo,1.0\n7"),
    "decimal comma": CLEAN_CSV.replace(",", ";").replace(";1\n", ";1,0\n"),
    "index column": "".join(f"{n or ''},{line}\n" for n, line in enumerate(CLEAN_CSV.splitlines())),
    "header repeated": CLEAN_CSV + "task,worker,label\n",
    "gzip": gzip.compress(CLEAN_CSV.encode()),
    "JSON": json.dumps(RECORDS, indent=1),
    "JSON Lines": "".join(json.dumps(record) + "\r\n" for record in RECORDS),
    "peerannot": json.dumps({"007": {"zoë": "NA", "bo": 1}, "7": {"zoë": "None", "bo": 1.0}}),
}


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("form", FORMS)
def test_resaved_forms_read_as_the_clean_file(read, form):
    assert triples(read(FORMS[form])) == CLEAN_ROWS


def test_parquet_workbooks_and_frames(tmp_path):
    frame = pl.DataFrame(RECORDS)
    frame.write_parquet(tmp_path / "a.parquet")
    book = openpyxl.Workbook()
    for row in [["Pilot"], [], ["task", "worker", "label"], *CLEAN_ROWS[:3], (7, "bo", 1.0)]:
        book.active.append(row)
    book.create_sheet("notes").append(["remember to pay"])
    book.save(tmp_path / "a.xlsx")
    for source in (
        frame,
        pd.DataFrame(RECORDS).set_index("task"),
        tmp_path / "a.parquet",
        tmp_path / "a.xlsx",
    ):
        assert triples(read_labels(source)) == CLEAN_ROWS
    book.copy_worksheet(book.active)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(crowdsim.InputError, match="--sheet"):
        read_labels(tmp_path / "a.xlsx")
    assert triples(read_labels(tmp_path / "a.xlsx", sheet="Sheet")) == CLEAN_ROWS


def test_merged_cells_and_errors_in_a_workbook(read):
    rows = [
        ("task", "worker", "label"),
        ("t1", "a", "x"),
        ("", "b", "#REF!"),
        ("", "c", "y"),
        ("t2", "a", "#N/A"),
        ("", "b", "x"),
    ]
    wanted = [("t1", "a", "x"), ("t1", "c", "y"), ("t2", "b", "x")]
    for content in (workbook(rows, "A2:A4", "A5:A6"), delimited(rows)):
        data = read(content)
        assert triples(data) == wanted
        assert any("are read as empty, in 2 cells" in note for note in data.notes)
    many = [rows[0], *((f"t{n}", "a", "x") for n in range(9)), ("", "b", "y")]
    assert triples(read(workbook(many, "A10:A11")))[-1] == ("t8", "b", "y")
    assert read(workbook(many)).left_out == {"no task": 1}


def test_pandas_split_json(read):
    document = {"columns": ["task", "worker", "label"], "index": [0], "data": TREE_ANSWERS}
    assert triples(read(json.dumps(document))) == TREE_ANSWERS
