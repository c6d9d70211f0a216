"""Label files that look like something which they are not."""

import json
import random

import pytest

from crowdsim.common.errors import InputError
from label_helpers import advice, triples

PEOPLE = ("al", "bo", "cy")


def said(task, worker, options=("oak", "elm", "ash")):
    rng = random.Random(f"{task} {worker}")
    return options[task % len(options)] if rng.random() < 0.8 else rng.choice(options)


def csv_of(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def wide(header="id,al,bo,cy", extra=lambda task: (), **options):
    return csv_of(
        header, ((t, *(said(t, w, **options) for w in PEOPLE), *extra(t)) for t in range(40))
    )


def long(header="task,worker,label", cells=lambda t, w: [said(t, w)]):
    return csv_of(header, ((t, w, *cells(t, w)) for t in range(40) for w in PEOPLE))


WANTED = [(str(t), w, said(t, w)) for t in range(40) for w in PEOPLE]


def first_advice(read, content):
    with pytest.raises(InputError) as refusal:
        read(content)
    return " ".join(advice(refusal.value)[0])


@pytest.mark.parametrize(
    "options", [("verb", "object", "subject"), ("question", "answer", "other"), ("image", "user")]
)
@pytest.mark.parametrize("first", ["id", "file"])
def test_a_row_of_labels_that_sound_like_names_is_no_header(read, options, first):
    data = read(wide(f"{first},al,bo,cy", options=options))
    assert triples(data) == [(t, w, said(int(t), w, options)) for t, w, _ in WANTED]


def test_a_last_row_is_dropped_only_if_it_holds_figures(read):
    assert triples(read(wide() + "Kappa,0.61,0.55,0.7\n")) == WANTED
    assert triples(read(long() + "count,al,oak\n")) == [*WANTED, ("count", "al", "oak")]


@pytest.mark.parametrize(
    ("name", "truth"),
    [("true_class", True), ("expected", True), ("resolved", False), ("MV", False)],
)
def test_a_column_of_solutions_is_no_worker(read, name, truth):
    content = wide(f"id,al,bo,cy,{name}", lambda task: [("oak", "elm", "ash")[task % 3]])
    flags = "--layout wide --task id --label al,bo,cy" + f" --truth {name}" * truth
    assert first_advice(read, content) == flags


def test_people_may_be_called_gold_or_count(read):
    assert len(triples(read(wide("id,al,Count Basie,Max Gold")))) == 120


def test_two_questions_side_by_side_are_not_four_workers(read):
    rows = ((t, *(said(t + q, w) for q in (0, 1) for w in "AB")) for t in range(40))
    flags = first_advice(read, csv_of("id,A_leaf,B_leaf,A_bark,B_bark", rows))
    assert flags.endswith(("'*_leaf'", "*_leaf", "*_bark"))


@pytest.mark.parametrize("filler", ["NA", "-1", "-"])
def test_what_fills_the_gaps_of_a_matrix_is_pointed_out_and_can_be_dropped(read, filler):
    rows = ((t, *(filler if w == PEOPLE[t % 3] else said(t, w) for w in PEOPLE)) for t in range(40))
    content = csv_of("id,al,bo,cy", rows)
    assert any(f"--missing={filler}" in note for note in read(content, layout="wide").notes)
    data = read(content, missing=filler)
    assert triples(data) == [(t, w, a) for t, w, a in WANTED if w != PEOPLE[int(t) % 3]]
    assert data.left_out == {"marked as missing": 40}


@pytest.mark.parametrize(
    ("options", "flags"),
    [
        (("A>B;B;C", "B;A>B;C", "C;B;A>B"), {}),
        (("0;0", "1;2", "2;1"), {}),
        (("A|B", "B|A", "tie"), {"keep_order": True}),
    ],
)
def test_where_order_matters_it_is_kept(read, options, flags):
    data = read(long(cells=lambda t, w: [said(t, w, options)]), **flags)
    assert [label for *_, label in triples(data)] == [
        said(int(t), w, options) for t, w, _ in WANTED
    ]


def test_a_one_hot_list_is_its_position(read):
    records = [
        {"task": t, "worker": w, "label": [int(a == o) for o in ("oak", "elm", "ash")]}
        for t, w, a in WANTED
    ]
    positions = {"oak": "0", "elm": "1", "ash": "2"}
    assert triples(read(json.dumps(records))) == [(t, w, positions[a]) for t, w, a in WANTED]


@pytest.mark.parametrize("names", [("oak", "elm", "ash"), ("an_oak.on", "an_elm.on", "ash.on")])
def test_mturk_buttons_that_share_no_name_are_one_question(read, names):
    header = "HITId,WorkerId," + ",".join(f"Answer.{name}" for name in names)
    data = read(long(header, lambda t, w: [said(t, w) == o for o in ("oak", "elm", "ash")]))
    assert [(t, w, label[-3:]) for t, w, label in triples(data)] == WANTED


def test_mturk_items_share_their_options(read):
    header = "HITId,WorkerId," + ",".join(f"Answer.q{q}_{n}.on" for q in (1, 2) for n in range(3))
    data = read(
        long(
            header, lambda t, w: [said(t + q, w, (0, 1, 2)) == n for q in (1, 2) for n in range(3)]
        )
    )
    assert (data.options, len(data.task_names)) == (["0", "1", "2"], 80)


@pytest.mark.parametrize("size", [2, 40])
def test_tasks_that_one_column_cannot_tell_apart_get_a_second(read, size):
    rows = ((int(t) // size, t, w, label) for t, w, label in WANTED)
    (note,) = read(csv_of("task,item_id,worker,label", rows)).notes
    assert "--task task,item_id" in note


def test_a_matrix_with_two_columns_of_ids_is_offered(read):
    rows = ((t // 2, "AB"[t % 2], *(said(t, w) for w in PEOPLE)) for t in range(40))
    assert "--task id,model" in first_advice(read, csv_of("id,model,r1,r2,r3", rows))


def test_prodigy_tasks_that_share_an_input_stay_apart(read):
    records = [
        {
            "_input_hash": int(t) // 2,
            "_task_hash": t,
            "_annotator_id": w,
            "accept": [a],
            "answer": "accept",
        }
        for t, w, a in WANTED
    ]
    assert triples(read(json.dumps(records))) == WANTED


def test_lists_by_position(read):
    by_worker = json.dumps({w: [said(t, w) for t in range(40)] for w in PEOPLE})
    assert first_advice(read, by_worker) == "--layout by-worker"
    assert sorted(triples(read(by_worker, layout="by-worker"))) == sorted(WANTED)
    votes = json.dumps([{"id": t, "votes": [t % 9, 9 - t % 9, 1]} for t in range(40)])
    assert len(triples(read(votes, layout="counts"))) == 400


def test_pandas_split_json(read):
    document = {"columns": ["task", "worker", "label"], "index": [0], "data": WANTED}
    assert triples(read(json.dumps(document))) == WANTED


def test_records_by_worker_and_task_get_advice(read):
    document = {w: {f"t{t}": {"label": said(t, w), "time": 3} for t in range(12)} for w in PEOPLE}
    assert "--layout by-worker" in first_advice(read, json.dumps(document))
