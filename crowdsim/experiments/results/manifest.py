"""manifest.json, which records what an experiment runs so that `--resume` can refuse a change."""

from pathlib import Path
from typing import NotRequired, TypedDict, cast

from crowdsim.common.errors import InputError
from crowdsim.common.json_files import read_json
from crowdsim.experiments.results.file_names import MANIFEST, SCENARIO
from crowdsim.experiments.runs.plan import Plan
from crowdsim.experiments.runs.provenance import Software, software_of

_FORMAT = 1


class Manifest(TypedDict):
    """The content of manifest.json."""

    format: int
    name: str
    seed: int
    runs: int
    compress: bool
    versions: dict[str, str]
    #: Digests of the code that was run. The first release did not record them.
    code: NotRequired[dict[str, str]]
    #: A digest of the scenario, its data and its plugin files.
    fingerprint: str


def make_manifest(plan: Plan, *, compress: bool) -> Manifest:
    software = software_of(plan.cells)
    return {
        "format": _FORMAT,
        "name": plan.scenario.name,
        "seed": plan.scenario.seed,
        "runs": plan.size,
        "compress": compress,
        "versions": software.versions,
        "code": software.code,
        "fingerprint": plan.fingerprint(),
    }


def read_manifest(folder: Path) -> Manifest:
    manifest = read_json(folder / MANIFEST, _FORMAT, *sorted(Manifest.__required_keys__))
    if not isinstance(manifest["versions"], dict) or "crowdsim" not in manifest["versions"]:
        raise InputError(f"{folder / MANIFEST}: was not written by crowdsim")
    return cast(Manifest, manifest)


def check_resumable(stored: Manifest, current: Manifest, folder: Path) -> None:
    """Refuse to add runs to a folder whose runs came from another scenario or other software."""
    before = Software(stored["versions"], stored.get("code", {}))
    now = Software(current["versions"], current["code"])
    if not before.code:
        cause = "it was started by an earlier crowdsim, which did not record what code it ran"
    elif changes := now.changes_from(before):
        cause = "; ".join(changes)
    elif stored["fingerprint"] != current["fingerprint"]:
        cause = "the scenario, its seed, its plugin files or its data changed"
    elif before != now:
        cause = "its plugins now come from, or import, other packages"
    else:
        return
    raise InputError(
        f"{folder}: cannot be resumed, because {cause}; see {folder / SCENARIO} for what was "
        "started, or pass --overwrite or another --out"
    )
