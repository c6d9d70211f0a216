"""What the label reader gave or suggested, in forms that are easy to compare."""

import shlex


def triples(data):
    """Each answer's task, worker and label, by name."""
    columns = zip(data.task, data.worker, data.label, strict=True)
    return [(data.task_names[t], data.worker_names[w], data.options[a]) for t, w, a in columns]


def truths(data):
    return {n: data.options[t] for n, t in zip(data.task_names, data.truth, strict=True) if t >= 0}


def suggested_flags(message):
    """The flags of each command that a refusal offers."""
    lines = (line for line in str(message).splitlines() if line.startswith("  crowdsim inspect"))
    return [shlex.split(line)[3:] for line in lines]
