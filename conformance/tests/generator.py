"""Makes up operations that are valid for a file, and plays them on it with h5py."""

import math
import random

import h5py

from operations import COMPRESSION, DTYPES, RECORDS, play_with_h5py, type_name

# References lead only below here, where nothing is unlinked: libhdf5 would reuse the address.
KEPT = "/kept"
WITHOUT_CHECKSUM = {"text", "sequence", "reference", "record"}
WITH_FILL = ["i8", "u16", "i32_be", "u64", "f32", "f64", "enum"]


class Generator:
    def __init__(self, seed, *, large_attributes=False, suits_h5dump=False):
        self.random = random.Random(seed)
        self.large_attributes, self.suits_h5dump = large_attributes, suits_h5dump
        # Debian's h5dump has no plugins.
        self.compressions = ["gzip"] if suits_h5dump else list(COMPRESSION)
        self.names_made = 0

    def play(self, file, count):
        """Play about `count` random operations on `file`, and return them."""
        self.file, played = file, []
        if KEPT not in file:
            played += self.do([{"op": "group", "path": KEPT}])
        makers = [self.group, self.crowd, self.links, self.unlink, self.rename, self.remove_attr]
        makers += [self.dataset, self.attr, self.resize, self.append] * 3 + [self.write] * 5
        for _ in range(count):
            self.paths = ["/"]
            file.visit(lambda name: self.paths.append(f"/{name}"))
            self.groups = {path for path in self.paths if isinstance(file[path], h5py.Group)}
            played += self.do(list(self.random.choice(makers)()))
        return played

    def do(self, operations):
        play_with_h5py(self.file, operations)
        return operations

    def some(self, is_wanted):
        """One fitting path, or none."""
        paths = self.random.sample(self.paths, len(self.paths))
        return [path for path in paths if is_wanted(self.file[path])][:1]

    def any_group(self):
        return self.some(lambda found: isinstance(found, h5py.Group))[0]

    def some_dataset(self, is_wanted):
        return self.some(
            lambda found: isinstance(found, h5py.Dataset) and found.shape is not None and is_wanted(found)
        )

    def name(self):
        self.names_made += 1
        return self.random.choice(["n", "é ", "🦀|", "x" * 70]) + str(self.names_made)

    def new_path(self, group=None):
        parents = f"{self.name()}/" if self.random.random() < 0.1 else ""
        return f"{(group or self.any_group()).rstrip('/')}/{parents}{self.name()}"

    def value(self, datatype):
        pick, number = self.random.choice, self.random.randint
        makers = {
            "i8": lambda: number(-128, 127),
            "u16": lambda: number(0, 65535),
            "i32_be": lambda: number(-(2**31), 2**31 - 1),
            "u64": lambda: number(0, 2**64 - 1),
            "bool": lambda: pick([False, True]),
            "enum": lambda: pick([-1, 0, 300]),
            "fixed": lambda: pick(["", "é€", "twelve bytes"]),
            "text": lambda: pick(["", "日本語", f"text {number(0, 999)}", "long " * pick([9, 9, 9, 999])]),
            "array": lambda: [[number(-99, 99) for _ in range(3)] for _ in range(2)],
            "sequence": lambda: [number(-99, 99) for _ in range(number(1, 4))],
            "opaque": lambda: list(self.random.randbytes(4)),
            "reference": lambda: pick([None, *({"to": path} for path in self.targets())]),
        }
        if datatype in RECORDS:
            return {field: self.value(field) for field in RECORDS[datatype]}
        return makers.get(datatype, lambda: number(-1000, 1000) / 8)()

    def targets(self):
        """h5dump follows references to datasets, and overflows its stack where they form a cycle."""
        kept = [path for path in self.paths if path.startswith(KEPT)]
        return ["/", *(path for path in kept if not self.suits_h5dump or path in self.groups)]

    def values(self, datatype, count):
        return [self.value(datatype) for _ in range(count)]

    def group(self):
        yield {"op": "group", "path": self.new_path()}

    def crowd(self):
        """Enough links or attributes for dense storage, and for a heap of several blocks."""
        group = self.any_group()
        for _ in range(self.random.choice([10, 10, 80, 700])):
            yield {"op": "soft_link", "target": KEPT, "path": f"{group.rstrip('/')}/{self.name()}"}
        for _ in range(self.random.choice([0, 10, 60])):
            yield from self.attr(group)

    def links(self):
        yield {"op": "hard_link", "target": self.random.choice(self.paths), "path": self.new_path()}
        yield {
            "op": "soft_link",
            "target": self.random.choice([*self.paths, "nowhere"]),
            "path": self.new_path(),
        }

    def is_kept(self, path):
        """Whether the link may be the only one that holds something below KEPT."""
        return self.file[path.rpartition("/")[0] or "/"].id in self.kept_ids() or path == KEPT

    def kept_ids(self):
        ids = {self.file[KEPT].id}
        self.file[KEPT].visititems(lambda _, found: ids.add(found.id))
        return ids

    def any_link(self):
        group = self.any_group()
        names = list(self.file[group])
        return [f"{group.rstrip('/')}/{self.random.choice(names)}"] if names else []

    def unlink(self):
        for path in self.any_link():
            if not self.is_kept(path) or isinstance(self.file.get(path, getlink=True), h5py.SoftLink):
                yield {"op": "unlink", "path": path}

    def rename(self):
        for path in self.any_link():
            if path != KEPT:
                stays = self.is_kept(path) or self.random.random() < 0.5
                yield {
                    "op": "rename",
                    "path": path,
                    "to": self.new_path(path.rpartition("/")[0] or "/" if stays else "/"),
                }

    def attr(self, path=None):
        path, datatype = path or self.random.choice(self.paths), self.random.choice(list(DTYPES))
        name = self.random.choice([self.name(), *list(self.file[path].attrs)[:1]])
        shape = self.random.choice([None, [], [], [], [0], [3], [2, 2]])
        if datatype == "f64":
            shape = self.random.choice([shape, [600], [9000] if self.large_attributes else [1]])
        values = self.values(datatype, 0 if shape is None else math.prod(shape))
        yield {
            "op": "attr",
            "path": path,
            "name": name,
            "datatype": datatype,
            "shape": shape,
            "values": values,
        }

    def remove_attr(self):
        for path in self.some(lambda found: len(found.attrs) > 0):
            yield {"op": "remove_attr", "path": path, "name": self.random.choice(list(self.file[path].attrs))}

    def dataset(self):
        pick, number = self.random.choice, self.random.randint
        datatype, rank = pick(list(DTYPES)), pick([0, 1, 1, 2, 2, 2, 3])
        shape = [number(0, [0, 90, 14, 5][rank]) for _ in range(rank)]
        storage = {"compact": self.random.random() < 0.3}
        if rank and self.random.random() < 0.75:
            max_shape = [pick([None, None, length + number(1, 9)]) for length in shape]
            storage = {
                "max_shape": max_shape,
                "chunks": [number(1, min(4, most or 4)) for most in max_shape],
                "compression": pick([None, *self.compressions]),
                "fletcher32": datatype not in WITHOUT_CHECKSUM and pick([False, True]),
            }
        if datatype in WITH_FILL and pick([False, True]):
            storage["fill"] = self.value(datatype)
        path, is_null = self.new_path(), self.random.random() < 0.04
        yield {
            "op": "dataset",
            "path": path,
            "datatype": datatype,
            "shape": None if is_null else shape,
            **storage,
        }
        if not is_null and pick([False, True]):
            yield {
                "op": "write",
                "path": path,
                "slice": "",
                "values": self.values(datatype, math.prod(shape)),
            }

    def write(self):
        for path in self.some_dataset(lambda dataset: dataset.size > 0):
            dataset, ranges = self.file[path], []
            for length in dataset.shape:
                first, last = sorted(self.random.randrange(length) for _ in range(2))
                ranges.append(
                    self.random.choice([range(length), range(first, last + 1, self.random.randint(1, 3))])
                )
            text = ",".join(f"{r.start}:{r.stop}:{r.step}" for r in ranges)
            values = self.values(type_name(dataset), math.prod(map(len, ranges)))
            yield {"op": "write", "path": path, "slice": text, "values": values}

    def append(self):
        for path in self.some_dataset(lambda d: d.maxshape[:1] == (None,) and all(d.shape[1:])):
            dataset = self.file[path]
            count = self.random.randint(0, 12) * math.prod(dataset.shape[1:])
            yield {"op": "append", "path": path, "values": self.values(type_name(dataset), count)}

    def resize(self):
        for path in self.some_dataset(lambda dataset: dataset.chunks is not None):
            limits = zip(self.file[path].shape, self.file[path].maxshape, strict=True)
            shape = [
                self.random.choice([length, self.random.randint(0, most or length + 6)])
                for length, most in limits
            ]
            yield {"op": "resize", "path": path, "shape": shape}
