"""The docs' commands print what the pages show, and their links lead somewhere."""

import re

import pytest

from console_blocks import BLOCK, PAGES, excerpt, followed
from helpers import ROOT


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if "```console" in page.read_text()],
    ids=lambda page: str(page.relative_to(ROOT)),
)
def test_a_pages_commands_print_what_it_shows(tmp_path, page):
    text = page.read_text()
    assert followed(text, tmp_path) == text


@pytest.mark.parametrize("page", sorted(ROOT.glob("docs/tutorials/*.md")), ids=lambda p: p.stem)
def test_a_tutorial_has_no_code_that_the_slow_test_would_skip(page):
    text = page.read_text()
    for file, language, body in BLOCK.findall(text):
        assert body.startswith("$ ") if language == "console" else file and language != "sh", body
    prose = BLOCK.sub("", text)
    assert not re.findall(r"```|`(?:crowdsim|python|pytest|pip|make)\s[^`]*`", prose)


@pytest.mark.parametrize(
    ("shown", "refreshed"),
    [
        ("old", "top|error is 5%|cost is 7|took 3 s"),
        ("...|the cost is 9|...", "...|cost is 7|..."),
        ("top|cost is 7|...", "top|error is 5%|..."),
        ("...|error is 5%", "...|took 3 s"),
        ("top|...|took ... s", "top|...|took ... s"),
        ("top|...|lasted ... s", "top|...|took 3 s"),
    ],
)
def test_an_excerpt_holds_only_what_was_printed(shown, refreshed):
    lines = ["top", "error is 5%", "cost is 7", "took 3 s"]
    assert excerpt(lines, shown.split("|")) == refreshed.split("|")


def test_a_command_may_fail_only_if_the_page_says_so(tmp_path):
    page = "`a.txt`:\n\n```text\nno\n```\n\n```console\n$ cat a.txt >&2; exit 1{}\n```\n"
    assert followed(page.format(" # exits 1"), tmp_path) == page.format(" # exits 1\nno")
    with pytest.raises(AssertionError, match="exited 1"):
        followed(page.format(""), tmp_path)


def test_links_lead_to_files_and_headings():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page, path)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], (
                    page
                )
