"""Writing a new plugin package from the files in `templates`."""

import keyword
import os
import re
from pathlib import Path
from string import Template

from crowdsim.common.errors import InputError, quoted, unknown
from crowdsim.common.files import StrPath, make_folder
from crowdsim.plugin_api.registry import KINDS, Registry, plugin_name

_USES = {
    "strategy": '[[requesters]]\nname = "mine"\nstrategy = "{}"',
    "behavior": '[[workers]]\nname = "mine"\nbehavior = "{}"\ncount = 10',
    "aggregator": '[[requesters]]\nname = "mine"\nstrategy = "fixed-overlap"\naggregator = "{}"',
}


def new_plugin(name: str, *, kind: str = "strategy", parent: StrPath = ".") -> Path:
    """Create a Python package with a working plugin to edit, a test and a scenario.

    The package is written to a new folder `name` in `parent`, and that folder's path is returned.
    """
    if kind not in KINDS:
        raise InputError(unknown("kind", kind, KINDS))
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name) or len(name) > 60:
        raise InputError(
            f"{quoted(name)} cannot be a plugin's name; start with a letter, and use up to 60 "
            "letters, digits and hyphens, as in my-strategy"
        )
    words = re.split("[-_]", name.lower())
    cls = "".join(word.capitalize() for word in words)
    cls += kind.capitalize() * (keyword.iskeyword(cls) or cls == "NDArray")
    if {name, plugin_name(type(cls, (), {}))} & {plugin.name for plugin in Registry().all(kind)}:
        raise InputError(f"the {kind} {quoted(name)} is installed already; choose another name")
    folder = Path(parent, name)
    if os.path.lexists(folder):
        raise InputError(f"{folder}: already exists")
    module = "_".join([*words, kind])
    values = {
        "name": name,
        "kind": kind,
        "cls": cls,
        "module": module,
        "distribution": "-".join(["crowdsim", *words]),
        "hook": KINDS[kind][0],
        "use": _USES[kind].format(name),
    }
    for template, path in (
        ("pyproject", "pyproject.toml"),
        ("readme", "README.md"),
        ("scenario", "scenario.toml"),
        ("test", f"tests/test_{module}.py"),
        (kind, f"{module}/__init__.py"),
    ):
        text = (Path(__file__).parent / "templates" / f"{template}.txt").read_text("utf-8")
        make_folder((folder / path).parent)
        (folder / path).write_text(Template(text).substitute(values), "utf-8")
    return folder
