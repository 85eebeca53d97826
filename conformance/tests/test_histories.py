"""labarc and another library take turns at one file, which must equal a twin that labarc never touched."""

import os
import shutil

import h5py
import numpy as np
import pytest

import oracle
from generator import Generator
from netcdf_history import NetcdfHistory
from operations import COMMIT, play_with_h5py
from support import assert_same_lines

SEEDS = range(int(os.environ.get("LABARC_HISTORIES", "1")))
LIBVERS = ["earliest", "v108", "v110", "v112", "v114", "latest"]
SPACES = {
    "default": {},
    "managers": {"fs_strategy": "fsm", "fs_persist": True},
    "aggregators": {"fs_strategy": "aggregate"},
    "none": {"fs_strategy": "none"},
    "paged": {"fs_strategy": "page", "fs_page_size": 4096},
    "paged, persistent": {"fs_strategy": "page", "fs_page_size": 1024, "fs_persist": True},
}
SETTINGS = [(space, None) for space in SPACES] + [(space, 1 << 20) for space in SPACES if "paged" in space]
CALIBRATION = "calibration"


def calibrate(generator, file):
    """Makes a header that is larger than a page."""
    paths = ["/"]
    file.visit(lambda name: paths.append(f"/{name}"))
    operation = {"op": "attr", "path": generator.random.choice(paths), "name": CALIBRATION, "datatype": "f64"}
    return generator.do([operation | {"shape": [700], "values": list(range(700))}])


def change_in_place(file, turn):
    """Has libhdf5 rewrite structures where labarc put them."""
    objects = [file]
    file.visititems(lambda _, item: objects.append(item))
    for item in objects:
        if CALIBRATION in item.attrs and item.attrs.get_id(CALIBRATION).shape == (700,):
            item.attrs.modify(CALIBRATION, np.arange(700.0) + turn)
        item.attrs["turn"] = np.int8(turn)


@pytest.mark.long(quick_cases=24)
@pytest.mark.parametrize(("space", "page_buffer"), SETTINGS)
@pytest.mark.parametrize("libver", LIBVERS)
@pytest.mark.parametrize("seed", SEEDS)
def test_turns_with_h5py(labarc, driver, tmp_path, seed, libver, space, page_buffer):
    path, twin = tmp_path / "file.h5", tmp_path / "twin.h5"
    generator = Generator(f"{seed} {libver} {space} {page_buffer}")
    h5py.File(twin, "w", libver=libver, **SPACES[space]).close()
    shutil.copy(twin, path)
    for turn in range(3):
        with h5py.File(twin, "r+", libver=libver) as file:
            ours = [*generator.play(file, 4), COMMIT, *generator.play(file, 3), *calibrate(generator, file)]
            theirs = generator.play(file, 5)
            change_in_place(file, turn)
        driver.play(path, ours)
        if generator.random.random() < 0.3:
            labarc.run("repack", path, path, "--force")
        with h5py.File(path, "r+", libver=libver, page_buf_size=page_buffer) as file:
            play_with_h5py(file, theirs)
            change_in_place(file, turn)
        expected = oracle.digest(twin)
        assert_same_lines(oracle.digest(path), expected)
        assert_same_lines(labarc.digest(path), expected)
    labarc.verify(path)


@pytest.mark.long(quick_cases=4)
@pytest.mark.parametrize("seed", range(12 * len(SEEDS)))
def test_turns_with_netcdf(shell, seed):
    history = NetcdfHistory(seed, shell)
    for _ in range(5):
        history.turn_of_netcdf()
        history.assert_equal_to_twin()
        history.turn_of_labarc()
        history.assert_equal_to_twin()
    assert shell.codes(history.PATH) == {}
