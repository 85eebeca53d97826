"""Object, region and attribute references, in the old style and the new."""

import ctypes
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import h5py
import numpy as np
from h5py import h5o, h5r, h5s, h5t

from oracle import counted, text

from .content import Shape, attach_raw, ramp, store_raw
from .fixture import BOTH, Format, Written, create_file, fixture
from .libhdf5 import DEFAULT, call, predefined_type
from .superblocks import sizes

Box = tuple[Shape, Shape]  # first and last corner

GRID = (6, 8)
NEW_REFERENCE_SIZE = 64  # H5R_REF_BUF_SIZE


class Region(NamedTuple):
    """A selection of /grid, and the boxes that it amounts to."""

    space: h5s.SpaceID
    boxes: list[Box]

    def encoded(self) -> bytes:
        corners = b"".join(struct.pack("<4Q", *first, *last) for first, last in self.boxes)
        return text(b"/grid") + counted(len(self.boxes), corners)


def regions() -> Iterator[Region]:
    everything, nothing, points, block, strided, irregular = (h5s.create_simple(GRID) for _ in range(6))
    yield Region(everything, [((0, 0), (5, 7))])
    nothing.select_none()
    yield Region(nothing, [])
    coordinates = [(4, 1), (0, 7), (2, 2)]
    points.select_elements(coordinates)
    yield Region(points, [(point, point) for point in coordinates])
    block.select_hyperslab((1, 2), (1, 1), block=(3, 4))
    yield Region(block, [((1, 2), (3, 5))])
    strided.select_hyperslab((0, 1), (2, 3), stride=(3, 2), block=(2, 1))
    yield Region(strided, [((row, column), (row + 1, column)) for row in (0, 3) for column in (1, 3, 5)])
    irregular.select_hyperslab((4, 0), (1, 1), block=(2, 3))
    irregular.select_hyperslab((0, 5), (1, 1), block=(1, 2), op=h5s.SELECT_OR)
    yield Region(irregular, [((0, 5), (0, 6)), ((4, 0), (5, 2))])


def add_targets(file: h5py.File) -> None:
    file["grid"] = ramp(*GRID)
    file["grid"].attrs["units"] = "m"
    file.create_group("group")["second_name"] = file["grid"]


@fixture(*BOTH)
def references_old(file: h5py.File) -> Written:
    add_targets(file)
    doomed = file.create_group("doomed")
    objects = [file.ref, file["group"].ref, file["group/second_name"].ref, h5py.Reference()]
    file["objects"] = file.attrs["objects"] = np.array(objects, h5py.ref_dtype)
    file["in_compound"] = np.array([(7, objects[1])], [("id", "u1"), ("target", h5py.ref_dtype)])
    file["dangling"] = np.array([doomed.ref], h5py.ref_dtype)
    selected = [h5r.create(file.id, b"grid", h5r.DATASET_REGION, region.space) for region in regions()]
    file["regions"] = np.array([*selected, h5py.RegionReference()], h5py.regionref_dtype)
    del file["doomed"]
    null = text(b"") + counted(0, b"")
    return {"/regions": ("regionref", b"".join(region.encoded() for region in regions()) + null)}


@fixture(Format.OLDEST, name="references_offsets_2", creation=sizes(2, 4), beyond_oracle=True)
@fixture(Format.NEWEST, name="references_offsets_4", creation=sizes(4, 4), beyond_oracle=True)
def short_references(file: h5py.File) -> None:
    """Packed here, because libhdf5 copies 8-byte addresses unconverted to and from the shorter elements."""
    add_targets(file)
    offset_size, _ = file.id.get_create_plist().get_sizes()
    addresses = [h5o.get_info(file[path].id).addr for path in ("/", "/group", "/grid")] + [0]
    packed = np.array(addresses, f"<u{offset_size}").tobytes()
    store_raw(file, "objects", h5t.STD_REF_OBJ, packed.ljust(8 * len(addresses), b"\0"))
    assert file["objects"].id.get_storage_size() == len(packed)


class NewReferences:
    """H5R_ref_t values and their digest encodings. Each keeps its file open until it is destroyed."""

    def __init__(self, file: h5py.File) -> None:
        """Collect references to objects in `file`."""
        self.file = file
        self.buffers: list[ctypes.Array[ctypes.c_char]] = []
        self.encoded = b""

    def add(self, encoded: bytes, kind: str, *arguments: Any) -> None:
        buffer = ctypes.create_string_buffer(NEW_REFERENCE_SIZE)
        call(f"H5Rcreate_{kind}", self.file.id, *arguments, DEFAULT, buffer)
        self.buffers.append(buffer)
        self.encoded += encoded

    def store(self, file: h5py.File, path: str) -> Written:
        """Store them, and a null one after them, as a dataset and as its attribute. Then start afresh."""
        raw = b"".join(buffer.raw for buffer in self.buffers) + bytes(NEW_REFERENCE_SIZE)
        store_raw(file, path, predefined_type("STD_REF"), raw)
        attach_raw(file[path], "copy", predefined_type("STD_REF"), raw)
        expected = ("ref", self.encoded + text(b""))
        for buffer in self.buffers:
            call("H5Rdestroy", buffer)
        self.buffers, self.encoded = [], b""
        return {path: expected, f"{path}@copy": expected}


@fixture(*BOTH)
def references_new(file: h5py.File) -> Written:
    add_targets(file)
    references = NewReferences(file)
    for path in (b"/", b"/group", b"/grid"):
        references.add(text(path), "object", path)
    written = references.store(file, "/objects")
    for region in regions():
        references.add(region.encoded(), "region", b"/grid", region.space)
    written |= references.store(file, "/regions")
    references.add(text(b"/grid") + text(b"units"), "attr", b"/grid", b"units")
    return written | references.store(file, "/attributes")


@fixture(Format.NEWEST)
def references_external(file: h5py.File) -> Written:
    with create_file("references_external_target.h5", Format.NEWEST) as target:
        add_targets(target)
        place = text(b"references_external_target.h5:%d" % h5o.get_info(target["grid"].id).addr)
        references = NewReferences(target)
        references.add(place, "object", b"/grid")
        references.add(place + text(b"units"), "attr", b"/grid", b"units")
        return references.store(file, "/elsewhere")
