"""The commands of the tutorial, and of every other `console` block in the manual, print what it says.

The blocks of a page run one after the other, in a folder that has copies of `examples` and `samples`. A block
that follows the words "as `NAME`:" is saved as that file. In the output, `…` stands for any text.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support import PATIENCE_SECONDS

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
PAGES = sorted(str(page.relative_to(DOCS)) for page in DOCS.rglob("*.md") if "```console" in page.read_text())
SAVED_FILE = re.compile(r"as\s`([\w.]+)`:\n\n```\w*\n(.*?)^```", re.MULTILINE | re.DOTALL)
CONSOLE = re.compile(r"^```console\n(.*?)^```", re.MULTILINE | re.DOTALL)
SHOW_STATUS = "echo $?"


def steps_of(text):
    """Each command with its output and its exit code, which is 0 unless the page shows another."""
    steps = []
    for step in re.split(r"^\$ ", "".join(CONSOLE.findall(text)), flags=re.MULTILINE)[1:]:
        command, _, output = step.partition("\n")
        if command == SHOW_STATUS:
            steps[-1] = (*steps[-1][:2], int(output))
        else:
            steps.append((command, output, 0))
    return steps


def agrees(shown, printed):
    if shown.startswith(("{", "[{")):
        # The manual breaks long lines of JSON.
        shown, printed = (re.sub(r"\s", "", text) for text in (shown, printed))
    parts = re.sub(r"^ *…\n", "…", shown, flags=re.MULTILINE).split("…")
    return re.fullmatch(".*?".join(map(re.escape, parts)), printed, re.DOTALL) is not None


@pytest.mark.parametrize("page", PAGES)
def test_the_commands_print_what_the_page_shows(labarc, tmp_path, page):
    text = (DOCS / page).read_text()
    for folder in ["examples", "samples"]:
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for name, content in SAVED_FILE.findall(text):
        (tmp_path / name).write_text(content)
    path = os.pathsep.join([str(labarc.binary.parent), str(Path(sys.executable).parent), os.environ["PATH"]])

    for command, shown, status in steps_of(text):
        done = subprocess.run(
            ["bash", "-o", "pipefail", "-c", command],
            cwd=tmp_path,
            env={**os.environ, "PATH": path, "NO_COLOR": "1"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            timeout=PATIENCE_SECONDS,
            check=False,
        )
        assert agrees(shown, done.stdout), f"$ {command}\n{done.stdout}\nThe page shows:\n{shown}"
        assert done.returncode == status, command


def test_the_tutorial_is_among_the_pages():
    assert "tutorial.md" in PAGES
    assert steps_of((DOCS / "tutorial.md").read_text())


def test_other_output_does_not_agree():
    assert agrees("size … KiB\n  …\nend\n", "size 3 KiB\none\ntwo\nend\n")
    assert not agrees("rows 4\n…\n", "rows 5\nmore\n")
    assert not agrees("", "warning: unexpected\n")
    assert not agrees('{"ok": true, …}\n', '{"ok":false,"kind":null}\n')
