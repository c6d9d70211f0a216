"""Every layout of labels reads right, or is refused with a command that reads it right."""

import gzip
import io
import json
import random
import zipfile
from collections import Counter

import pandas as pd
import pytest

from crowdsim.labels.reading.reader import read_labels
from helpers import (
    ROOT,
)
from label_files import (
    TREE_ANSWERS,
    TREE_WORKERS,
    delimited,
    first_suggestion,
    suggested_flags,
    tree_label,
    triples,
    workbook,
)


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
        assert suggested_flags(errors)[0] == expected["flags"]
    else:
        assert_counts(output, expected)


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


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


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
            status, output, _ = invoke("inspect", "file", "--json", *suggested_flags(errors)[0])
        found = json.loads(output)
        assert (found["tasks"], found["labels"]) == (len(answers), labels), name
        assert found["workers"] == (None if name in ("counts", "list") else len(workers)), name


def test_inspect_shows_answers_as_read(invoke):
    output = invoke("inspect", SAMPLES / "zooniverse.csv")[1]
    assert ["3000", "r1", "OAK"] in [line.split() for line in output.splitlines()]


def test_lists_by_position(read):
    by_worker = json.dumps({w: [tree_label(t, w) for t in range(40)] for w in TREE_WORKERS})
    assert first_suggestion(read, by_worker) == "--layout by-worker"
    assert sorted(triples(read(by_worker, layout="by-worker"))) == sorted(TREE_ANSWERS)
    votes = json.dumps([{"id": t, "votes": [t % 9, 9 - t % 9, 1]} for t in range(40)])
    assert len(triples(read(votes, layout="counts"))) == 400
