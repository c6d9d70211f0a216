"""The cost of each kind of mistake, from the table that a scenario gives."""

from collections.abc import Sequence

from crowdsim.common.errors import KeyProblem, quoted, unknown

#: By true label: the cost of getting it wrong, or a table of costs by the wrong label given.
MistakeCosts = dict[str, float | dict[str, float]]

#: The cost of each mistake, as `[truth][label]`.
CostMatrix = tuple[tuple[float, ...], ...]


def cost_matrix(costs: MistakeCosts, options: Sequence[str]) -> CostMatrix | None:
    """The costs as a matrix, if any are given. None may be left out, as it would count as free."""
    if not costs:
        return None
    for truth, row in costs.items():
        for name in (truth, *(row if isinstance(row, dict) else ())):
            if name not in options:
                raise KeyProblem("mistake_costs", unknown("label", name, options))
        if isinstance(row, dict) and row.get(truth):
            raise KeyProblem(f"mistake_costs.{truth}", "gives a cost for the right label")

    def cost(truth: str, label: str) -> float:
        row = costs.get(truth)
        stated = row.get(label) if isinstance(row, dict) else row
        if stated is None:
            problem = f"lacks the cost of labelling a {quoted(truth)} task as {quoted(label)}"
            raise KeyProblem("mistake_costs", problem)
        return stated

    return tuple(
        tuple(0.0 if label == truth else cost(truth, label) for label in options)
        for truth in options
    )
