"""Groups in all three kinds of storage, and every kind of link."""

import ctypes

import h5py
from h5py import h5g, h5p

from .content import create_group, ramp
from .fixture import BOTH, Format, create_file, fixture
from .libhdf5 import DEFAULT, call, properties

# A link message longer than this is a huge object of the fractal heap.
LARGEST_MANAGED_OBJECT = 4096
FIRST_USER_LINK_CLASS = 65


@fixture(Format.OLDEST, name="groups_oldest", contains=[b"SNOD", b"TREE\0\1"])
@fixture(Format.NEWEST, name="groups_newest", contains=[b"FHIB", b"BTHD\0\5.{6}\2\0"])
def groups(file: h5py.File) -> None:
    """The large group needs a B-tree with two levels, or with three if it is of version 2."""
    data = file.create_dataset("data", data=ramp(3))
    file.create_group("empty")
    file.create_group("a/b/c/d/e")["leaf"] = 1
    for name, size in {"small": 5, "thinned": 60, "very_large": 1300}.items():
        group = file.create_group(name)
        for index in range(size):
            group[str(index)] = data
    for index in range(0, 60, 3):
        del file[f"thinned/{index}"]


@fixture(Format.NEWEST, contains=[b"BTHD\0\6", b"BTHD\0\x09"])
def creation_order(file: h5py.File) -> None:
    indexed = h5p.CRT_ORDER_TRACKED | h5p.CRT_ORDER_INDEXED
    for group_name, names in {"compact": "dcba", "dense": "tsrqponmlkjihgfedcba"}.items():
        group = create_group(file, group_name, link_creation_order=indexed, attr_creation_order=indexed)
        for position, name in enumerate(names):
            group[name] = position
            group.attrs[name] = position


@fixture(Format.NEWEST, contains=[b"BTHD\0\1", b"BTHD\0\2"])
def link_heaps(file: h5py.File) -> None:
    data = file.create_dataset("data", data=ramp(3))
    layouts = {"plain": ({}, 12), "filtered_small": ({"deflate": 6}, 12), "filtered": ({"deflate": 6}, 150)}
    for name, (settings, size) in layouts.items():
        group = create_group(file, name, **settings)
        for index in range(size):
            group[f"link_{index}"] = data
        group["huge"] = h5py.SoftLink("/" + "x" * LARGEST_MANAGED_OBJECT)


@fixture(Format.NEWEST, contains=[b"FHIB.*FHIB"])
def nested_heap_blocks(file: h5py.File) -> None:
    """Half a megabyte of links outgrows the root indirect block; the filter keeps the file small."""
    group = create_group(file, "group", deflate=9)
    for index in range(180):
        group[f"{index:03}"] = h5py.SoftLink("/" + "x" * 3500)
    for index in range(180):
        if index % 35:
            del group[f"{index:03}"]


@fixture(Format.NEWEST)
@fixture(Format.OLDEST, name="links_oldest")
def links(file: h5py.File) -> None:
    group = file.create_group("group")
    group["data"] = ramp(4)
    group["hard_cycle"] = file["/"]
    group["relative"] = h5py.SoftLink("data")
    file["hard"] = group["data"]
    file["soft"] = h5py.SoftLink("/group/data")
    file["soft_chain"] = h5py.SoftLink("/soft_group/relative")
    file["soft_group"] = h5py.SoftLink("group")
    file["soft_cycle_a"] = h5py.SoftLink("/soft_cycle_b")
    file["soft_cycle_b"] = h5py.SoftLink("/soft_cycle_a")
    file["dangling"] = h5py.SoftLink("/nowhere")
    other = file.filename.replace(".h5", "_target.h5")
    file["external"] = h5py.ExternalLink(other, "/group/data")
    file["external_group"] = h5py.ExternalLink(other, "/group")
    file["external_cycle"] = h5py.ExternalLink(other, "/cycle")
    file["external_dangling"] = h5py.ExternalLink(other, "/nowhere")
    file["external_missing_file"] = h5py.ExternalLink("absent.h5", "/data")
    with create_file(other, Format.NEWEST) as target:
        target.create_group("group")["data"] = ramp(4) * 10
        target["back"] = h5py.ExternalLink(file.filename, "/group/data")
        target["cycle"] = h5py.ExternalLink(file.filename, "/external_cycle")


class LinkClass(ctypes.Structure):
    """H5L_class_t."""

    _fields_ = (
        ("version", ctypes.c_int),
        ("id", ctypes.c_int),
        *(
            (name, ctypes.c_void_p)
            for name in ("comment", "create", "move", "copy", "traverse", "delete", "query")
        ),
    )


@fixture(Format.NEWEST)
def user_link(file: h5py.File) -> None:
    refuse = ctypes.CFUNCTYPE(ctypes.c_int64)(lambda: -1)
    link_class = LinkClass(version=1, id=FIRST_USER_LINK_CLASS, traverse=ctypes.cast(refuse, ctypes.c_void_p))
    payload = b"payload"
    call("H5Lregister", ctypes.byref(link_class))
    call(
        "H5Lcreate_ud",
        file.id,
        b"custom",
        link_class.id,
        payload,
        ctypes.c_size_t(len(payload)),
        DEFAULT,
        DEFAULT,
    )
    call("H5Lunregister", link_class.id)


@fixture(*BOTH)
def names(file: h5py.File) -> None:
    latin_1, invalid = b"caf\xe9", b"\xff\xfe"
    unusual = [
        "Z",
        "a",
        "a b",
        "a.b",
        "..",
        'quote"back\\slash',
        "tab\tescape\x1b",
        "é",
        "日本語",
        "🦀",
        "n" * 300,
    ]
    group = file.create_group("group")
    for index, name in enumerate([latin_1, invalid, *map(str.encode, unusual)]):
        h5g.create(group.id, name, gcpl=properties(h5p.GROUP_CREATE))
        group.attrs[name] = index
    file.id.links.create_soft(b"soft", b"/group/" + latin_1)
    file["marked_as_utf8_é"] = 1
