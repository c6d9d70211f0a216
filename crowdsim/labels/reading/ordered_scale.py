"""Putting the labels in the order that `--scale` gives."""

import math

import attrs
import numpy as np

from crowdsim.common.errors import InputError, quoted, quoted_list
from crowdsim.labels.dataset import UNKNOWN, Dataset
from crowdsim.labels.reading.cells import number_of
from crowdsim.labels.reading.spelling import label_key

_NUMERIC, _LONGEST_SCALE = "numeric", 20


def on_scale(data: Dataset, scale: str) -> Dataset:
    """Put the options in the order of the scale. A step that nobody used is still a step."""
    if scale == _NUMERIC:
        if words := [option for option in data.options if math.isnan(number_of(option))]:
            raise InputError(
                f"--scale: {quoted(words[0])} is not a number; list the labels in order"
            )
        steps = sorted(data.options, key=number_of)
        low, high = number_of(steps[0]), number_of(steps[-1])
        if all(number_of(step).is_integer() for step in steps) and high - low <= _LONGEST_SCALE:
            spelled = {int(number_of(step)): step for step in steps}
            steps = [spelled.get(n, str(n)) for n in range(int(low), int(high) + 1)]
    else:
        steps = [step.strip() for step in scale.split(",")]
    positions = {label_key(step): position for position, step in enumerate(steps)}
    if lost := [option for option in data.options if label_key(option) not in positions]:
        raise InputError(
            f"--scale lacks {quoted_list(lost)}; list every label, or pass --scale {_NUMERIC}"
        )
    if len(positions) < len(steps) or "" in positions:
        raise InputError(f"--scale has an empty label, or one twice: {quoted(scale)}")
    moved = np.array([*(positions[label_key(option)] for option in data.options), UNKNOWN])
    label, truth = moved[data.label], moved[data.truth]
    return attrs.evolve(data, options=steps, label=label, truth=truth, is_ordered=True)
