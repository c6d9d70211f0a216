"""Adding a shared group of options to a command, which receives them as `**keywords`."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, get_args

Command = Callable[..., None]


def with_options(options: Mapping[str, Any]) -> Callable[[Command], Command]:
    """A decorator that adds options, given as annotations by name. Each starts off or None."""

    def decorate(command: Command) -> Command:
        added = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=False if get_args(annotation)[0] is bool else None,
                annotation=annotation,
            )
            for name, annotation in options.items()
        ]
        *own, _ = inspect.signature(command).parameters.values()
        command.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        command.__annotations__ = {one.name: one.annotation for one in [*own, *added]}
        return command

    return decorate
