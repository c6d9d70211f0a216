"""The exports of labelling tools, shaped as each tool's own docs or source write them."""

import io
import json
import zipfile

import pandas as pd
import pytest

import crowdsim
from crowdsim.labels.reading.reader import read_labels
from label_helpers import advice, triples, truths

GIVEN = [("1", "al", "oak"), ("1", "bo", "elm"), ("2", "al", "elm")]


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def as_csv(records):
    cells = [
        {k: json.dumps(v) if isinstance(v, list | dict) else v for k, v in r.items()}
        for r in records
    ]
    return pd.DataFrame(cells).to_csv(index=False)


@pytest.fixture(params=["zip", "folder"])
def read_files(request, tmp_path):
    def call(files, **options):
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for name, content in files.items():
                archive.writestr(name, content)
        if request.param == "zip":
            (tmp_path / "export").write_bytes(packed.getvalue())
        else:
            zipfile.ZipFile(packed).extractall(tmp_path / "export")
        return read_labels(tmp_path / "export", **options)

    return call


def prodigy(task, worker, **fields):
    return {"text": "x", "_input_hash": int(task), "_task_hash": 9, "_session_id": worker, **fields}


def test_prodigy(read):
    chosen = [prodigy(t, w, accept=[label], answer="accept") for t, w, label in GIVEN]
    others = [prodigy(2, "bo", accept=["oak"], answer=answer) for answer in ("ignore", "reject")]
    data = read(lines(chosen + others))
    assert (data.format, triples(data), data.left_out) == (
        "Prodigy",
        GIVEN,
        {"skipped": 1, "rejected": 1},
    )

    binary = [
        prodigy(1, w, label=label, answer=a)
        for w, label, a in (("al", "A", "accept"), ("bo", "A", "reject"), ("al", "B", "reject"))
    ]
    assert triples(read(lines(binary))) == [
        ("1 | A", "al", "accept"),
        ("1 | A", "bo", "reject"),
        ("1 | B", "al", "reject"),
    ]

    versions = [
        {"accept": ["oak"], "answer": "accept", "sessions": ["al", "cy"]},
        {"accept": ["elm"], "answer": "accept", "sessions": ["bo"]},
    ]
    review = [prodigy(1, None, accept=["oak"], answer="accept", versions=versions)]
    assert sorted(triples(read(json.dumps(review)))) == [*GIVEN[:2], ("1", "cy", "oak")]


def classification(subject, user, annotations, **fields):
    times = {"started_at": "2020-01-01T10:00:00.000Z", "finished_at": "2020-01-01T10:00:09.000Z"}
    return {
        "classification_id": 1,
        "user_name": user,
        "workflow_id": 61,
        "gold_standard": "",
        "metadata": times,
        "annotations": annotations,
        "subject_ids": subject,
        **fields,
    }


@pytest.mark.parametrize(
    "annotation",
    [
        lambda label: {"task": "T0", "task_label": "Q?", "value": label},
        lambda label: {"task": "T0", "value": [label]},
        lambda label: {
            "task": "T0",
            "value": [{"select_label": "Q", "value": "a1", "label": label}],
        },
        lambda label: {"task": "T4", "value": [{"task": "T0", "value": label}]},
    ],
)
def test_zooniverse(read, annotation):
    drawing = {"task": "T1", "value": [{"x": 1, "y": 2}]}
    rows = [classification(t, w, [annotation(label), drawing]) for t, w, label in GIVEN]
    data = read(as_csv([*rows, classification(2, "cy", [annotation("oak")], gold_standard="true")]))
    assert (triples(data), truths(data), data.seconds.tolist()) == (GIVEN, {"2": "oak"}, [9] * 3)


def test_several_questions_are_asked_about(read):
    rows = [
        classification(t, w, [{"task": "T0", "value": a}, {"task": "T1", "value": w}])
        for t, w, a in GIVEN
    ]
    with pytest.raises(crowdsim.InputError) as refusal:
        read(as_csv(rows))
    assert advice(refusal.value) == [["--label", "T0"], ["--label", "T1"]]


RESPONSES = {
    "1": [("al", "oak", "submitted"), ("bo", "elm", "submitted")],
    "2": [("al", "elm", "submitted"), ("bo", "oak", "discarded")],
    "3": [],
}


def test_argilla(read, read_files, tmp_path):
    flat = [
        {
            "id": task,
            "status": "completed",
            "tree.responses": [value for _, value, _ in own] or None,
            "tree.responses.users": [user for user, _, _ in own] or None,
            "tree.responses.status": [status for _, _, status in own] or None,
            "tree.suggestion": "ash",
        }
        for task, own in RESPONSES.items()
    ]
    first = [
        {
            "external_id": None,
            "tree": [dict(zip(("user_id", "value", "status"), r, strict=True)) for r in own],
        }
        for own in RESPONSES.values()
    ]
    for content in (lines(flat), as_csv(flat), pd.DataFrame(flat).to_parquet(), lines(first)):
        data = read(content)
        assert (data.format, triples(data), data.left_out["skipped"]) == ("Argilla", GIVEN, 1)
    assert len(read(lines(flat), label="tree.responses", worker="tree.responses.users").task) == 4

    nested = [
        {
            "id": task,
            "fields": {"text": "x"},
            "responses": {
                "tree": [{"value": v, "user_id": u} for u, v, s in own if s == "submitted"]
            },
        }
        for task, own in RESPONSES.items()
    ]
    data = read_files({"records.json": json.dumps(nested), ".argilla/settings.json": "{}"})
    assert triples(data) == GIVEN
    assert "drafts" in data.notes[0]


def test_doccano(read_files):
    def example(number, *labels):
        return {"id": number, "text": f"leaf {number}", "label": list(labels), "Comments": []}

    files = {
        "al.jsonl": lines([example(1, "oak"), example(2, "elm")]),
        "bo.jsonl": lines([example(1, "elm"), example(2)]),
    }
    data = read_files(files)
    assert (data.format, sorted(triples(data))) == ("doccano", GIVEN)


def test_doccano_csv_joins_boxes_with_a_hash(read_files):
    files = {
        "al.csv": "id,data,label\n1,x,A#B\n",
        "bo.csv": "id,data,label\n1,x,B#A\n",
        "unknown.csv": "id,data,label\n2,y,\n",
    }
    assert triples(read_files(files)) == [("1", "al", "A|B"), ("1", "bo", "A|B")]


def test_a_broken_file_among_the_workers_is_not_passed_over(read_files):
    good = lines([{"id": 1, "text": "x", "label": ["a"], "Comments": []}] * 2)
    with pytest.raises(crowdsim.InputError, match=r"bo\.jsonl: line 2"):
        read_files({"al.jsonl": good, "bo.jsonl": good[:-9]})


def test_other_files_in_one_zip_are_not_joined_unasked(read_files):
    files = {
        "a.csv": "task,worker,label\n1,al,oak\n1,bo,elm\n",
        "b.csv": "task,worker,label\n2,al,elm\n",
    }
    with pytest.raises(crowdsim.InputError, match="--sheet"):
        read_files(files)
    assert triples(read_files(files, sheet="*.csv")) == GIVEN
    assert triples(read_files(files, sheet="b.csv")) == GIVEN[2:]


def potato_line(task, label, **fields):
    times = {"time_string": "Time spent: 0d 0h 1m 5s "}
    chosen = {"tree": {label: "1"}, "why": {"text_box": "because"}}
    return {"id": task, "label_annotations": chosen, "behavioral_data": times, **fields}


def test_potato_folders(read_files):
    files = {
        f"out/{user}/annotated_instances.jsonl": lines(
            potato_line(t, a) for t, w, a in GIVEN if w == user
        )
        for user in ("al", "bo")
    }
    files["out/annotated_instances.jsonl"] = lines(potato_line(t, a) for t, _, a in GIVEN)
    data = read_files(files)
    assert (data.format, sorted(triples(data)), set(data.seconds)) == ("Potato", GIVEN, {65})


def test_potato_states(read_files):
    def state(user):
        own = {t: [[{"schema": "tree", "name": a}, a]] for t, w, a in GIVEN if w == user}
        return json.dumps(
            {
                "user_id": user,
                "instance_id_ordering": ["1", "2"],
                "instance_id_to_label_to_value": own,
            }
        )

    assert (
        sorted(triples(read_files({f"{u}/user_state.json": state(u) for u in ("al", "bo")})))
        == GIVEN
    )


@pytest.mark.parametrize(
    "text",
    [
        "user,instance_id,displayed_text,tree:::oak,tree:::elm\nal,1,x,1,\nbo,1,x,,2\nal,2,y,,2\n",
        "instance_id,user_id,tree.oak,tree.elm\n1,al,oak,\n1,bo,,elm\n2,al,,elm\n",
        lines(
            {"instance_id": t, "user_id": w, "labels": {"tree": {a: a}}, "spans": {}}
            for t, w, a in GIVEN
        ),
        lines(potato_line(None, a, instance_id=t, user_id=w) for t, w, a in GIVEN),
    ],
)
def test_potato_tables(read, text):
    assert triples(read(text)) == GIVEN


def content(label):
    return {"crowd-image-classifier": {"label": label}}


def test_sagemaker(read, read_files):
    def responses(task):
        own = [
            {"workerId": w, "answerContent": content(a), "timeSpentInSeconds": 4.5}
            for t, w, a in GIVEN
            if t == task
        ]
        return json.dumps({"answers": own})

    requests = [
        {
            "datasetObjectId": task,
            "annotations": [
                {"workerId": w, "annotationData": {"content": json.dumps(content(a))}}
                for t, w, a in GIVEN
                if t == task
            ],
        }
        for task in "12"
    ]
    manifest = lines(
        [
            {
                "source-ref": "s3://a",
                "pet": 0,
                "pet-metadata": {"type": "groundtruth/image-classification"},
            }
        ]
        * 2
    )
    files = {
        f"annotations/worker-response/iteration-1/{t}/2021-03-08_23.json": responses(t)
        for t in "12"
    }
    files["annotations/consolidation-request/iteration-1/a.json"] = json.dumps(requests)
    files["manifests/output/output.manifest"] = manifest
    data = read_files(files)
    assert (triples(data), set(data.seconds)) == (GIVEN, {4.5})
    assert triples(read(json.dumps(requests))) == GIVEN
    with pytest.raises(crowdsim.InputError, match="worker-response"):
        read(manifest)


def test_mturk_with_several_groups_of_buttons(read):
    head = "HITId,WorkerId,Answer.q1.a,Answer.q1.b,Answer.q2.a,Answer.q2.b\n"
    assert triples(read(head + "h,w,true,false,false,true\n")) == [
        ("h/Answer.q1", "w", "a"),
        ("h/Answer.q2", "w", "b"),
    ]
    boxes = read("HITId,WorkerId,Answer.cat.on,Answer.dog.on\nh,w,true,true\nh,v,false,true\n")
    assert [label for *_, label in triples(boxes)] == ["cat|dog", "dog"]
