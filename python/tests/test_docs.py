"""The examples of the manual run, one after the other, and print what it says."""

import re
import shutil

import pytest

from scripts import ROOT, run


@pytest.mark.parametrize("page", ["docs/python.md", "python/README.md"])
def test_the_examples(tmp_path, page):
    blocks = re.findall(r"^```python\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)
    shutil.copytree(ROOT / "samples", tmp_path / "samples")
    # Workers import the program, and must not run it.
    source = f"if __name__ == '__main__':\n    exec({''.join(blocks)!r})"
    expected = re.findall(r"print\(.*\)  # (.*)", "".join(blocks))
    assert run("h5py", tmp_path, source).splitlines() == expected != []
