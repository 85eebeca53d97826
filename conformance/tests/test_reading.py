"""Loops of slices, points, masks, raw chunks and saturating conversion give what h5py gives."""

import json
import math
import random

import h5py
import numpy as np
import pytest

from slicing import notation, random_index

SHAPE = (23, 70, 90)
STORAGE = {
    "contiguous": {},
    "chunked": {"chunks": (5, 16, 32)},
    "compressed": {"chunks": (5, 32, 32), "compression": "gzip", "shuffle": True},
    "growing": {"chunks": (4, 70, 20), "compression": "lzf", "maxshape": (23, None, 90)},
    "tree": {"chunks": (7, 9, 11), "fletcher32": True, "maxshape": (None, None, 90)},
}
NUMBERS = ["i1", "u1", "i4", "u4", "i8", "u8", "f4", "f8"]


@pytest.fixture(scope="module", params=["earliest", "latest"])
def cubes(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("cubes") / "cubes.h5"
    values = np.arange(math.prod(SHAPE), dtype=">i4").reshape(SHAPE)
    with h5py.File(path, "w", libver=request.param, userblock_size=512) as file:
        for name, storage in STORAGE.items():
            # The last frames are never written.
            file.create_dataset(name, SHAPE, ">i4", fillvalue=-7, **storage)[:14] = values[:14]
        layout = h5py.VirtualLayout(SHAPE, ">i4")
        layout[1:] = h5py.VirtualSource(".", "compressed", SHAPE)[:-1]
        file.create_virtual_dataset("virtual", layout, fillvalue=-9)
    return path


def ask(driver, file, questions, cache=64 << 20):
    return [json.loads(line) for line in driver.run("ask", file, cache, operations=questions).splitlines()]


@pytest.mark.parametrize("cache", [0, 1000, 100_000, 64 << 20])
@pytest.mark.parametrize("name", ["compressed", "growing", "virtual"])
def test_loops_of_slices_with_any_cache(driver, cubes, name, cache):
    rng = random.Random(name)
    indices = [(frame, 3) for frame in range(23)] + [(slice(None), 40, x) for x in range(90)]
    indices += [random_index(rng, SHAPE) for _ in range(20)]
    with h5py.File(cubes) as file:
        whole = file[name][:]
    questions = [{"op": "slice", "path": name, "slice": notation(index)} for index in indices]
    assert ask(driver, cubes, questions, cache) == [whole[index].ravel().tolist() for index in indices]


@pytest.mark.parametrize("name", [*STORAGE, "virtual"])
def test_points_and_masks(driver, cubes, name):
    rng = np.random.default_rng(1)
    points = rng.integers(0, SHAPE, (300, 3))
    points[-1] = points[0]
    mask = rng.random(SHAPE) < 0.02
    with h5py.File(cubes) as file:
        whole = file[name][:]
    questions = [
        {"op": "points", "path": name, "coordinates": points.ravel().tolist()},
        {"op": "mask", "path": name, "mask": mask.ravel().tolist()},
    ]
    assert ask(driver, cubes, questions) == [whole[tuple(points.T)].tolist(), whole[mask].tolist()]


# libhdf5 lists wrong offsets where the unlimited axis of an extensible array is not the first.
@pytest.mark.parametrize("name", ["chunked", "compressed", "tree"])
def test_raw_chunks(driver, cubes, name):
    expected = []
    with h5py.File(cubes) as file:
        dataset = file[name].id
        for number in range(dataset.get_num_chunks()):
            info = dataset.get_chunk_info(number)
            stored = list(dataset.read_direct_chunk(info.chunk_offset)[1])
            expected.append([list(info.chunk_offset), info.filter_mask, info.byte_offset, info.size, stored])
    assert ask(driver, cubes, [{"op": "chunks", "path": name}]) == [sorted(expected)]


def extremes(dtype):
    """Floats that equal the end of an integer range once rounded are left out: libhdf5's casts overflow."""
    if dtype[0] == "f":
        values = [0, 0.1, -0.9, 2.75, -2.75, 127.5, 300, -300, 5e9, -5e9, 1e30, -1e30, np.inf, -np.inf]
        return np.array(values + ([1e300, -1e300, 1e-300] if dtype == "f8" else []), dtype)
    limits = np.iinfo(dtype)
    values = [limits.min, -200, -1, 0, 100, 200, 2**24 + 1, 2**60 + 2**36 + 1, limits.max]
    return np.array([value for value in values if limits.min <= value <= limits.max], dtype)


def is_clipped(values, dtype):
    if dtype[0] == "f":
        return any(float(np.finfo(dtype).max) < abs(value) < math.inf for value in values.tolist())
    return any(not np.iinfo(dtype).min - 1 < value < np.iinfo(dtype).max + 1 for value in values.tolist())


@pytest.mark.parametrize("target", NUMBERS)
def test_saturating_reads(driver, tmp_path, target):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        expected = [file.create_dataset(name, data=extremes(name)).astype(target)[:] for name in NUMBERS]
    questions = [{"op": "saturated", "path": name, "datatype": target} for name in NUMBERS]
    answers = ask(driver, tmp_path / "a.h5", questions)
    for name, (found, has_clipped), wanted in zip(NUMBERS, answers, expected, strict=True):
        np.testing.assert_array_equal(np.array(found).astype(target), wanted, err_msg=name)
        assert has_clipped == is_clipped(extremes(name), target), name


def test_saturating_writes(driver, tmp_path):
    cases = {f"{name}_{to}": (extremes(name), to) for name in NUMBERS for to in NUMBERS}
    clipped = {name for name, case in cases.items() if is_clipped(*case)}
    cases["text"] = (np.array([b"ab", b"abcd", b"abcdefg"]), "S4")
    source, ours, theirs = (tmp_path / f"{name}.h5" for name in ("source", "ours", "theirs"))
    with h5py.File(source, "w") as sources, h5py.File(ours, "w") as empty, h5py.File(theirs, "w") as written:
        for name, (values, target) in cases.items():
            sources[name] = values
            empty.create_dataset(name, values.shape, target)
            written.create_dataset(name, values.shape, target).write_direct(values)
    assert set(driver.run("saturate", source, ours).split()) == clipped | {"text"}
    with h5py.File(ours) as found, h5py.File(theirs) as expected:
        for name in cases:
            np.testing.assert_array_equal(found[name][:], expected[name][:], err_msg=name, strict=True)
