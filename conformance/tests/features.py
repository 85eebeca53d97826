"""The features of HDF5, and which of them libhdf5 finds in a file."""

import ctypes

import h5py
from h5py import h5a, h5d, h5f, h5g, h5s, h5t

import oracle
from makers.libhdf5 import ChunkIndex, call

LINKS = {"hardlink": "several hard", "softlink": "soft", "external": "external", "userlink": "user-defined"}
LAYOUTS = {
    h5d.COMPACT: "compact",
    h5d.CONTIGUOUS: "contiguous",
    h5d.CHUNKED: "chunked",
    h5d.VIRTUAL: "virtual",
}
SPACES = {h5s.SCALAR: "scalar", h5s.NULL: "null", h5s.SIMPLE: "simple"}
INDEXES = {
    ChunkIndex.BTREE_1: "version-1 B-tree",
    ChunkIndex.SINGLE: "single chunk",
    ChunkIndex.IMPLICIT: "implicit",
    ChunkIndex.FIXED_ARRAY: "fixed array",
    ChunkIndex.EXTENSIBLE_ARRAY: "extensible array",
    ChunkIndex.BTREE_2: "version-2 B-tree",
}
FILTERS = {
    1: "deflate",
    2: "shuffle",
    3: "Fletcher-32",
    4: "szip",
    5: "n-bit",
    6: "scale-offset",
    305: "LZO",
    307: "bzip2",
    32000: "LZF",
    32001: "Blosc",
    32004: "LZ4",
    32008: "bitshuffle",
    32013: "ZFP",
    32015: "zstd",
    32020: "VBZ",
    32026: "Blosc2",
}
CLASSES = {
    h5t.INTEGER: "integer",
    h5t.BITFIELD: "bitfield",
    h5t.ENUM: "enum",
    h5t.TIME: "time",
    h5t.COMPLEX: "complex",
    h5t.OPAQUE: "opaque",
    h5t.COMPOUND: "compound",
    h5t.ARRAY: "array",
    h5t.VLEN: "sequence",
}
TOPICS = {
    "file": [
        *(f"superblock {version}" for version in range(4)),
        "user block",
        "short addresses or lengths",
        "paged",
        "persistent free space",
        "metadata cache image",
        "shared messages",
    ],
    "object header": ["version 1", "version 2"],
    "group": ["symbol table", "compact", "dense", "creation order"],
    "link": list(LINKS.values()),
    "attributes": ["compact", "dense", "over 64 KiB"],
    "dataspace": [*SPACES.values(), "unlimited"],
    "datatype": [
        *CLASSES.values(),
        "integer with padding bits",
        "integer over 64 bits",
        "IEEE float",
        "other float",
        "big-endian",
        "fixed string",
        "variable string",
        "object reference",
        "region reference",
        "reference of HDF5 1.12",
        "committed",
    ],
    "layout": [*LAYOUTS.values(), "external", "fill value"],
    "chunk index": list(INDEXES.values()),
    "filter": list(FILTERS.values()),
}
FEATURES = [(topic, name) for topic, names in TOPICS.items() for name in names]

WHOLE_FILE = ""
SYMBOL_TABLE_MESSAGE = 1 << 0x11


def survey(path):
    """The features of the WHOLE_FILE, of each link's path, and of each attribute as `path@name`."""
    with h5py.File(path, locking=False) as file:
        found = {WHOLE_FILE: about("file", of_file(file, path))}
        for line, oid in oracle.walk(h5g.open(file.id, b"/"))[0]:
            if oid is None:
                found[line["path"]] = about("link", [LINKS[line["kind"]]])
                continue
            found[line["path"]], names = of_object(oid), []
            h5a.iterate(oid, names.append)
            for name in names:
                found[f"{line['path']}@{oracle.lossy(name)}"] = of_attribute(h5a.open(oid, name))
    return found


def about(topic, names):
    """`names` may have false values in place of those that do not apply."""
    features = {(topic, name) for name in names if name}
    assert all(name in TOPICS[topic] for _, name in features), features
    return features


def of_file(file, path):
    creation = file.id.get_create_plist()
    with path.open("rb") as raw:
        raw.seek(file.userblock_size + len(b"\x89HDF\r\n\x1a\n"))
        yield f"superblock {raw.read(1)[0]}"
    yield file.userblock_size and "user block"
    yield creation.get_sizes() != (8, 8) and "short addresses or lengths"
    strategy, persists, _ = creation.get_file_space_strategy()
    yield strategy == h5f.FSPACE_STRATEGY_PAGE and "paged"
    yield persists and "persistent free space"
    address, length, indexes = ctypes.c_uint64(), ctypes.c_uint64(), ctypes.c_uint()
    call("H5Fget_mdc_image_info", file.id, ctypes.byref(address), ctypes.byref(length))
    yield length.value and "metadata cache image"
    call("H5Pget_shared_mesg_nindexes", creation, ctypes.byref(indexes))
    yield indexes.value and "shared messages"


def of_object(oid):
    info = h5py.h5o.get_info(oid)
    found = about("object header", [f"version {info.hdr.version}"])
    if info.num_attrs:
        found |= about("attributes", ["dense" if info.meta_size.attr.index_size else "compact"])
    if isinstance(oid, h5g.GroupID) and len(oid):
        storage = "dense" if info.meta_size.obj.index_size else "compact"
        storage = "symbol table" if info.hdr.mesg.present & SYMBOL_TABLE_MESSAGE else storage
        is_ordered = oid.get_create_plist().get_link_creation_order()
        found |= about("group", [storage, is_ordered and "creation order"])
    if isinstance(oid, h5d.DatasetID):
        found |= of_values(oid) | of_storage(oid)
    return found


def of_attribute(attribute):
    size = attribute.get_space().get_simple_extent_npoints() * attribute.get_type().get_size()
    return of_values(attribute) | about("attributes", [size > 1 << 16 and "over 64 KiB"])


def of_values(oid):
    space, datatype = oid.get_space(), oid.get_type()
    is_unlimited = h5s.UNLIMITED in (space.get_simple_extent_dims(maxdims=True) or ())
    found = about("dataspace", [SPACES[space.get_simple_extent_type()], is_unlimited and "unlimited"])
    if space.get_simple_extent_npoints():
        found |= about("datatype", [*of_type(datatype), datatype.committed() and "committed"])
    return found


def of_type(datatype):
    kind, size = datatype.get_class(), datatype.get_size()
    yield CLASSES.get(kind)
    if kind in (h5t.INTEGER, h5t.FLOAT):
        yield size > 1 and datatype.get_order() == h5t.ORDER_BE and "big-endian"
    if kind == h5t.INTEGER:
        yield datatype.get_precision() < 8 * size and "integer with padding bits"
        yield datatype.get_precision() > 64 and "integer over 64 bits"
    elif kind == h5t.FLOAT:
        yield "other float" if oracle.floating(datatype).name == "float" else "IEEE float"
    elif kind == h5t.STRING:
        yield "variable string" if datatype.is_variable_str() else "fixed string"
    elif kind == h5t.REFERENCE:
        old = {"object reference": h5t.STD_REF_OBJ, "region reference": h5t.STD_REF_DSETREG}
        yield next(
            (name for name, known in old.items() if datatype.encode() == known.encode()),
            "reference of HDF5 1.12",
        )
    elif kind == h5t.COMPOUND:
        for index in range(datatype.get_nmembers()):
            yield from of_type(datatype.get_member_type(index))
    elif kind in (h5t.ARRAY, h5t.VLEN):
        yield from of_type(datatype.get_super())


def of_storage(dataset):
    dcpl = dataset.get_create_plist()
    layout = "external" if dcpl.get_external_count() else LAYOUTS[dcpl.get_layout()]
    found = about(
        "layout", [layout, dcpl.fill_value_defined() == h5d.FILL_VALUE_USER_DEFINED and "fill value"]
    )
    # With no chunk stored, neither the index nor a filter has had anything to do.
    if layout == "chunked" and dataset.get_storage_size():
        index = ctypes.c_int()
        call("H5Dget_chunk_index_type", dataset, ctypes.byref(index))
        found |= about("chunk index", [INDEXES[index.value]])
        found |= about("filter", (FILTERS.get(dcpl.get_filter(at)[0]) for at in range(dcpl.get_nfilters())))
    return found
