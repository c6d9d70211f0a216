"""Every layout of labels reads right, or is refused with a command that reads it right."""

import csv
import gzip
import io
import json
import random
import shlex
import zipfile
from collections import Counter

import openpyxl
import pandas as pd
import pytest

import crowdsim
from crowdsim.labels.reading.reader import read_labels
from helpers import ROOT, SHARED, mean, near_rate, needs_shared, only_row, run, trace_scenario
from label_helpers import advice, triples, truths

SAMPLES = ROOT / "tests/labels/reading/samples"
EXPECTED = json.loads((SAMPLES / "expected.json").read_text())


def assert_counts(output, expected):
    found = json.loads(output)
    wanted = {key: value for key, value in expected.items() if key != "flags" and value is not None}
    assert {key: found[key] for key in wanted} == wanted


@pytest.mark.parametrize("name", EXPECTED)
def test_samples_give_their_counts_with_flags_and_without(invoke, name):
    expected = EXPECTED[name]
    assert_counts(invoke("inspect", SAMPLES / name, "--json", *expected["flags"])[1], expected)
    status, output, errors = invoke("inspect", SAMPLES / name, "--json")
    if status:
        assert "The first rows were read as" in errors
        assert advice(errors)[0] == expected["flags"]
    else:
        assert_counts(output, expected)


# One random set of answers, in every layout and container


def random_answers(seed):
    rng = random.Random(seed)
    options = rng.sample(["oak", "elm", "ash", "fir", "yew", "+", "zoë"], rng.randint(2, 5))
    workers = [f"ann{number}" for number in range(rng.randint(4, 9))]
    tasks = [f"{rng.choice(['-', 'q', '0'])}x{number}" for number in range(rng.randint(25, 40))]
    answers = {}
    for task in tasks:
        truth = rng.choice(options)
        answers[task] = {
            worker: truth if rng.random() < 0.7 else rng.choice(options)
            for worker in rng.sample(workers, rng.randint(3, len(workers)))
        }
    return answers, workers, options


def layouts_of(answers, workers, options):
    """By name: the records, and the flags that are fair to ask for."""
    given = [(t, w, label) for t, own in answers.items() for w, label in own.items()]
    text = {task: f"Some words about the leaf called {task}, at length" for task in answers}

    def by_task(fields):
        return [{"id": task, "text": text[task], **fields(own)} for task, own in answers.items()]

    def slots(own):
        pairs = [*own.items(), *[(None, None)] * (len(workers) - len(own))]
        return {
            f"{k}_{n}": v
            for n, pair in enumerate(pairs)
            for k, v in zip(("rater", "label"), pair, strict=True)
        }

    return {
        "long": ([{"task": t, "worker": w, "label": a} for t, w, a in given], {}),
        "long, named": (
            [{"who": w, "what": t, "said": a} for t, w, a in given],
            {"task": "what", "worker": "who", "label": "said"},
        ),
        "wide": (
            by_task(lambda own: {w: own.get(w) for w in workers}),
            {"layout": "wide", "label": "ann*"},
        ),
        "wide, with workers' columns": (by_task(slots), {}),
        "by-worker": (
            [{"rater": w, **{t: own.get(w) for t, own in answers.items()}} for w in workers],
            {"layout": "by-worker"},
        ),
        "one-hot": (
            [{"item": t, "rater": w, **{o: int(o == a) for o in options}} for t, w, a in given],
            {},
        ),
        "counts": (
            by_task(lambda own: {o: [*own.values()].count(o) for o in options}),
            {"layout": "counts", "label": options},
        ),
        "list": (by_task(lambda own: {"votes": list(own.values())}), {}),
        "parallel lists": (by_task(lambda own: {"labels": [*own.values()], "raters": [*own]}), {}),
        "joined lists": (
            by_task(lambda own: {"labels": ";".join(own.values()), "raters": ";".join(own)}),
            {},
        ),
        "mapping": (by_task(lambda own: {"annotations": own}), {}),
        "nested": (
            by_task(lambda own: {"meta": {"said": [*own.values()], "by": [*own]}}),
            {"label": "meta.said", "worker": "meta.by"},
        ),
        "records in records": (
            by_task(lambda own: {"annotations": [{"user": w, "label": a} for w, a in own.items()]}),
            {},
        ),
    }


def rows_of(records, spell=json.dumps):
    def cell(value):
        return (
            spell(value) if isinstance(value, list | dict) else "" if value is None else str(value)
        )

    return [list(records[0]), *([cell(value) for value in one.values()] for one in records)]


def delimited(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def workbook(rows, *merged):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append([cell or None for cell in row])
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(saved)
    return saved.getvalue()


def untidy(records):
    """As a spreadsheet saves it: a title, blank rows, semicolons, a code page."""
    header, *rows = rows_of(records)
    blank = [""] * len(header)
    title = ["Pilot of week 3", *blank[1:]]
    return delimited([title, blank, header, *rows[:5], blank, *rows[5:], blank], ";").encode(
        "cp1252"
    )


def shouted(records):
    header, *rows = rows_of(records)
    roles = ("task", "worker", "label", "id", "text", "rater", "labels", "raters", "votes", "who")
    return delimited([[n.upper() if n in roles else n for n in header], *rows]).encode()


CONTAINERS = {
    "CSV": lambda records: delimited(rows_of(records)).encode(),
    "CSV from pandas": lambda records: pd.DataFrame(records).to_csv().encode(),
    "TSV in UTF-16": lambda records: delimited(rows_of(records, repr), "\t").encode("utf-16"),
    "untidy CSV": untidy,
    "upper-case header": shouted,
    "gzip": lambda records: gzip.compress(delimited(rows_of(records)).encode()),
    "zip": lambda records: zipped(
        {"README.md": "a,b\n1,2", "x/a.csv": delimited(rows_of(records))}
    ),
    "xlsx": lambda records: workbook(rows_of(records)),
    "JSON": lambda records: json.dumps(records).encode(),
    "wrapped JSON": lambda records: json.dumps({"version": 2, "data": records}).encode(),
    "JSON Lines": lambda records: "\n".join(map(json.dumps, records)).encode(),
    "frame": pd.DataFrame,
    "Parquet": lambda records: pd.DataFrame(records).to_parquet(),
}


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("container", CONTAINERS)
def test_random_answers_come_back_from_every_layout(tmp_path, container):
    for seed in range(1 if container == "Parquet" else 6):
        answers, workers, options = random_answers(f"{container} {seed}")
        wanted = sorted((t, w, label) for t, own in answers.items() for w, label in own.items())
        for name, (records, flags) in layouts_of(answers, workers, options).items():
            source = CONTAINERS[container](records)
            if isinstance(source, bytes):
                (tmp_path / "file").write_bytes(source)
                source = tmp_path / "file"
            data = read_labels(source, **flags)
            assert data.is_anonymous == (name in ("counts", "list")), (name, seed)
            if data.is_anonymous:
                assert Counter(one[::2] for one in triples(data)) == Counter(w[::2] for w in wanted)
            else:
                assert sorted(triples(data)) == wanted, (name, seed)


@pytest.mark.parametrize("seed", range(4))
def test_with_no_flags_no_layout_is_misread_and_the_first_advice_is_right(invoke, tmp_path, seed):
    answers, workers, options = random_answers(seed)
    labels = Counter(label for own in answers.values() for label in own.values())
    by_worker = {w: {t: own[w] for t, own in answers.items() if w in own} for w in workers}
    files = {
        name: CONTAINERS["CSV"](records)
        for name, (records, _) in layouts_of(answers, workers, options).items()
    }
    files["by task"], files["by worker"] = (
        json.dumps(one).encode() for one in (answers, by_worker)
    )
    files["no header"] = delimited(
        (w, t, a) for w in workers for t, a in by_worker[w].items()
    ).encode()
    for name, content in files.items():
        (tmp_path / "file").write_bytes(content)
        status, output, errors = invoke("inspect", "file", "--json")
        if status:
            status, output, _ = invoke("inspect", "file", "--json", *advice(errors)[0])
        found = json.loads(output)
        assert (found["tasks"], found["labels"]) == (len(answers), labels), name
        assert found["workers"] == (None if name in ("counts", "list") else len(workers)), name


# Ticked boxes


@pytest.mark.parametrize(
    "cells",
    [
        ("b|a", "a|b", "a"),
        ('["b", "a"]', "['a', 'b']", "['a']"),
        ("['b' 'a']", "['a' 'b']", "['a']"),
        ("b; a", "a;b", "a"),
        ("b, a", "a, b", "a"),
        ('{"choices": ["b", "a"]}', '{"choices": ["a", "b"]}', "a"),
    ],
)
def test_the_order_of_ticked_boxes_never_matters(read, cells):
    text = delimited(
        [("task", "worker", "label", "gold"), *((1, n, c, cells[0]) for n, c in enumerate(cells))]
    )
    data = read(text)
    assert ([label for *_, label in triples(data)], truths(data)) == (
        ["a|b", "a|b", "a"],
        {"1": "a|b"},
    )
    assert "--split-boxes" in data.notes[0]
    split = read(text, split_boxes=True)
    assert [label for task, _, label in triples(split) if task == "1/b"] == ["yes", "yes", "no"]
    assert truths(split) == {"1/a": "yes", "1/b": "yes"}


def test_a_comma_inside_a_label_is_no_box(read):
    data = read('task,worker,label\n1,a,"Yes, surely"\n1,b,"No, never"\n1,c,Yes\n')
    assert (data.options, data.notes) == (["No, never", "Yes", "Yes, surely"], [])


def test_check_boxes_may_all_be_empty(read):
    data = read("id,rater,a,b\n1,x,1,1\n1,y,0,0\n1,z,,\n", layout="one-hot", split_boxes=True)
    assert [label for *_, label in triples(data)] == ["yes", "yes", "no", "no"]


# Anonymous workers


@pytest.fixture
def votes(tmp_path):
    rng = random.Random(1)
    rights = [sum(rng.random() < 0.8 for _ in range(5)) for _ in range(200)]
    rows = [(n, r, 5 - r, "a") if n % 2 else (n, 5 - r, r, "b") for n, r in enumerate(rights)]
    (tmp_path / "votes.csv").write_text(delimited([("id", "a", "b", "gold"), *rows]))
    return tmp_path / "votes.csv", sum(right < 3 for right in rights) / 200, sum(rights) / 1000


def test_nothing_is_learned_about_anonymous_workers(invoke, votes):
    path, majority_error, accuracy = votes
    found = crowdsim.inspect(path, layout="counts")
    assert (found["workers"], found["spammers"], found["copies"]) == (None, [], [])
    assert "anonymous" in invoke("inspect", path, "--layout", "counts")[1]
    labels = crowdsim.aggregate(path, layout="counts")
    assert (labels["method"], labels["error_rate"]) == ("majority", pytest.approx(majority_error))
    fitted = crowdsim.calibrate(path, jobs=1, layout="counts")
    assert len(fitted["scenario"]["workers"]) == 1
    of_three = (1 - accuracy) ** 2 * (1 + 2 * accuracy)
    assert near_rate(mean(fitted["checks"][0]["fitted"], "error_rate"), of_three, 1000)
    assert any("anonymous" in warning for warning in fitted["warnings"])


def test_anonymous_answers_replay_in_full(votes):
    path, majority_error, _ = votes
    trace = {"answers": str(path), "layout": "counts", "label": ["a", "b"]}
    with pytest.warns(UserWarning, match="anonymous"):
        row = only_row(trace_scenario(trace, params={"overlap": 5}))
    assert (mean(row, "answers_per_task"), mean(row, "error_rate")) == (
        5,
        pytest.approx(majority_error),
    )


# The check for sense


def long_file(label_of, tasks=30, workers=4):
    cells = ((f"t{t}", f"w{w}", label_of(t, w)) for t in range(tasks) for w in range(workers))
    return delimited([("task", "worker", "label"), *cells])


def noisy(task, worker):
    return (task + (random.Random(f"{task} {worker}").random() < 0.2)) % 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (long_file(noisy, tasks=4, workers=40), "may be swapped"),
        (long_file(lambda t, w: f"I think that leaf {t % 3} is surely an oak"), "sentences"),
        (long_file(lambda t, w: json.dumps({"x": t % 2, "y": w})), "JSON"),
        (long_file(lambda t, w: t * 10 + w), "nearly all different"),
        (long_file(lambda t, w: random.Random(t * 9 + w).randrange(3), tasks=400), "by chance"),
        (long_file(lambda t, w: t % 2), "nearly always agree"),
        (long_file(noisy, workers=1), "no task has more than one answer"),
        (long_file(noisy).replace("t1,", "1.23457E+18,"), "rounded long ids"),
        (
            long_file(lambda t, w: noisy(t, w) if w else sum(noisy(t, v) for v in (1, 2, 3))),
            "the sum",
        ),
        (
            long_file(
                lambda t, w: noisy(t, w) if w else int(sum(noisy(t, v) for v in (1, 2, 3)) > 1),
                tasks=90,
            ),
            "'w0' always gives the others' majority",
        ),
    ],
    ids=lambda value: value if len(value) < 45 else "",
)
def test_what_makes_no_sense_is_said(read, text, words):
    assert any(words in note for note in read(text).notes)


def test_what_makes_sense_gets_no_note(read):
    assert read(long_file(noisy)).notes == []


def test_a_doubt_names_the_likelier_reading_in_every_command(invoke, tmp_path):
    rows = ((t, w, t % 2, noisy(t, w)) for t in range(40) for w in range(4))
    (tmp_path / "a.csv").write_text(delimited([("task", "worker", "label", "given"), *rows]))
    likelier = "A likelier way to read the file is --task task --worker worker --label given"
    for command in (["inspect"], ["aggregate"], ["calibrate", "-j1"]):
        assert likelier in invoke(*command, "a.csv")[1]
    with pytest.warns(UserWarning, match=likelier):
        run(trace_scenario({"answers": str(tmp_path / "a.csv")}))


def test_counts_and_totals_are_not_taken_for_workers(invoke, tmp_path):
    rng = random.Random(2)
    rows = [[rng.randint(0, 1) for _ in range(3)] for _ in range(40)]
    for number, row in enumerate(rows):
        row[number % 3] += rng.randint(1, 4)
    (tmp_path / "counts").write_text(
        delimited([("id", "a", "b", "c"), *([n, *r] for n, r in enumerate(rows))])
    )
    assert advice(invoke("inspect", "counts")[2])[0][:2] == ["--layout", "counts"]
    rows = [[t, *(noisy(t, w) for w in range(3))] for t in range(40)]
    (tmp_path / "wide").write_text(
        delimited([("id", "al", "bo", "cy", "n"), *([*r, sum(r[1:])] for r in rows)])
    )
    assert advice(invoke("inspect", "wide")[2])[0][-2:] == ["--label", "al,bo,cy"]


@needs_shared
@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("adult.txt", "worker,task,label"),
        ("rte_crowd.txt", "task,worker,label"),
        ("dog_crowd.txt", "task,worker,label"),
        ("sentiment.csv", "worker,task,label,truth,other"),
    ],
)
@pytest.mark.slow
def test_the_order_of_a_headerless_file_is_worked_out(invoke, name, columns):
    path = SHARED / "data" / name
    assert advice(invoke("inspect", path)[2])[0] == ["--columns", columns]
    first, second, *rest = columns.split(",")
    notes = read_labels(path, columns=[second, first, *rest]).notes
    assert any("swapped" in note and f"--columns {columns}" in note for note in notes)
    assert not read_labels(path, columns=columns).notes


def test_a_refusal_keeps_hostile_text_harmless_and_its_advice_works(invoke, tmp_path):
    header = ("it's $(x)", "who, \x1b[2J", "said *")
    (tmp_path / "a b.csv").write_text(
        delimited([header, *csv.reader(long_file(noisy).split()[1:])])
    )
    _, _, errors = invoke("inspect", "a b.csv")
    assert "\x1b" not in errors
    command = next(line for line in errors.splitlines() if line.startswith("  crowdsim"))
    assert "120 answers, 30 tasks, 4 workers" in invoke(*shlex.split(command)[1:])[1]


def test_inspect_shows_answers_as_read(invoke):
    output = invoke("inspect", SAMPLES / "zooniverse.csv")[1]
    assert ["3000", "r1", "OAK"] in [line.split() for line in output.splitlines()]


# Spreadsheets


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


def test_a_sheet_for_each_worker(invoke, tmp_path):
    book = openpyxl.Workbook()
    for worker, name in enumerate(("al", "bo", "cy")):
        sheet = book.create_sheet(name)
        for row in [("item", "label"), *((f"t{t}", noisy(t, worker)) for t in range(20))]:
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    flags = advice(invoke("inspect", "a.xlsx")[2])[0]
    assert "60 answers, 20 tasks, 3 workers" in invoke("inspect", "a.xlsx", *flags)[1]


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
