"""The pages for contributors name only files, folders and classes that exist."""

import re

import pytest

from helpers import ROOT

ARCHITECTURE = (ROOT / "docs/architecture.md").read_text()
SOURCE = sorted(ROOT.glob("crowdsim/**/*.py"))


def test_the_table_lists_every_folder_of_the_package():
    listed = set(re.findall(r"^\| `crowdsim/(\w+)`", ARCHITECTURE, re.MULTILINE))
    assert listed == {path.parent.name for path in ROOT.glob("crowdsim/*/__init__.py")}


@pytest.mark.parametrize("page", ["docs/architecture.md", "CONTRIBUTING.md"])
def test_the_paths_exist(page):
    paths = re.findall(r"`(\w+/[\w/.-]+)`", (ROOT / page).read_text())
    assert paths
    for path in paths:
        places = (ROOT / path, ROOT / "crowdsim" / path, ROOT / "crowdsim" / f"{path}.py")
        assert any(place.exists() for place in places), path


def test_the_classes_and_methods_exist():
    texts = [path.read_text() for path in SOURCE]
    named = set(re.findall(r"`([A-Z][a-z]\w+)(?:\.(\w+))?`", ARCHITECTURE)) - {("TypedDict", "")}
    assert named
    for cls, method in named:
        (text,) = (text for text in texts if re.search(rf"^class {cls}\b", text, re.MULTILINE))
        assert not method or f"def {method}(" in text, (cls, method)
