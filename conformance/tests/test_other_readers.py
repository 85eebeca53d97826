"""What h5lite writes by default opens in readers that are not h5py."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pyfive
import pytest

from operations import COMMIT
from support import PATIENCE_SECONDS

GRID = np.arange(3000.0).reshape(500, 6)
WORDS = ["one", "", "três"]
POINTS = [{"u16": 1, "f64": 0.5, "fixed": "a"}, {"u16": 2, "f64": -1.5, "fixed": "bc"}]
CROWD = [f"member {number}" for number in range(2000)]


def dataset(path, datatype, values, **storage):
    yield {"op": "dataset", "path": path, "datatype": datatype, "shape": [len(values)], **storage}
    yield {"op": "write", "path": path, "slice": "", "values": values}


def attribute(name, datatype, shape, values):
    return {"op": "attr", "path": "/", "name": name, "datatype": datatype, "shape": shape, "values": values}


def operations():
    growing = {
        "shape": [0, 6],
        "max_shape": [None, 6],
        "chunks": [7, 4],
        "compression": "gzip",
        "fletcher32": True,
    }
    yield {"op": "dataset", "path": "/run/grid", "datatype": "f64", **growing}
    for rows in np.split(GRID, 5):
        yield from [{"op": "append", "path": "/run/grid", "values": rows.ravel().tolist()}, COMMIT]
    yield from dataset("/words", "text", WORDS)
    yield from dataset("/points", "point", POINTS)
    yield from dataset("/small", "u16", [3, 4], compact=True)
    yield from (attribute(f"number {number}", "u16", [], [number]) for number in range(30))
    yield from [attribute("large", "f64", [9000], list(range(9000))), attribute("title", "text", [], ["é"])]
    # The root holds its own address, which takes a continuation block.
    yield attribute("self", "reference", [], [{"to": "/"}])
    for group in ("written_once", "edited"):
        yield from ({"op": "hard_link", "target": "/small", "path": f"/{group}/{name}"} for name in CROWD)
    yield from [COMMIT, {"op": "soft_link", "target": "/words", "path": "/edited/later"}]


@pytest.fixture
def written(driver, tmp_path):
    driver.play(tmp_path / "file.h5", operations())
    return tmp_path / "file.h5"


def test_pyfive(written):
    with pyfive.File(written) as file:
        np.testing.assert_array_equal(file["run/grid"][:], GRID, strict=True)
        assert [word.decode() if isinstance(word, bytes) else word for word in file["words"][:]] == WORDS
        assert file["points"][:].tolist() == [(1, 0.5, b"a"), (2, -1.5, b"bc")]
        assert (file.attrs["number 29"], file.attrs["title"], file.attrs["large"][-1]) == (
            29,
            "é".encode(),
            8999,
        )
        assert (set(file["written_once"]), set(file["edited"])) == (set(CROWD), {*CROWD, "later"})
        assert file["edited/member 1999"][:].tolist() == [3, 4]


def test_h5wasm(written):
    script = Path(__file__).with_name("read_with_h5wasm.mjs")
    command = ["node", script, os.environ["LABARC_H5WASM"], written]
    found = json.loads(
        subprocess.run(command, capture_output=True, timeout=PATIENCE_SECONDS, check=True).stdout
    )
    assert found == {
        "grid": GRID.ravel().tolist(),
        "words": WORDS,
        "points": [list(point.values()) for point in POINTS],
        "attributes": [29, "é", 8999],
        "members": [len(CROWD), len(CROWD) + 1],
    }
