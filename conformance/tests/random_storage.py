"""Random shapes, layouts and filter pipelines for a dataset of libhdf5."""

import ctypes
import math

import hdf5plugin
from h5py import h5d, h5s, h5t, h5z

from makers.content import dataset_properties
from makers.indexes import DONT_FILTER_PARTIAL_CHUNKS
from makers.libhdf5 import call

LONGEST_AXIS = [0, 70, 10, 5, 3]
COMPACT_BYTES = 30_000
# h5lite does not encode n-bit. It rounds scale-offset in another way, and a copy does not round again.
NOT_ENCODED_ALIKE = {h5z.FILTER_NBIT, h5z.FILTER_SCALEOFFSET}


def filters_of(dcpl):
    return {dcpl.get_filter(index)[0] for index in range(dcpl.get_nfilters())}


def can_encode(dcpl):
    return not filters_of(dcpl) & NOT_ENCODED_ALIKE


def can_resize(dataset):
    """With unfiltered edges, libhdf5 fails to grow a dataset that has no chunk yet."""
    dcpl, options = dataset.get_create_plist(), ctypes.c_uint()
    if dcpl.get_layout() != h5d.CHUNKED:
        return False
    call("H5Pget_chunk_opts", dcpl, ctypes.byref(options))
    return not options.value or dataset.get_storage_size() > 0


def any_storage(random, datatype):
    """A dataspace and the creation properties."""
    dcpl, rank = dataset_properties(fill_time=h5d.FILL_TIME_ALLOC), random.choice([0, 1, 1, 1, 2, 2, 2, 3, 4])
    if random.random() < 0.03:
        return h5s.create(h5s.NULL), dcpl
    shape = tuple(random.randint(random.random() < 0.9, LONGEST_AXIS[rank]) for _ in range(rank))
    if not datatype.points and random.random() < 0.4:
        call("H5Pset_fill_value", dcpl, datatype.id, datatype.pack(datatype.draw()))
    if not rank or random.random() < 0.25:
        if random.random() < 0.4 and math.prod(shape) * datatype.id.get_size() < COMPACT_BYTES:
            dcpl.set_layout(h5d.COMPACT)
        return h5s.create_simple(shape), dcpl

    limits = [random.choice([length or 1, length or 1, length + 5, h5s.UNLIMITED]) for length in shape]
    is_one_chunk = random.random() < 0.2
    chunks = [max(1, length if is_one_chunk else random.randint(0, length)) for length in shape]
    dcpl.set_chunk(tuple(chunks))
    if random.random() < 0.2:
        dcpl.set_alloc_time(h5d.ALLOC_TIME_EARLY)
    if random.random() < 0.75:
        add_filters(random, dcpl, datatype)
        if random.random() < 0.1:
            call("H5Pset_chunk_opts", dcpl, DONT_FILTER_PARTIAL_CHUNKS)
    return h5s.create_simple(shape, tuple(limits)), dcpl


def add_filters(random, dcpl, datatype):
    pick, number = random.choice, random.randint

    def plugin(options):
        dcpl.set_filter(options.filter_id, h5z.FLAG_OPTIONAL, options.filter_options)

    codecs = [
        lambda: None,
        lambda: dcpl.set_deflate(number(0, 9)),
        lambda: dcpl.set_filter(h5z.FILTER_LZF, h5z.FLAG_OPTIONAL),
        lambda: plugin(hdf5plugin.LZ4(pick([0, 64]))),
        lambda: plugin(hdf5plugin.Zstd(number(1, 5))),
    ]
    if not datatype.points:
        blosc = pick(["blosclz", "lz4", "lz4hc", "snappy", "zlib", "zstd"])
        codecs += [
            lambda: plugin(hdf5plugin.BZip2(1)),
            lambda: plugin(hdf5plugin.Blosc(blosc, number(0, 9), number(0, 2))),
            lambda: plugin(hdf5plugin.Bitshuffle(pick([0, 8, 64]), pick(["none", "lz4", "zstd"]))),
        ]
    if random.random() < 0.3 and add_numeric_filter(random, dcpl, datatype):
        # Its output is no longer whole elements, which the other codecs need.
        codecs = codecs[:2]
    elif pick([False, True]):
        dcpl.set_shuffle()
    pick(codecs)()
    if not datatype.points and random.random() < 0.3:
        dcpl.set_fletcher32()


def add_numeric_filter(random, dcpl, datatype):
    """Adds a filter that works on numbers, and tells whether one suits the type."""
    kind, block = datatype.id.get_class(), random.choice([2, 8, 16])
    if kind not in (h5t.INTEGER, h5t.FLOAT):
        return False
    if not datatype.is_plain:
        call("H5Pset_nbit", dcpl)
    elif math.prod(dcpl.get_chunk()) >= block and random.random() < 0.5:
        dcpl.set_szip(random.choice([h5z.SZIP_EC_OPTION_MASK, h5z.SZIP_NN_OPTION_MASK]), block)
    elif kind == h5t.INTEGER:
        dcpl.set_scaleoffset(h5z.SO_INT, h5z.SO_INT_MINBITS_DEFAULT)
    else:
        dcpl.set_scaleoffset(h5z.SO_FLOAT_DSCALE, random.randint(0, 4))
    return True
