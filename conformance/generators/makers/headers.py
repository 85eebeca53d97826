"""Object headers: continuations, attributes, committed types and the shared message table."""

from functools import partial

import h5py
import numpy as np
from h5py import h5o, h5p, h5t

from .content import create_group, noise, ramp
from .fixture import BOTH, Format, fixture
from .libhdf5 import DEFAULT, call, properties

# H5O_SHMESG_*_FLAG: one bit for each message type that can be shared.
DATASPACE, DATATYPE, FILL, PIPELINE, ATTRIBUTE = (1 << message for message in (1, 3, 5, 11, 12))
RECORD = np.dtype([("id", "<u2"), ("value", ">f8")])


@fixture(*BOTH)
def continuations(file: h5py.File) -> None:
    # Growing in turn, neither header can be extended in place.
    rivals = [create_group(file, name, attr_phase_change=(100, 90)) for name in ("first", "second")]
    for index in range(12):
        for group in rivals:
            group.attrs[f"attribute_{index}"] = ramp(10 + index)
            file.flush()
    del rivals[0].attrs["attribute_5"]
    call("H5Oset_comment", rivals[0].id, b"a comment message")
    assert all(h5o.get_info(group.id).hdr.nchunks > 2 for group in rivals)


@fixture(*BOTH)
def attributes(file: h5py.File) -> None:
    few = file.create_dataset("few", data=0).attrs
    few["scalar"] = 1.5
    few["matrix"] = ramp(2, 3, dtype=">i2")
    few["null"] = h5py.Empty("<f4")
    few["empty"] = ramp(0, 2)
    few["größe"] = "a name in UTF-8"
    few["strings"] = ["a", "", "ccc"]
    few["record"] = np.array((1, 2.5), RECORD)
    many = file.create_group("many").attrs
    for index in range(120):
        many[f"attribute_{index}"] = ramp(index % 7)
    for index in range(0, 120, 9):
        del many[f"attribute_{index}"]


@fixture(Format.NEWEST, contains=[b"BTHD\0\1"])
def huge_attributes(file: h5py.File) -> None:
    file.attrs["small"] = 1
    file.attrs["over_4_kib"] = noise(5000)
    file.attrs["over_64_kib"] = ramp(17_000)


def commit(file: h5py.File, name: str, dtype: np.dtype) -> h5py.Datatype:
    datatype = h5t.py_create(dtype, logical=True).copy()
    creation = datatype.get_create_plist()
    call("H5Pset_obj_track_times", creation, False)
    call("H5Tcommit2", file.id, name.encode(), datatype, DEFAULT, creation, DEFAULT)
    return file[name]


@fixture(*BOTH)
def committed_types(file: h5py.File) -> None:
    record = commit(file, "record", RECORD)
    record.attrs["note"] = "a committed type has attributes too"
    rows = np.array([(1, 0.5), (2, -4.0)], RECORD)
    file.create_dataset("table", data=rows, dtype=record).attrs.create("first", rows[0], dtype=record)
    file.create_dataset("words", data=["a", "bc"], dtype=commit(file, "text", h5py.string_dtype()))
    file.create_dataset("of_unlinked_type", data=ramp(4), dtype=commit(file, "unlinked", np.dtype(">i2")))
    del file["unlinked"]
    assert file["table"].id.get_type().committed()


def message_table(indexes: list[int], longest_list: int) -> h5p.PropFCID:
    creation = properties(
        h5p.FILE_CREATE, shared_mesg_nindexes=len(indexes), shared_mesg_phase_change=(longest_list, 0)
    )
    for index, message_types in enumerate(indexes):
        call("H5Pset_shared_mesg_index", creation, index, message_types, 1)
    return creation


@fixture(
    *BOTH,
    name="shared_messages_list",
    creation=partial(message_table, [DATASPACE | DATATYPE, FILL | PIPELINE, ATTRIBUTE], 50),
    contains=[b"SMTB", b"SMLI"],
)
@fixture(
    *BOTH,
    name="shared_messages_btree",
    creation=partial(message_table, [DATASPACE | DATATYPE | FILL | PIPELINE | ATTRIBUTE], 0),
    contains=[b"SMTB", b"BTHD\0\7"],
)
def shared_messages(file: h5py.File) -> None:
    # A message stays in the header of its first user, and moves to the heap with the second.
    for index in range(3):
        dataset = file.create_dataset(
            f"twin_{index}", (6, 4), ">i2", chunks=(3, 4), fillvalue=-5, shuffle=True, compression="gzip"
        )
        dataset[:3] = ramp(3, 4) + index
        dataset.attrs["units"] = np.bytes_("metres")
        dataset.attrs["record"] = np.array((1, 2.5), RECORD)
        file[f"scalar_{index}"] = float(index)
        dense = create_group(file, f"dense_{index}", attr_creation_order=h5p.CRT_ORDER_TRACKED)
        dense.attrs.update({f"attribute_{number}": ramp(number) for number in range(10)})
        dense.attrs["huge"] = ramp(1100)
    file["loner"] = ramp(5, dtype="<f4")
