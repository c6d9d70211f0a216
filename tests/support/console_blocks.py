"""Following a page of the docs as its reader would, in an empty folder.

`python tests/support/console_blocks.py [PATH]...` refreshes the output that pages show: all, if
none is named.

A block that follows "`name.ext`:" is saved as that file. In a `console` block, each "$ " line is
run by the shell, and the lines under it are what it prints. No other block is acted on.

- A line of "..." stands for lines that are left out.
- A "..." within a line stands for text that varies, such as a timing. Microseconds become one.
- A command must succeed, unless it ends in "# exits N" or the page shows its "error:" line.
- Standard error is shown only if the command fails, or if the page shows a "warning:" line.
"""

import difflib
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from helpers import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"(?:`([\w-]+\.\w+)`:\n\n)?^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
STEP = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
GAP = "..."
MICROSECONDS = re.compile(r"[\d,]+(?= µs)")

# The reader's commands, on the Python that runs the tests. `make demo` needs no second install.
COMMANDS = """
python() { "$PYTHON" "$@"; }
crowdsim() { python -m crowdsim "$@"; }
pytest() { python -m pytest "$@"; }
make() { [ "$*" = demo ] && crowdsim run demo; }
"""


def printed(command, shown, folder):
    """The lines that the command prints now."""
    shows_error = any(line.startswith("error:") for line in shown)
    shows_warning = any(line.startswith("warning:") for line in shown)
    stated = re.search(r"# exits (\d+)$", command)
    statuses = [int(stated[1])] if stated else [1, 2] if shows_error else [0]
    done = subprocess.run(
        COMMANDS + command,
        shell=True,
        cwd=folder,
        env=os.environ | {"PYTHON": sys.executable, "PYTHONUNBUFFERED": "1"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT if shows_warning or 0 not in statuses else subprocess.PIPE,
        text=True,
    )
    assert done.returncode in statuses, (
        f"{command}\nexited {done.returncode}\n{done.stdout}{done.stderr or ''}"
    )
    lines = MICROSECONDS.sub(GAP, done.stdout).replace(f"{folder.resolve()}/", "").splitlines()
    return [line.rstrip() for line in lines if not line.startswith("progress:")]


def stands_for(shown, line):
    return shown != GAP and re.fullmatch(".*".join(map(re.escape, shown.split(GAP))), line)


def likeness(shown, line):
    if stands_for(shown, line):
        return 1
    return difflib.SequenceMatcher(None, shown.split(), line.split()).ratio()


def likeliest_start(passage, lines, earliest):
    """Where a passage is in the output, even if its figures or some of its words have changed."""
    starts = range(earliest, max(earliest, len(lines) - len(passage)) + 1)
    return max(starts, key=lambda start: sum(map(likeness, passage, lines[start:])))


def excerpt(lines, shown):
    """The output, with the same parts left out as the page leaves out."""
    if GAP in shown:
        passages = [[]]
        for line in shown:
            if line == GAP:
                passages.append([])
            else:
                passages[-1].append(line)
        first, *middle, last = passages
        kept, end = lines[: len(first)], len(first)
        for passage in middle:
            start = likeliest_start(passage, lines, end)
            end = start + len(passage)
            kept += [GAP, *lines[start:end]]
        lines = [*kept, GAP, *lines[max(end, len(lines) - len(last)) :]]
    return [next((own for own in shown if stands_for(own, line)), line) for line in lines]


def followed(text, folder):
    """The page, with what its commands print now."""

    def step(found):
        command, shown = found[1], found[2].splitlines()
        lines = excerpt(printed(command, shown, folder), shown)
        return "".join(f"{line}\n" for line in [f"$ {command}", *lines])

    def block(found):
        file, language, body = found.groups()
        if language == "console":
            return found[0].replace(body, STEP.sub(step, body))
        if file:
            (folder / file).write_text(body)
        return found[0]

    return BLOCK.sub(block, text)


if __name__ == "__main__":
    for page in [Path(name) for name in sys.argv[1:]] or PAGES:
        with tempfile.TemporaryDirectory() as scratch:
            page.write_text(followed(page.read_text(), Path(scratch)))
