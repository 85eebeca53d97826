"""Operations on a file as plain data, and how h5py plays them. driver/src/script.rs is h5lite's side."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path

import h5py
import hdf5plugin
import numpy as np
from h5py import h5a, h5d, h5p, h5s, h5t

from support import PATIENCE_SECONDS

DTYPES = {
    "i8": np.dtype("i1"),
    "u16": np.dtype("<u2"),
    "i32_be": np.dtype(">i4"),
    "u64": np.dtype("<u8"),
    "f16": np.dtype("<f2"),
    "f32": np.dtype("<f4"),
    "f64": np.dtype("<f8"),
    "bool": np.dtype("?"),
    "enum": h5py.enum_dtype({"low": -1, "middle": 0, "high": 300}, "<i2"),
    "fixed": h5py.string_dtype("utf-8", 12),
    "text": h5py.string_dtype(),
    "array": np.dtype(("<i2", (2, 3))),
    "sequence": h5py.vlen_dtype("<i4"),
    "opaque": np.dtype("V4"),
    "reference": h5py.ref_dtype,
}
RECORDS = {
    "point": ["u16", "f64", "fixed"],
    "record": ["bool", "text", "array", "reference", "enum", "point", "opaque", "sequence"],
}
for record, fields in RECORDS.items():
    DTYPES[record] = np.dtype([(field, DTYPES[field]) for field in fields])

COMPRESSION = {"gzip": 1, "lzf": "lzf", "lz4": hdf5plugin.LZ4(), "zstd": hdf5plugin.Zstd(3)}
COMMIT = {"op": "commit"}


def type_name(dataset):
    return next(
        name for name, known in DTYPES.items() if dataset.id.get_type() == h5t.py_create(known, logical=True)
    )


def element(file, datatype, value):
    """A value of an operation as NumPy wants it."""
    if datatype in RECORDS:
        return tuple(element(file, field, value[field]) for field in RECORDS[datatype])
    match datatype:
        case "fixed":
            return value.encode()
        case "sequence":
            return np.array(value, "<i4")
        case "opaque":
            return np.void(bytes(value))
        case "reference":
            return file[value["to"]].ref if value else h5py.Reference()
        case _:
            return value


def to_array(file, datatype, values):
    array = np.zeros(len(values), DTYPES[datatype])
    for index, value in enumerate(values):
        array[index] = element(file, datatype, value)
    return array


def write(file, path, index, values):
    dataset = file[path]
    space, datatype = dataset.id.get_space(), type_name(dataset)
    if index:
        ranges = [range(*part.indices(length)) for part, length in zip(index, dataset.shape, strict=True)]
        space.select_hyperslab(*zip(*((r.start, len(r), r.step) for r in ranges), strict=True))
    if values:
        memory_type = h5t.py_create(DTYPES[datatype])
        dataset.id.write(
            h5s.create_simple((len(values),)), space, to_array(file, datatype, values), memory_type
        )


def create_dataset(file, path, datatype, shape, **storage):
    if shape is None:
        file.create_dataset(path, data=h5py.Empty(DTYPES[datatype]))
        return
    properties = h5p.create(h5p.DATASET_CREATE)
    if storage.get("compact"):
        properties.set_layout(h5d.COMPACT)
    fill = storage.get("fill")
    options = {
        "maxshape": storage.get("max_shape") and tuple(storage["max_shape"]),
        "chunks": storage.get("chunks") and tuple(storage["chunks"]),
        "compression": COMPRESSION.get(storage.get("compression")),
        "fletcher32": storage.get("fletcher32"),
        # Or libhdf5 leaves in a contiguous dataset whatever its space held before.
        "fill_time": "alloc",
        "fillvalue": None if fill is None else element(file, datatype, fill),
    }
    file.create_dataset(path, tuple(shape), DTYPES[datatype], dcpl=properties, **options)


def set_attribute(file, path, name, datatype, shape, values):
    owner, dtype = file[path], DTYPES[datatype]
    if name in owner.attrs:
        del owner.attrs[name]
    space = h5s.create(h5s.NULL) if shape is None else h5s.create_simple(tuple(shape))
    attribute = h5a.create(owner.id, name.encode(), h5t.py_create(dtype, logical=True), space)
    if values:
        attribute.write(to_array(file, datatype, values), h5t.py_create(dtype))


def append(file, path, values):
    dataset = file[path]
    rows, *row = dataset.shape
    dataset.resize(rows + len(values) // int(np.prod(row)), axis=0)
    write(file, path, [slice(rows, None), *(slice(None) for _ in row)], values)


def parse_slices(text):
    return [slice(*map(int, part.split(":"))) for part in text.split(",") if part]


PLAYERS = {
    "group": lambda file, path: file.create_group(path),
    "dataset": create_dataset,
    "write": lambda file, path, values, **where: write(file, path, parse_slices(where["slice"]), values),
    "append": append,
    "resize": lambda file, path, shape: file[path].resize(shape),
    "attr": set_attribute,
    "remove_attr": lambda file, path, name: file[path].attrs.__delitem__(name),
    "hard_link": lambda file, target, path: file.__setitem__(path, file[target]),
    "soft_link": lambda file, target, path: file.__setitem__(path, h5py.SoftLink(target)),
    "unlink": lambda file, path: file.__delitem__(path),
    "rename": lambda file, path, to: file.move(path, to),
    "commit": lambda file: file.flush(),
}


def play_with_h5py(file, operations):
    for operation in operations:
        arguments = dict(operation)
        PLAYERS[arguments.pop("op")](file, **arguments)


def as_lines(operations):
    return "".join(json.dumps(operation) + "\n" for operation in operations)


@dataclass(frozen=True)
class Driver:
    """The program through which the tests call the library."""

    binary: Path

    def run(self, *arguments, operations=()):
        done = subprocess.run(
            [self.binary, *map(str, arguments)],
            input=as_lines(operations),
            capture_output=True,
            text=True,
            timeout=PATIENCE_SECONDS,
            check=False,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    def play(self, file, operations, *options):
        self.run("play", file, *options, operations=[*operations, COMMIT])

    def start(self, *arguments):
        pipe = subprocess.PIPE
        return subprocess.Popen([self.binary, *map(str, arguments)], stdin=pipe, stdout=pipe, text=True)
