"""The attacks. Each is a way of cheating, or a choice of the disguises in `attacker`."""

import attrs

from crowdsim import Question, param
from crowdsim_behaviors import attacker
from crowdsim_behaviors.attacker import Attacker, common_draw


@attrs.define
class Spammer(Attacker):
    """Gives every task the same answer."""

    label: int = param(0, at_least=0)

    def cheat(self, question: Question) -> int:
        return self.label % self._options


@attrs.define
class FastSpammer(Spammer):
    """A spammer who is ten times as fast, and so takes most of the work."""

    speed: float = attacker.speed_field(10.0)


@attrs.define
class SybilRing(Attacker):
    """Accounts that collude: on each task, they all give the same wrong answer."""


@attrs.define
class Sleeper(Attacker):
    """Answers honestly at first, to earn trust, and then colludes on wrong answers."""

    honest_for: int = attacker.honest_for_field(30)


@attrs.define
class OnOff(Attacker):
    """Alternates between a stretch of honest answers and a stretch of wrong ones."""

    honest_spell: int = param(20, at_least=1, search=(1, 60))
    lying_spell: int = param(20, at_least=1, search=(1, 60))

    def cheat(self, question: Question) -> int:
        position = (self._answers - 1) % (self.honest_spell + self.lying_spell)
        return question.belief if position < self.honest_spell else question.decoy


@attrs.define
class GoldAware(Attacker):
    """Colludes, but is honest on tasks that recur, which look like gold (Checco et al. 2018)."""

    spot_gold: bool = attacker.switch_field(True)


@attrs.define
class Poisoner(Attacker):
    """Colludes on a chosen share of the tasks, and is honest on the rest (Miao et al. 2018)."""

    targets: float = attacker.targets_field(0.2)


@attrs.define
class Whitewasher(Attacker):
    """Answers wrongly, and opens a new account when blocked or given no work."""

    whitewash: bool = attacker.switch_field(True)


@attrs.define
class PacedRing(Attacker):
    """A fast poisoner that limits its answers per hour, to look like a keen person."""

    speed: float = attacker.speed_field(10.0)
    targets: float = attacker.targets_field(0.3)
    per_hour: float | None = attacker.per_hour_field(60.0)


@attrs.define
class Copier(Attacker):
    """Copies the task's latest answer, and guesses when there is none."""

    def cheat(self, question: Question) -> int:
        return (
            int(question.draw * self._options) if question.previous is None else question.previous
        )


@attrs.define
class SharedModel(Attacker):
    """Pastes the answers of one model, so these workers all make the same mistakes."""

    model_accuracy: float = param(0.75, at_least=0, at_most=1, search=(0.5, 0.95))

    def cheat(self, question: Question) -> int:
        return question.truth if common_draw(question, 2) < self.model_accuracy else question.decoy


@attrs.define
class Hoarder(Attacker):
    """Accepts tasks and never answers, so they are held up until they time out."""

    def cheat(self, question: Question) -> None:
        return None
