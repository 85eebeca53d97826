"""A random file written by libhdf5, and random edits of it that h5lite and libhdf5 both can make."""

import math
import random
from itertools import cycle, islice

import h5py
from h5py import h5a, h5d, h5f, h5o, h5p, h5s, h5z

from features import of_type
from makers.content import create_group
from makers.libhdf5 import DEFAULT, call, properties
from operations import play_with_h5py
from random_storage import any_storage, can_encode, can_resize, filters_of
from random_types import Source, any_type

LIBVERS = {
    "earliest": h5f.LIBVER_EARLIEST,
    "v108": h5f.LIBVER_V18,
    "v110": h5f.LIBVER_V110,
    "v112": h5f.LIBVER_V112,
    "v114": h5f.LIBVER_V114,
    "v200": h5f.LIBVER_V200,
}
TRACKED = h5p.CRT_ORDER_TRACKED


class RandomFile:
    def __init__(self, seed, libver):
        self.random, self.libver = random.Random(seed), libver
        self.source = Source(self.random)
        self.groups, self.links, self.committed, self.datasets = ["/"], [], [], {}
        self.names_made, self.can_encode = 0, True

    def write(self, path):
        access = h5p.create(h5p.FILE_ACCESS)
        access.set_libver_bounds(LIBVERS[self.libver], h5f.LIBVER_LATEST)
        with h5py.File(h5f.create(bytes(path), fcpl=self.file_properties(), fapl=access)) as self.file:
            self.add_target("/")
            makers = [self.group, self.link, self.committed_type, self.attributes] * 2 + [self.dataset] * 9
            for _ in range(self.random.randint(1, 10)):
                self.random.choice([*makers, self.crowd, self.virtual])()

    def edit(self, path):
        """Edits the file, or a copy of it, with libhdf5, and returns the same as operations."""
        self.source.is_tame = True  # for JSON
        with h5py.File(path, "r+", libver=(self.libver, "latest")) as self.file:
            played = [operation for name in self.datasets for operation in self.change_elements(name)]
            others = list(self.change_tree())
            play_with_h5py(self.file, others)
        return played + others

    def chance(self, probability):
        return self.random.random() < probability

    def group_settings(self):
        order = self.random.choice([0, 0, TRACKED, TRACKED | h5p.CRT_ORDER_INDEXED])
        return {"link_creation_order": order, "attr_creation_order": order}

    def file_properties(self):
        creation = properties(h5p.FILE_CREATE, **self.group_settings())
        if self.chance(0.1):
            creation.set_file_space_strategy(h5f.FSPACE_STRATEGY_PAGE, self.chance(0.5), 1)
        elif self.chance(0.2):
            creation.set_userblock(self.random.choice([512, 2048]))
        if self.chance(0.2):
            call("H5Pset_istore_k", creation, 2)
            call("H5Pset_sym_k", creation, 2, 2)
        return creation

    def name(self):
        self.names_made += 1
        return self.random.choice(["n", "N", "é ", "🦀|", "x" * 70]) + str(self.names_made)

    def new_path(self, group=None):
        return f"{(group or self.random.choice(self.groups)).rstrip('/')}/{self.name()}"

    def add_target(self, path):
        self.source.targets[path] = h5o.get_info(self.file.id, path.encode()).addr

    def any_object(self):
        return self.random.choice(list(self.source.targets))

    def any_type(self):
        """A type, and the identifier to create something with."""
        if self.committed and self.chance(0.4):
            datatype, path = self.random.choice(self.committed)
            return datatype, self.file[path].id
        datatype = any_type(self.source)
        return datatype, datatype.id

    def group(self):
        path = self.new_path()
        create_group(self.file, path, **self.group_settings())
        self.groups.append(path)
        self.add_target(path)

    def link(self, group=None):
        path, target = self.new_path(group), self.any_object()
        links = [self.file[target], h5py.SoftLink(target), h5py.ExternalLink("absent.h5", target)]
        self.file[path] = self.random.choice(links)
        self.links.append(path)

    def crowd(self):
        group = self.random.choice(self.groups)
        for _ in range(self.random.choice([9, 12, 40])):
            self.link(group)

    def committed_type(self):
        path, datatype = self.new_path(), any_type(self.source)
        datatype.id.copy().commit(self.file.id, path.encode())
        self.committed.append((datatype, path))
        self.add_target(path)

    def attributes(self):
        owner = h5o.open(self.file.id, self.any_object().encode())
        for _ in range(self.random.choice([1, 1, 2, 10])):
            datatype, stored = self.any_type()
            shape = self.random.choice([None, (), (), (0,), (3,), (2, 2)])
            # Only the newer headers can have an attribute of over 64 KiB.
            if datatype.is_plain and self.libver != "earliest" and self.chance(0.05):
                shape = (70_000 // datatype.id.get_size(),)
            space = h5s.create(h5s.NULL) if shape is None else h5s.create_simple(shape)
            attribute = h5a.create(owner, self.name().encode(), stored, space)
            if count := space.get_simple_extent_npoints():
                elements = [datatype.pack(datatype.draw()) for _ in range(min(count, 97))]
                call("H5Awrite", attribute, datatype.id, b"".join(islice(cycle(elements), count)))

    def dataset(self):
        path, (datatype, stored) = self.new_path(), self.any_type()
        space, dcpl = any_storage(self.random, datatype)
        dataset = h5d.create(self.file.id, path.encode(), stored, space, dcpl=dcpl)
        self.datasets[path] = datatype
        self.can_encode &= can_encode(dcpl)
        self.add_target(path)
        # Of wilder floats, this filter makes chunks that libhdf5 itself cannot read.
        self.source.is_tame = h5z.FILTER_SCALEOFFSET in filters_of(dcpl)
        for _ in range(self.random.choice([0, 1, 1, 1, 2])):
            self.write_slice(dataset, datatype)
        self.source.is_tame = False
        if can_resize(dataset) and self.chance(0.2):
            self.resize(dataset)

    def virtual(self):
        """Every other row shows a dataset of this file."""
        for path in [path for path, datatype in self.datasets.items() if datatype.is_plain][:1]:
            source = self.file[path]
            if source.shape and source.size:
                layout = h5py.VirtualLayout((2 * len(source), *source.shape[1:]), source.dtype)
                layout[::2] = h5py.VirtualSource(".", path, source.shape)[: len(source)]
                self.file.create_virtual_dataset(self.new_path(), layout, fillvalue=7)
                # A source that shrinks is an error in libhdf5.
                del self.datasets[path]

    def write_slice(self, dataset, datatype):
        space, ranges = dataset.get_space(), []
        if not space.get_simple_extent_npoints():
            return None
        is_whole = self.chance(0.5)
        for length in space.shape:
            first, last = sorted(self.random.randrange(length) for _ in range(2))
            ranges.append(range(length) if is_whole else range(first, last + 1, self.random.randint(1, 3)))
        if ranges:
            space.select_hyperslab(*zip(*((r.start, len(r), r.step) for r in ranges), strict=True))
        values = [datatype.draw() for _ in range(math.prod(map(len, ranges)))]
        raw = b"".join(map(datatype.pack, values))
        call("H5Dwrite", dataset, datatype.id, h5s.create_simple((len(values),)), space, DEFAULT, raw)
        return {"slice": ",".join(f"{r.start}:{r.stop}:{r.step}" for r in ranges), "values": values}

    def resize(self, dataset):
        limits = zip(dataset.shape, dataset.get_space().get_simple_extent_dims(maxdims=True), strict=True)
        shape = [self.random.randint(length // 2, min(most, length + 3)) for length, most in limits]
        dataset.set_extent(tuple(shape))
        return shape

    def change_elements(self, path):
        dataset = h5d.open(self.file.id, path.encode())
        dcpl = dataset.get_create_plist()
        # docs/limits.md lists both among what is not edited.
        if not can_encode(dcpl) or "other float" in of_type(dataset.get_type()):
            return
        if can_resize(dataset) and self.chance(0.3):
            yield {"op": "resize", "path": path, "shape": self.resize(dataset)}
        if self.chance(0.7) and (written := self.write_slice(dataset, self.datasets[path])):
            yield {"op": "write", "path": path, **written}

    def change_tree(self):
        yield {"op": "group", "path": self.new_path()}
        for owner in self.source.targets:
            for name in self.file[owner].attrs:
                if self.chance(0.3):
                    yield {"op": "remove_attr", "path": owner, "name": name}
        value = {"datatype": "text", "shape": [], "values": ["added"]}
        yield {"op": "attr", "path": self.any_object(), "name": self.name(), **value}
        for path in self.random.sample(self.links, min(2, len(self.links))):
            moved = {"op": "rename", "path": path, "to": self.new_path()}
            yield self.random.choice([moved, {"op": "unlink", "path": path}])
