"""Corners of the format in which libhdf5 does what the specification does not say."""

import ctypes
import json
import struct

import h5py
import numpy as np
import pytest
from h5py import h5d, h5s, h5t

from makers.libhdf5 import DEFAULT, call, predefined_type

REFERENCE_SIZE = 64


@pytest.mark.parametrize("dtype", ["i4", "S5"])
def test_libhdf5_can_add_to_the_smallest_header(labarc, tmp_path, dtype):
    with h5py.File(tmp_path / "in.h5", "w") as file:
        file["type"] = np.dtype(dtype)
        file["after"] = np.arange(3)
    labarc.run("repack", tmp_path / "in.h5", out := tmp_path / "out.h5")
    with h5py.File(out, "a") as file:
        file["type"].attrs["a"] = 1
        file.create_dataset("user", (2,), file["type"])
    with h5py.File(out) as file:
        assert (file["user"].dtype, dict(file["type"].attrs)) == (dtype, {"a": 1})


def test_a_sequence_of_new_references(labarc, tmp_path):
    names, references = ["/x", "/y", "/z"], (ctypes.c_char * (3 * REFERENCE_SIZE))()
    places = [ctypes.byref(references, index * REFERENCE_SIZE) for index in range(3)]
    with h5py.File(path := tmp_path / "in.h5", "w") as file:
        for name, place in zip(names, places, strict=True):
            file[name] = 0
            call("H5Rcreate_object", file.id, name.encode(), DEFAULT, place)
        datatype = h5t.vlen_create(predefined_type("STD_REF"))
        dataset = h5d.create(file.id, b"all", datatype, h5s.create_simple((1,)))
        sequence = (ctypes.c_size_t * 2)(3, ctypes.addressof(references))
        call("H5Dwrite", dataset, datatype, DEFAULT, DEFAULT, DEFAULT, sequence)
        for place in places:
            call("H5Rdestroy", place)

    def targets(path):
        sequence, name = (ctypes.c_size_t * 2)(), ctypes.create_string_buffer(16)
        with h5py.File(path) as file:
            call("H5Dread", file["all"].id, datatype, DEFAULT, DEFAULT, DEFAULT, sequence)
            for index in range(sequence[0]):
                place = ctypes.c_void_p(sequence[1] + index * REFERENCE_SIZE)
                call("H5Rget_obj_name", place, DEFAULT, name, ctypes.c_size_t(16))
                call("H5Rdestroy", place)
                yield name.value.decode()

    assert json.loads(labarc.run("cat", path, "all", "--json")) == [names]
    labarc.run("repack", path, tmp_path / "out.h5")
    labarc.run("attr", path, "/y", "moved", "yes")
    assert list(targets(tmp_path / "out.h5")) == list(targets(path)) == names


@pytest.mark.parametrize(("opened", "named"), [("link/main.h5", "part.h5"), ("real/main.h5", "real/part.h5")])
def test_sources_are_found_where_libhdf5_finds_them(labarc, tmp_path, monkeypatch, opened, named):
    monkeypatch.chdir(tmp_path)
    for folder in ("real", "link"):
        (tmp_path / folder).mkdir()
    with h5py.File("real/part.h5", "w") as file:
        file["data"] = [1, 2, 3]
    with h5py.File("real/main.h5", "w", libver="latest") as file:
        layout = h5py.VirtualLayout((3,), "i8")
        layout[:] = h5py.VirtualSource(named, "data", (3,))
        file.create_virtual_dataset("data", layout, fillvalue=-1)
    (tmp_path / "link/main.h5").symlink_to("../real/main.h5")
    with h5py.File(opened) as file:
        assert (
            json.loads(labarc.run("cat", opened, "data", "--json")) == file["data"][:].tolist() == [1, 2, 3]
        )


@pytest.mark.parametrize("shift", [-5, 5, 1 << 40])
def test_a_wrong_key_above_the_chunks_is_found(labarc, tmp_path, shift):
    with h5py.File(path := tmp_path / "keys.h5", "w") as file:
        file.create_dataset("data", data=np.arange(1, 301), chunks=(1,))
    content = bytearray(path.read_bytes())
    node = content.index(b"TREE\1\1")
    last_start = node + 24 + 32 * (struct.unpack_from("<H", content, node + 6)[0] - 1) + 8
    struct.pack_into("<Q", content, last_start, struct.unpack_from("<Q", content, last_start)[0] + shift)
    path.write_bytes(content)
    assert b"a key does not match" in labarc.run("verify", path, status=1)
    assert json.loads(labarc.run("cat", path, "data", "--json")) == list(range(1, 301))
