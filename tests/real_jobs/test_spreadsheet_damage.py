"""Opening and saving a file in a spreadsheet moves no answer, and loses none."""

import datetime

import openpyxl
import polars as pl
import pytest

import crowdsim
from crowdsim import job as jobs
from crowdsim.real_jobs.spreadsheet_damage import may_be_same
from fake_platform import LABELS, labels, rows_of, write

#: Ids, and what a spreadsheet saves them as: in a CSV file, and in a workbook.
SAVED = {
    "decimals": {
        "1.1": ("1.1", 1.1),
        "1.10": ("1.1", 1.1),
        "1.2": ("1.2", 1.2),
        "1.20": ("1.2", 1.2),
    },
    "commas": {"1.1": ("1,1", 1.1), "1.10": ("1,1", 1.1), "1.25": ("1,25", 1.25)},
    "zeros": {"098": ("98", 98), "98": ("98", 98), "0099": ("99", 99), "100": ("100", 100)},
    "long": {
        "1234567890123456781": ("1.23457E+18", 1.23456789012346e18),
        "1234567890123456782": ("1.23457E+18", 1.23456789012346e18),
    },
    "exponents": {"12E3": ("1.20E+04", 12000), "12000": ("12000", 12000), "+7": ("7", 7)},
    "dates": {
        "1-2": ("02-Jan", datetime.datetime(2026, 1, 2)),
        "2-1": ("01-Feb", datetime.datetime(2026, 2, 1)),
        "2024-03-05": ("3/5/2024", datetime.datetime(2024, 3, 5)),
        "SEPT2": ("2-Sep", datetime.datetime(2026, 9, 2)),
    },
    "formulas": {"=a": ("'=a", "'=a"), "-b": ("-b", "'-b"), "@c": ("'@c", "'@c")},
}


def begun(folder, ids, options=LABELS):
    items = pl.DataFrame({"id": list(ids), "text": [f"-Sentence {n}" for n, _ in enumerate(ids)]})
    settings = {"strategy": "fixed-overlap", "params": {"overlap": 1}, "options": options}
    jobs.start(job := folder / "j", items=items, id="id", **settings)
    return job, rows_of(jobs.next(job)["batch"])


def workbook(path, header, rows):
    book = openpyxl.Workbook()
    for row in (header, *rows):
        book.active.append(list(row))
    book.save(path)
    return path


def saved(path, kind, is_xlsx, rows, column, without=()):
    """The rows after a spreadsheet, each with its label in a further column."""
    ids, out = list(SAVED[kind]), []
    for row in rows:
        number = int(row["text"].split()[-1])
        own = SAVED[kind][ids[number]][is_xlsx]
        row = {**row, "task": own, "id": own, column: LABELS[number % 2]}
        out.append({name: cell for name, cell in row.items() if name not in without})
    return (workbook if is_xlsx else write)(path, out[0], [row.values() for row in out])


@pytest.mark.parametrize("kind", SAVED)
@pytest.mark.parametrize("is_xlsx", [False, True])
@pytest.mark.parametrize("without", [(), ("text",), ("task_key",)])
def test_a_saved_batch_gives_each_task_its_own_answer(tmp_path, kind, is_xlsx, without):
    job, batch = begun(tmp_path, SAVED[kind])
    export = saved(tmp_path / "ann.xlsx", kind, is_xlsx, batch, "label", without)
    assert jobs.next(job, export)["done"]
    assert labels(job) == {task: LABELS[n % 2] for n, task in enumerate(SAVED[kind])}


@pytest.mark.parametrize("kind", SAVED)
def test_a_saved_audit_sheet_gives_each_task_its_own_truth(tmp_path, kind):
    job, batch = begun(tmp_path, SAVED[kind])
    jobs.next(job, saved(tmp_path / "ann.csv", kind, False, batch, "label"))
    checked = saved(tmp_path / "c.xlsx", kind, True, rows_of(jobs.audit(job)["sample"]), "truth")
    found = jobs.audit(job, checked=checked)
    assert (found["checked"], found["wrong"]) == (len(batch), [])


@pytest.mark.parametrize(
    ("kind", "cause"),
    [
        ("decimals", "rewrites numbers"),
        ("commas", "rewrites numbers"),
        ("zeros", "drops their zeros"),
        ("long", "cuts long numbers short"),
        ("dates", "into dates"),
    ],
)
@pytest.mark.parametrize("skip_unknown", [False, True])
def test_ids_that_cannot_be_told_apart_are_refused_with_the_cause(
    tmp_path, kind, cause, skip_unknown
):
    job, _ = begun(tmp_path, SAVED[kind])
    rows = [(own, f"w{n}", "cat") for n, (own, _) in enumerate(SAVED[kind].values())]
    export = write(tmp_path / "e.csv", ("task", "worker", "label"), rows)
    with pytest.raises(crowdsim.InputError, match=f"a spreadsheet .*{cause}") as refusal:
        jobs.next(job, export, skip_unknown=skip_unknown)
    assert "--skip-unknown" not in str(refusal.value)


def test_ids_that_only_one_task_can_have_had_are_read(tmp_path):
    job, _ = begun(tmp_path, ["098", "100", "1.50", "1234567890123456781", "2234567890123456781"])
    rows = [(task, "cat") for task in ("98", "100", "1,5", "1.23457E+18", "2,23457E+18")]
    assert jobs.next(job, write(tmp_path / "ann.csv", ("task", "label"), rows))["done"]


def test_ids_that_were_never_changed_need_no_key(tmp_path):
    job, _ = begun(tmp_path, SAVED["decimals"])
    header, rows = ("task", "label"), [("1.1", "cat"), ("1.2", "cat"), ("1.10", "dog")]
    assert jobs.next(job, write(tmp_path / "ann.csv", header, rows))["new_answers"] == 3
    jobs.next(job, write(tmp_path / "bo.csv", header, rows[:1]), trust_ids=True)
    assert [row["answers"] for row in jobs.labels(job)["labels"]] == [2, 1, 1, 0]


def test_ordinary_ids_get_no_key(tmp_path):
    _, batch = begun(tmp_path, ["1", "20", "t3", "a.jpg", "mark1", "3fa85f64-5717"])
    assert list(batch[0]) == ["task", "answers_wanted", "crowd", "id", "text"]


@pytest.mark.parametrize(
    "spelled",
    [
        {"+1": 1, "-1": -1, "0": 0},
        {"+": "'+", "-": "'-"},
        {"1-2": "02-Jan", "3-5": datetime.datetime(2026, 3, 5), "11-20": "Nov-20"},
        {"true": "WAHR", "false": False},
        {"10%": 0.1, "50%": 0.5},
    ],
)
def test_labels_come_back_as_they_were_meant(tmp_path, spelled):
    job, _ = begun(tmp_path, ids := "abc"[: len(spelled)], list(spelled))
    rows = zip(ids, spelled.values(), strict=True)
    jobs.next(job, workbook(tmp_path / "ann.xlsx", ("task", "label"), rows))
    assert list(labels(job).values()) == list(spelled)


def test_labels_that_a_spreadsheet_merges_are_refused(tmp_path):
    job, _ = begun(tmp_path, "ab", ["+1", "1"])
    with pytest.raises(crowdsim.InputError, match=r"'1' may stand for '\+1', '1'"):
        jobs.next(job, write(tmp_path / "ann.csv", ("task", "label"), [("a", 1), ("b", 1)]))


def test_gold_that_lost_its_zeros_is_no_new_item(tmp_path):
    items = pl.DataFrame({"id": ["098", "099", "100"], "text": ["a", "b", "c"]})
    gold = pl.DataFrame({"id": [98], "text": "a", "truth": "cat"})
    settings = {"id": "id", "strategy": "fixed-overlap", "options": LABELS}
    assert jobs.start(tmp_path / "j", items=items, gold=gold, **settings)["tasks"] == 2


@pytest.mark.parametrize(
    ("ids", "warning"),
    [
        (["a", "b", "Total"], "'Total' looks like a total"),
        (["a", "Subtotal", "b"], "'Subtotal' looks like a total"),
        (["a", "b", "Average"], "'Average' looks like a total"),
        (["1.23457E+18", "b"], "a spreadsheet has cut short"),
    ],
)
def test_a_row_that_looks_like_no_item_is_warned_of(tmp_path, ids, warning):
    with pytest.warns(UserWarning, match=warning):
        begun(tmp_path, ids)


@pytest.mark.parametrize(
    ("ours", "theirs", "is_same"),
    [
        ("Tom & Jerry's\n<b>", "Tom &amp; Jerry&#39;s &lt;b&gt;", True),
        ("café 😀", "café 😀".encode().decode("cp1252"), True),
        ("café 你好", "caf? ??", True),
        ("0.123456789012345678", "0,123456789", True),
        ("2024-03-05", "3/5/2024", True),
        ("a.jpg", "https://example.org/photos/a.jpg", True),
        ("x" * 300 + "y", "x" * 255, True),
        ("Sentence 1.1", "Sentence 1.10", False),
        ("你好吗", "再见了", False),
        ("one/a.jpg", "two/a.jpg", False),
        ("17", "18", False),
        ("s3://bucket/a.jpg", "https://example.org/sign?x=1", True),
        ("<p>Hi <b>you</b></p>", "Hi you", True),
        ("1.jpg", "cars/101.jpg", False),
        ("1.jpg", "/data/upload/3/0a1b2c3d-1.jpg", True),
        ("1.jpg", "https://example.org/truck-1.jpg", False),
        ("s3://bucket/a.jpg", "https://bucket.example.org/a.jpg?signature=1", True),
        ("s3://bucket/a.jpg", "https://example.org/truck.png", False),
        ("img/my cat.jpg", "/data/local-files/?d=img%2Fmy%20cat.jpg", True),
        ("c1", "https://example.org/c1.jpg", True),
        ("2024-03-05", "2024-07-09", False),
        ("3-1", "5-5", False),
        ("😀", "😡", False),
        ("true", "FALSE", False),
    ],
)
def test_a_cell_is_known_again_after_its_travels(ours, theirs, is_same):
    assert may_be_same(ours, theirs) == is_same


def test_a_key_that_contradicts_its_task_is_refused(tmp_path):
    job, _ = begun(tmp_path, ["000", "003"])
    export = write(tmp_path / "ann.csv", ("task", "task_key", "label"), [("000", "id:003", "cat")])
    with pytest.raises(crowdsim.InputError, match="may have slipped"):
        jobs.next(job, export)
