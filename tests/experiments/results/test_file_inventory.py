"""crowdsim replaces and deletes only what it wrote, and never one of its inputs."""

import json
import shutil

import pytest

import crowdsim
from helpers import ROOT, run, scenario, trace_scenario, write_scenario

PILOT = "task,worker,label\n" + "".join(f"t{t},w{w},{t % 2}\n" for t in range(9) for w in range(3))
THEIRS = {
    "labels/my-pilot.csv": PILOT,
    "labels/0000-it-r000-checked.csv": "requester,task,label\n",
    "charts/figure.svg": "<svg/>",
    "search/notes.txt": "notes",
    "runs/plan.json": '{"format": 1}',
    "events/party.jsonl": "{}\n",
    "worst/case.toml": "",
    "export/tasks.csv": "my,own\n",
    ".partial/draft": "draft",
    ".lock": "mine",
}
SEARCH = ("--attack", "spammer", "--share", 0.3, "--search", "--search-runs", 2)
QUICK = ("-j1", "--no-report")


def put(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def tree(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def as_bytes(files):
    return {name: text.encode() for name, text in files.items()}


def test_overwrite_leaves_the_users_files_and_its_own_trace(invoke, tmp_path):
    assert invoke("run", write_scenario(tmp_path, scenario(), "s.toml"), "-o", ".", *QUICK)[0] == 0
    put(tmp_path, THEIRS)
    write_scenario(tmp_path, trace_scenario({"answers": "labels/my-pilot.csv"}), "s.toml")
    assert invoke("run", "s.toml", "-o", ".", "--overwrite", *QUICK)[0] == 0
    assert as_bytes(THEIRS).items() <= tree(tmp_path).items()
    assert crowdsim.analyze(tmp_path)["agrees"]
    assert crowdsim.load(tmp_path).assignments["task"].n_unique() == 9


@pytest.mark.parametrize("has_list", [True, False])
def test_overwrite_leaves_nothing_of_the_old_results(invoke, tmp_path, has_list):
    out, small = tmp_path / "out", scenario(tasks={"count": 8})
    assert (
        invoke("stress", write_scenario(tmp_path, small), "-o", out, *QUICK, "--log", *SEARCH)[0]
        == 0
    )
    crowdsim.report(out, charts=["svg", "png"])
    crowdsim.export(out)
    assert {"charts", "export", "search", "worst"} <= {path.name for path in out.iterdir()}
    for listing in () if has_list else list(out.rglob(".crowdsim-files.json")):
        listing.unlink()
    put(out, THEIRS)
    run(small, out=out, overwrite=True)
    run(small, out=tmp_path / "fresh")
    assert tree(out) == tree(tmp_path / "fresh") | as_bytes(THEIRS)


def test_a_folder_of_the_first_release_is_replaced_safely(tmp_path):
    out = shutil.copytree(ROOT / "tests/stored/format-1", tmp_path / "old")
    theirs = THEIRS | {"charts/frontier.svg": "<svg>my own</svg>"}
    put(out, theirs)
    with pytest.raises(crowdsim.InputError, match="earlier crowdsim"):
        run(out / "scenario.toml", out=out, resume=True)
    run(scenario(), out=out, overwrite=True)
    run(scenario(), out=tmp_path / "fresh")
    assert tree(out) == tree(tmp_path / "fresh") | as_bytes(theirs)


@pytest.mark.parametrize("flag", ["--overwrite", "--resume"])
def test_a_strangers_manifest_is_not_results(invoke, tmp_path, flag):
    files = {"manifest.json": '{"format": 1}', "summary.json": "{}", "runs/a.json": "{}"}
    put(tmp_path / "app", files)
    status, _, errors = invoke("run", write_scenario(tmp_path, scenario()), "-o", "app", flag)
    assert (status, tree(tmp_path / "app")) == (2, as_bytes(files))
    assert "manifest.json: is not crowdsim's" in errors
    assert invoke("report", "app")[0] == 2


def test_a_list_cannot_lead_out_of_its_folder(tmp_path):
    out = run(scenario(), out=tmp_path / "out").folder
    put(tmp_path, {"elsewhere/a": "a", "elsewhere/b": "b", "elsewhere/c": "c"})
    (out / "link").symlink_to(tmp_path / "elsewhere")
    listing = json.loads((out / ".crowdsim-files.json").read_text())
    listing["files"] |= dict.fromkeys(["../elsewhere/a", str(tmp_path / "elsewhere/b"), "link/c"])
    (out / ".crowdsim-files.json").write_text(json.dumps(listing))
    run(scenario(), out=out, overwrite=True)
    assert len(tree(tmp_path / "elsewhere")) == 3


def test_a_file_that_the_user_changed_is_theirs(tmp_path):
    out = run(scenario(), out=tmp_path / "out").folder
    crowdsim.export(out, format="csv")
    edited = (out / "export/tasks.csv").read_text() + "my remark\n"
    (out / "export/tasks.csv").write_text(edited)
    with pytest.warns(UserWarning, match="it shows the old results"):
        run(scenario(), out=out, overwrite=True)
    assert tree(out / "export") == as_bytes({"tasks.csv": edited})

    (out / "scenario.toml").write_text("# my next idea\n")
    before = tree(out)
    with pytest.raises(crowdsim.InputError, match=r"scenario\.toml: was changed after"):
        run(scenario(), out=out, overwrite=True)
    assert tree(out) == before


def test_no_input_is_overwritten(invoke, tmp_path):
    out = run(scenario(), out=tmp_path / "out").folder
    crowdsim.export(out, format="csv")
    (tmp_path / "alias.csv").symlink_to(out / "export/assignments.csv")
    replay = write_scenario(tmp_path, trace_scenario({"answers": "alias.csv"}))
    before = tree(out)
    for arguments in (
        ("run", "out/scenario.toml", "-o", "out"),
        ("stress", "out/scenario.toml", "-o", "out"),
        ("run", replay, "-o", "out"),
        ("export", "out", "--format", "csv", "-o", "out"),
        ("aggregate", "alias.csv", "-o", "out/export/assignments.csv"),
    ):
        status, _, errors = invoke(*arguments, "--overwrite")
        assert (status, "one of the files being read" in errors) == (2, True), arguments
    assert invoke("run", "out/scenario.toml", "-o", "out", "--resume", *QUICK)[0] == 0
    assert tree(out) == before


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("out/report.html", ("report", "out")),
        ("out/charts/money.svg", ("report", "out", "--charts", "svg")),
        ("mine/tasks.csv", ("export", "out", "--format", "csv", "-o", "mine", "--overwrite")),
        ("mine/report.html", ("reproduce", "ho-2013/figure-1", "-o", "mine", "--overwrite")),
    ],
)
def test_other_commands_leave_a_users_file_in_their_way(invoke, tmp_path, name, arguments):
    run(scenario(), out=tmp_path / "out")
    put(tmp_path, {name: "my own"})
    status, _, errors = invoke(*arguments)
    assert (status, (tmp_path / name).read_text()) == (2, "my own")
    assert name in errors


def test_an_edited_worst_attack_stops_a_new_search_before_it_deletes_anything(invoke, tmp_path):
    arguments = ("stress", write_scenario(tmp_path, scenario(tasks={"count": 8})), "-o", "out")
    assert invoke(*arguments, *QUICK, *SEARCH)[0] == 0
    (tmp_path / "out/worst/0-it.toml").write_text("# mine")
    before = tree(tmp_path / "out")
    assert invoke(*arguments, *QUICK, *SEARCH, "--overwrite")[0] == 2
    assert tree(tmp_path / "out") == before
