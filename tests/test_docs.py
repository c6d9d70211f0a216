"""The tutorials run as written, and the docs' links lead somewhere."""

import re
import shlex
import subprocess
import sys

import pytest

from helpers import ROOT


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pilot", "strategy", "workforce"])
def test_a_tutorial_runs_as_written(invoke, tmp_path, name):
    text, commands = (ROOT / f"docs/tutorials/{name}.md").read_text(), 0
    for file, language, block in re.findall(
        r"(?:`(\S+)`:\n\n)?```(\w+)\n(.*?)```", text, re.DOTALL
    ):
        if file:
            assert language != "python" or block.count("\n") <= 20
            (tmp_path / file).write_text(block)
        elif language == "python":
            exec(block, {})
        elif language == "sh":
            for line in block.splitlines():
                status, _, errors = invoke(*shlex.split(line)[1:])
                assert status == 0, errors
                commands += 1
    assert commands >= 4
    for test in tmp_path.glob("test_*.py"):
        assert test.read_text().count("\n") < 10
        subprocess.run([sys.executable, "-m", "pytest", "-q", test.name], cwd=tmp_path, check=True)


def test_links_lead_to_files_and_headings():
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page, path)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], (
                    page
                )
