"""What libhdf5 finds, and does, when it writes to a file after labarc."""

import json
import os
import stat
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest

from disk_faults import NOBODY


@pytest.mark.parametrize("edit", ["attr a.h5 /d note hello", "repack a.h5 a.h5 --force"])
def test_a_paged_file_survives_a_writer_with_a_page_buffer(shell, edit):
    with h5py.File("a.h5", "w", libver="latest", fs_strategy="page", fs_page_size=4096) as file:
        file.create_dataset("d", data=np.arange(4)).attrs["calibration"] = np.arange(700.0)
    shell.ok(edit)
    with h5py.File("a.h5", "r+", page_buf_size=1 << 20) as file:
        file["d"].attrs.modify("calibration", np.arange(700.0) + 1)
        file.attrs["x"] = 1
    with h5py.File("a.h5") as file:
        assert file["d"].attrs["calibration"][-1] == 700


@pytest.mark.parametrize(
    ("edit", "stays_fit"),
    [
        ("import more.npy a.h5 /x --append", False),
        ("import more.npy a.h5 /y", False),
        ("copy a.h5 /x a.h5 /y", False),
        ("repack a.h5 a.h5 --force", False),
        ("attr a.h5 /x note hello", True),
        ("rm a.h5 /plain", True),
    ],
)
def test_a_file_stays_fit_for_swmr_or_the_user_is_told(shell, edit, stays_fit):
    with h5py.File("a.h5", "w", libver="latest") as file:
        file.create_dataset("x", data=np.arange(20), maxshape=(None,), chunks=(2,))
        file["plain"] = [1]
    np.save("more.npy", np.arange(4))
    assert ("SWMR" not in shell.ok(edit).stderr) == stays_fit
    assert (b"TREE" not in Path("a.h5").read_bytes()) == stays_fit

    # The warning's advice must work.
    subprocess.run(["h5repack", "--latest", "-f", "GZIP=4", "a.h5", "fit.h5"], check=True)
    assert b"TREE" not in Path("fit.h5").read_bytes()
    with h5py.File("a.h5" if stays_fit else "fit.h5", "r+", libver="latest") as file:
        file.swmr_mode = True


def format_of(path):
    with h5py.File(path) as file:
        properties = file.id.get_create_plist()
        superblock = path.read_bytes()[file.userblock_size + 8]
        return superblock, properties.get_file_space_strategy(), properties.get_file_space_page_size()


@pytest.mark.parametrize(
    "options",
    [
        {"libver": "earliest"},
        {"libver": "earliest", "userblock_size": 512},
        {"libver": "v108"},
        {"libver": "latest"},
        {"fs_strategy": "page", "fs_page_size": 512, "fs_persist": True, "fs_threshold": 30},
        {"libver": "latest", "fs_strategy": "page", "fs_page_size": 1 << 18},
        {"fs_strategy": "aggregate"},
        {"fs_strategy": "fsm", "fs_persist": True},
    ],
    ids=str,
)
def test_repack_keeps_the_format(shell, options):
    with h5py.File("a.h5", "w", **options) as file:
        file.create_dataset("x", data=np.arange(2000), chunks=(10,), maxshape=(None,))
    shell.ok("repack a.h5 b.h5")
    assert format_of(Path("b.h5")) == format_of(Path("a.h5"))
    with h5py.File("b.h5", "r+") as file:
        file["x"].resize((3000,))
        file["x"][2000:] = np.arange(2000, 3000)
    assert shell.values("b.h5", "/x") == list(range(3000))


@pytest.mark.parametrize("output", ["a.h5", "b.h5"])
def test_repack_keeps_owner_group_and_mode(shell, output):
    h5py.File("a.h5", "w").close()
    # Only root can give a file away.
    owners = (NOBODY, NOBODY) if os.geteuid() == 0 else (os.geteuid(), os.getegid())
    os.chown("a.h5", *owners)
    Path("a.h5").chmod(0o640)
    assert shell.ok(f"repack a.h5 {output} --force").stderr == ""
    found = Path(output).stat()
    assert (found.st_uid, found.st_gid, stat.S_IMODE(found.st_mode)) == (*owners, 0o640)


def test_repack_says_what_it_could_not_keep(shell):
    h5py.File("a.h5", "w").close()
    Path("a.h5").chmod(0o604)
    os.link("a.h5", "second_name.h5")
    wrapper = ["strace", "-qq", "--output=/dev/null", "--inject=fchmod:error=EPERM"]
    done = shell.ok("repack a.h5 a.h5 --force --json", wrapper=wrapper)
    assert "its mode (604)" in done.stderr
    assert {finding["code"] for finding in json.loads(done.stdout)["findings"]} == {
        "access-changed",
        "hard-links",
    }
