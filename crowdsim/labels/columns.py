"""Which column is which: each platform's names, and the usual ones of a plain table."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

import attrs

from crowdsim.errors import InputError, listed, shown, unknown

_FEW_LABELS = 50


def key(name: str) -> str:
    """A column's name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold()) or name


@attrs.frozen(kw_only=True)
class Platform:
    """Column names as `key` gives them. Of the names for a role, the first one present counts."""

    name: str
    #: The header is this platform's if it has a worker column and one of these.
    marks: Sequence[str] = ()
    task: Sequence[str]
    worker: Sequence[str]
    #: What the names of answer columns begin with, if the platform marks them.
    answers: str | None = None
    seconds: Sequence[str] = ()
    status: Sequence[str] = ()
    started: Sequence[str] = ()
    submitted: Sequence[str] = ()
    #: Rows that share this column's value were done in one stretch of time.
    page: Sequence[str] = ()


MTURK = Platform(
    name="MTurk",
    marks=("hitid",),
    task=("hitid",),
    worker=("workerid",),
    answers="answer.",
    seconds=("worktimeinseconds",),
    status=("assignmentstatus",),
)
TOLOKA = Platform(
    name="Toloka",
    marks=("assignmentworkerid", "assignmentuserid"),
    task=("assignmenttaskid",),
    worker=("assignmentworkerid", "assignmentuserid"),
    answers="output:",
    status=("assignmentstatus",),
    started=("assignmentstarted",),
    submitted=("assignmentsubmitted",),
    page=("assignmentassignmentid",),
)
CROWDFLOWER = Platform(
    name="CrowdFlower",
    marks=("unitid",),
    task=("unitid",),
    worker=("workerid",),
    started=("startedat",),
    submitted=("createdat",),
    page=("startedat",),
)
LABEL_STUDIO = Platform(
    name="Label Studio CSV",
    marks=("annotationid", "leadtime"),
    task=("id",),
    worker=("annotator", "completedby"),
    seconds=("leadtime",),
    status=("wascancelled",),
)
SNOW = Platform(name="Snow TSV", marks=("origid",), task=("origid",), worker=("amtworkerids",))


def _with_ids(*names: str) -> tuple[str, ...]:
    return tuple(name + ending for name in names for ending in ("id", ""))


PLAIN = Platform(
    name="long table",
    task=(
        *_with_ids("task", "item", "question", "example", "instance", "unit", "hit", "object"),
        *_with_ids("document", "doc", "image", "sample"),
    ),
    worker=(
        *_with_ids("worker", "annotator", "rater", "labeler", "labeller", "coder", "judge"),
        *_with_ids("performer", "contributor", "user"),
    ),
    seconds=("seconds", "worktime", "worktimeinseconds", "leadtime", "timespent", "duration"),
    status=("status", "outcome"),
)
LABELS = (
    "label",
    "answer",
    "response",
    "annotation",
    "choice",
    "judgment",
    "judgement",
    "vote",
    "rating",
    "class",
)
TRUTHS = ("truth", "truelabel", "goldlabel", "groundtruth", "gt", "gold", "golden", "correctanswer")
_BOOKKEEPING = (
    *("annotationid", "leadtime", "wascancelled", "groundtruth", "agreement"),
    *("createdat", "updatedat", "amtannotationids"),
)


class Header:
    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)
        self._places: defaultdict[str, list[int]] = defaultdict(list)
        for place, name in enumerate(names):
            if name:
                self._places[key(name)].append(place)
        self.platform = next(
            (
                platform
                for platform in (TOLOKA, MTURK, CROWDFLOWER, LABEL_STUDIO, SNOW)
                if self.present(platform.marks)
                and self.present(platform.worker)
                and (platform is TOLOKA or self.present(platform.task))
            ),
            PLAIN,
        )

    def present(self, keys: Sequence[str]) -> list[int]:
        return [place for name in keys for place in self._places.get(name, ())]

    def first(self, keys: Sequence[str]) -> int | None:
        return next(iter(self.present(keys)), None)

    def starting(self, prefix: str) -> list[int]:
        return [n for n, name in enumerate(self.names) if name.casefold().startswith(prefix)]

    def called(self, name: str) -> list[int]:
        """The columns a user may mean: by the name, loosely, or less the platform's prefix."""
        exact = [place for place, own in enumerate(self.names) if own == name]
        return (
            exact
            or self.present([key(name)])
            or self.present([key((self.platform.answers or "") + name)])
        )

    def named(self, role: str, name: str) -> int:
        if not (places := self.called(name)):
            raise InputError(f"--{role}: {unknown('column', name, filter(None, self.names))}")
        if len(places) > 1:
            raise InputError(
                f"--{role}: {len(places)} columns are called {shown(name)}; rename one"
            )
        return places[0]

    def only(self, role: str, places: Sequence[int]) -> int:
        if len(places) == 1:
            return places[0]
        if not places:
            names = listed(filter(None, self.names), 40)
            raise InputError(f"no column is plainly the {role}; name one with --{role}: {names}")
        names = listed(self.names[place] for place in places)
        raise InputError(f"the {role} could be any of {names}; choose with --{role}")


@attrs.frozen(kw_only=True)
class Layout:
    header: Header
    #: Several where only together they identify the task.
    task: list[int]
    worker: int
    #: Several where one row holds several items.
    labels: list[int]
    #: One for each of `labels`, where there is one.
    truths: list[int | None]

    def described(self) -> dict[str, str]:
        roles: dict[str, Sequence[int | None]] = {
            "task": self.task,
            "worker": [self.worker],
            "label": self.labels,
            "truth": self.truths,
        }
        return {
            role: ", ".join(self.header.names[place] for place in places if place is not None)
            for role, places in roles.items()
            if any(place is not None for place in places)
        }


def is_header(names: Sequence[str], given: Mapping[str, str | None]) -> bool:
    header = Header(names)
    stated = sum(bool(name and header.called(name)) for name in given.values())
    usual = sum(bool(header.present(keys)) for keys in (PLAIN.task, PLAIN.worker, LABELS))
    return header.platform is not PLAIN or stated + usual >= 2


def lay_out(
    header: Header, given: Mapping[str, str | None], column: Callable[[int], list[str]]
) -> Layout:
    """`given` holds the names that the user stated, by role."""
    platform = header.platform

    def identity(role: str, keys: Sequence[str]) -> list[int]:
        if name := given.get(role):
            return [header.named(role, name)]
        places = header.present(keys[:2]) or header.present(keys)
        if role == "task" and not places:
            if platform is TOLOKA and header.starting("input:"):
                return header.starting("input:")
            places = header.present(["id"])
        # Of `task` and `task_id`, the id is the safer.
        if len({key(header.names[place]).removesuffix("id") for place in places}) == 1:
            places = header.present([key(header.names[places[0]])])
        return [header.only(role, places)]

    task, (worker,) = identity("task", platform.task), identity("worker", platform.worker)
    stated_truth = header.named("truth", name) if (name := given.get("truth")) else None
    taken = {*task, worker, stated_truth}
    if name := given.get("label"):
        parts = [name] if header.called(name) else name.split(",")
        labels = [header.named("label", part.strip()) for part in parts]
    else:
        labels = _label_columns(header, task, taken, column)
    if len({*task, worker, *labels}) < len(task) + 1 + len(labels) or stated_truth in labels:
        raise InputError("task, worker, label and truth must be different columns")
    if stated_truth is not None and len(labels) > 1:
        raise InputError("--truth names one column, but each row holds several items")
    truths = [
        _truth_column(header, label, len(labels) == 1) if stated_truth is None else stated_truth
        for label in labels
    ]
    return Layout(header=header, task=task, worker=worker, labels=labels, truths=truths)


def _label_columns(
    header: Header, task: list[int], taken: set[int | None], column: Callable[[int], list[str]]
) -> list[int]:
    platform, names = header.platform, header.names
    free = [n for n, name in enumerate(names) if name and n not in taken and any(column(n))]
    if platform.answers and (marked := [n for n in header.starting(platform.answers) if n in free]):
        stems = [re.sub(r"\d+", "#", names[place]) for place in marked]
        if len(marked) > 1 and len(set(stems)) == 1 and len({names[n] for n in marked}) > 1:
            return marked
        return [header.only("label", marked)]
    if platform in (CROWDFLOWER, LABEL_STUDIO):
        own = [
            n
            for n in free
            if not names[n].startswith("_")
            and key(names[n]) not in _BOOKKEEPING
            and not key(names[n]).endswith(("gold", "goldreason"))
        ]
        with_gold = [n for n in own if header.present([key(names[n]) + "gold"])]
        # A task's own data is the same in all its rows; answers are not.
        tasks = column(task[0])
        varying = [
            n
            for n in own
            if len(set(column(n))) <= _FEW_LABELS
            and len(set(zip(tasks, column(n), strict=True))) > len(set(tasks))
        ]
        return [header.only("label", with_gold or varying or own)]
    return [header.only("label", [n for n in header.present(LABELS) if n not in taken])]


def _truth_column(header: Header, label: int, is_only_label: bool) -> int | None:
    name = header.names[label]
    if header.platform is TOLOKA:
        return header.first(["golden" + key(name).removeprefix("output")])
    if header.platform is CROWDFLOWER:
        return header.first([key(name) + "gold"])
    if header.platform is LABEL_STUDIO or not is_only_label:
        return None
    places = [place for place in header.present(TRUTHS) if place != label]
    return header.only("truth", places) if places else None
