"""h5py's own tests of its high-level API."""

import re
import subprocess
import sys

import h5py_suite

# docs/python.md has the reason for each.
KNOWN_FAILURES = {"test_int_with_minbits_lossy", "test_reopen"}


def test_all_pass_but_the_known(tmp_path):
    command = [sys.executable, h5py_suite.__file__, "h5lite"]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False).stdout
    assert set(re.findall(r"^(?:FAILED|ERROR) \S*?::(\w+)(?: |$)", output, re.MULTILINE)) == KNOWN_FAILURES, (
        output
    )
    assert output.splitlines()[-1] == "572 passed, 2 failed, 1 skipped"
