"""The kinds of data whose keys the type checker is not told of. All others have a class."""

from typing import Any, TypeAlias

#: A plugin's parameters, by name. Each plugin declares its own.
Params: TypeAlias = dict[str, Any]

#: The swept values behind a result, by their path in the scenario, such as "tasks.count".
Point: TypeAlias = dict[str, Any]

#: A TOML or JSON object: as it stands in a file or a server's reply, or as a user is handed it.
Document: TypeAlias = dict[str, Any]
