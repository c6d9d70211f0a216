"""The usual names for the columns of a label file, and tests of what a name suggests."""

import re
from collections.abc import Iterable, Sequence


def key(name: str) -> str:
    """A column's name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold()) or name


def _with_ids(*names: str) -> tuple[str, ...]:
    return tuple(name + ending for name in names for ending in ("id", ""))


# Whole names, as `key` gives them, with the likeliest first.
TASKS = _with_ids(
    "task", "item", "question", "example", "instance", "unit", "hit", "object", "document", "doc",
    "image", "sample",
)  # fmt: skip
WORKERS = _with_ids(
    "worker", "annotator", "rater", "labeler", "labeller", "coder", "judge", "performer",
    "contributor", "user",
)  # fmt: skip
LABELS = (
    "label", "answer", "response", "annotation", "choice", "judgment", "judgement", "vote",
    "rating", "class",
)  # fmt: skip
TRUTHS = (
    "truth", "truelabel", "goldlabel", "labelgold", "groundtruth", "gt", "gold", "golden",
    "goldanswer", "correctanswer",
)  # fmt: skip
#: The columns that say whether an assignment was approved, rejected or expired.
STATUS_COLUMNS = ("assignmentstatus", "status", "outcome")

# Single words, which may be part of a longer name.
PEOPLE = (
    *WORKERS, "ann", "turker", "participant", "respondent", "reviewer", "evaluator", "assessor",
    "observer", "expert", "model", "human", "username",
)  # fmt: skip
#: Less sure signs of a column of labels than LABELS.
LABEL_WORDS = (
    *LABELS, "val", "value", "verdict", "decision", "category", "tag", "score", "grade", "selected",
    "result", "code", "prediction",
)  # fmt: skip
TOTALS = (
    "total", "sum", "count", "mean", "average", "avg", "median", "mode", "majority", "consensus",
    "final", "adjudicated", "aggregate", "aggregated", "agreement", "overall", "std", "resolved",
    "mv",
)  # fmt: skip
#: Less sure signs of a column of truths than TRUTHS.
TRUTH_WORDS = (*TRUTHS, "true", "expected", "correct", "actual", "gs", "solution")
OTHER_FIELDS = ("text", "sentence", "tweet", "content", "split", "lang", "url", "comment", "remark")


def words(name: str) -> list[str]:
    """`pairID` is pair and id; `anon_raters2` is anon, raters and 2."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def mentions(name: str, wanted: Sequence[str]) -> bool:
    """Whether a name has one of these words in it, in the singular or the plural."""
    return any(word in wanted or word.removesuffix("s") in wanted for word in words(name))


def is_no_person(name: str) -> bool:
    """Whether it is named like a total or a truth. `Gold Label` is, but `Ada Gold` is somebody."""
    name_words = words(name)
    is_full_name = (
        len(name_words) == 2 and name.istitle() and " " in name and not mentions(name, LABEL_WORDS)
    )
    signs = {*TOTALS, *TRUTH_WORDS} - ({"count", "gold", "golden"} if is_full_name else set())
    return mentions(name, tuple(signs)) or key(name) in (*TRUTHS, "goldstandard")


def grouped_by_question(names: Sequence[str]) -> list[list[str]]:
    """Group names such as `A_style, B_style, A_sense, B_sense` by question. Others give none."""
    parts = [(*re.split(r"[\s_.:-]+", name, maxsplit=1), "")[:2] for name in names]
    sides = [list(dict.fromkeys(side)) for side in zip(*parts, strict=True)]
    if min(map(len, sides)) < 2 or len(sides[0]) * len(sides[1]) != len(set(parts)):
        return []
    are_people = [all(len(part) < 3 or mentions(part, PEOPLE) for part in side) for side in sides]
    if sum(are_people) != 1:
        return []
    asked = are_people.index(False)
    pairs = list(zip(names, parts, strict=True))
    return [
        [name for name, halves in pairs if halves[asked] == question] for question in sides[asked]
    ]


def is_id(name: str) -> bool:
    return key(name) in TASKS or mentions(name, ("id", "uid", "uuid", "guid", "identifier"))


def last_part(path: str) -> str:
    """What follows the last dot of a dotted path."""
    return path.rpartition(".")[2]


def stem(name: str) -> str:
    """What numbered columns such as `label_1` and `label_2` have in common, as a pattern."""
    return re.sub(r"\d+(?=\D*$)", "\0", name)


def roles_named(names: Iterable[str]) -> int:
    """For how many of task, worker and label there is a usual name among these."""
    keys = set(map(key, names))
    return sum(not keys.isdisjoint(usual) for usual in (TASKS, WORKERS, LABELS))
