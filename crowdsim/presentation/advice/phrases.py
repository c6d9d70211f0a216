"""The phrases that several parts of `calibrate` and `recommend` share."""

from collections.abc import Iterator

from crowdsim.advice.cascade_candidates import CascadeStepParams
from crowdsim.advice.recommendation import AttackFigures, PolicyFigures
from crowdsim.common.error_measure import ERROR, ErrorMeasure
from crowdsim.common.errors import quoted
from crowdsim.common.text import counted
from crowdsim.presentation.stress.phrases import attack_label


def error_word(measure: ErrorMeasure) -> str:
    """The measure's name in one word."""
    return "error" if measure == ERROR else "disagreement"


def attack_name(attack: AttackFigures) -> str:
    return attack_label(attack["attack"], attack["speed"])


def joined(parts: list[str]) -> str:
    """The parts as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def cascade_instructions(policy: PolicyFigures) -> Iterator[str]:
    """A cascade's steps, as instructions to follow by hand. Other policies have none."""
    steps: list[CascadeStepParams] = policy["params"].get("steps", [])
    for number, step in enumerate(steps, 1):
        ask, accept = step["ask"], step["accept"]
        whom = ask if isinstance(ask, str) else joined(ask) or "anyone"
        most = f", at most {counted(step['answers'], 'time')}" if "answers" in step else ""
        rule = (
            f"the first label to get {counted(accept, 'vote')}"
            if isinstance(accept, int)
            else joined(
                [f"{quoted(label)} at {counted(votes, 'vote')}" for label, votes in accept.items()]
            )
        )
        carried = f"Otherwise count step {number - 1}'s majority as one vote, and ask"
        yield f"  {number}. {carried if number > 1 else 'Ask'} {whom}{most}. Accept {rule}."
