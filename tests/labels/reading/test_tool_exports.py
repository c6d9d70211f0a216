"""The exports of labelling tools, shaped as each tool's own docs or source write them."""

import io
import json
import zipfile

import pandas as pd
import pytest

import crowdsim
from crowdsim.labels.reading.reader import read_labels
from label_files import (
    TREE_ANSWERS,
    long_trees,
    suggested_flags,
    tree_label,
    triples,
    truths,
)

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
    assert suggested_flags(refusal.value) == [["--label", "T0"], ["--label", "T1"]]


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


@pytest.mark.parametrize("names", [("oak", "elm", "ash"), ("an_oak.on", "an_elm.on", "ash.on")])
def test_mturk_buttons_that_share_no_name_are_one_question(read, names):
    header = "HITId,WorkerId," + ",".join(f"Answer.{name}" for name in names)
    data = read(
        long_trees(header, lambda t, w: [tree_label(t, w) == o for o in ("oak", "elm", "ash")])
    )
    assert [(t, w, label[-3:]) for t, w, label in triples(data)] == TREE_ANSWERS


def test_mturk_items_share_their_options(read):
    header = "HITId,WorkerId," + ",".join(f"Answer.q{q}_{n}.on" for q in (1, 2) for n in range(3))
    data = read(
        long_trees(
            header,
            lambda t, w: [tree_label(t + q, w, (0, 1, 2)) == n for q in (1, 2) for n in range(3)],
        )
    )
    assert (data.options, len(data.task_names)) == (["0", "1", "2"], 80)


def test_prodigy_tasks_that_share_an_input_stay_apart(read):
    records = [
        {
            "_input_hash": int(t) // 2,
            "_task_hash": t,
            "_annotator_id": w,
            "accept": [a],
            "answer": "accept",
        }
        for t, w, a in TREE_ANSWERS
    ]
    assert triples(read(json.dumps(records))) == TREE_ANSWERS
