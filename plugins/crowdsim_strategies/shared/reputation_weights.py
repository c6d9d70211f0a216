"""Parameters that give a weight to each grade of a worker's public reputation."""

import attrs

from crowdsim import Desk

GRADES = ("good", "average", "bad")

#: `{ good = 1.2, bad = 0.8 }`, or the list `[good, average, bad]`.
ByReputation = dict[str, float] | list[float]


def validate_weights(
    _instance: object, field: "attrs.Attribute[ByReputation | None]", value: ByReputation | None
) -> None:
    """An attrs validator for a `ByReputation` parameter."""
    if value is None:
        return
    if isinstance(value, list) and len(value) != len(GRADES):
        raise ValueError(f"{field.name} needs three numbers: good, average and bad")
    table = value if isinstance(value, dict) else dict(zip(GRADES, value, strict=True))
    for grade, number in table.items():
        if grade not in GRADES:
            raise ValueError(f"{field.name} has the key {grade!r}; valid: good, average, bad")
        if not number > 0:
            raise ValueError(f"{field.name}.{grade} must be above 0, not {number}")


def reputation_weight(values: ByReputation | None, desk: Desk, worker: int) -> float:
    """The worker's weight. No reputation counts as average, and a grade left out weighs 1."""
    grade = desk.profile(worker).reputation or "average"
    if isinstance(values, list):
        return values[GRADES.index(grade)]
    return (values or {}).get(grade, 1.0)
