"""Small files that ask for a great deal, each with the limit that must stop it."""

import struct
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from h5py import h5d, h5p, h5s, h5t

Maker = Callable[[Path], None]

# The limit, and the command that reaches the hostile part.
MAKERS: dict[Maker, tuple[str, str]] = {}


def past(limit: str, command: str = "digest") -> Callable[[Maker], Maker]:
    def register(maker: Maker) -> Maker:
        MAKERS[maker] = limit, command
        return maker

    return register


def patch(path: Path, offset: int, replacement: bytes) -> None:
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(replacement)


def twice_deflated(file: h5py.File, chunks: int, chunk_size: int) -> Any:
    settings = h5p.create(h5p.DATASET_CREATE)
    settings.set_chunk((chunk_size,))
    settings.set_deflate(9)
    settings.set_deflate(9)
    return h5d.create(file.id, b"data", h5t.STD_U8LE, h5s.create_simple((chunks * chunk_size,)), settings)


@past("type_nesting")
def nested_types(path: Path) -> None:
    datatype = h5t.STD_U8LE
    for _ in range(40):
        datatype = h5t.vlen_create(datatype)
    with h5py.File(path, "w") as file:
        h5d.create(file.id, b"data", datatype, h5s.create_simple((1,)))


@past("link_hops", "cat")
def circular_links(path: Path) -> None:
    with h5py.File(path, "w") as file:
        file["data"], file["other"] = h5py.SoftLink("other"), h5py.SoftLink("data")


@past("tree_depth")
def deep_groups(path: Path) -> None:
    with h5py.File(path, "w", libver="latest") as file:
        file.create_group("/".join(["group"] * 3000))


def virtual_levels(path: Path, levels: int, mappings: int) -> None:
    with h5py.File(path, "w", libver="latest") as file:
        file["level0"] = [1.0]
        for level in range(1, levels + 1):
            layout = h5py.VirtualLayout((1,), "f8")
            for _ in range(mappings):
                layout[:] = h5py.VirtualSource(".", f"level{level - 1}", (1,))
            file.create_virtual_dataset(f"level{level}", layout)
        file["data"] = h5py.SoftLink(f"level{levels}")


@past("virtual_nesting", "cat")
def nested_virtual_datasets(path: Path) -> None:
    virtual_levels(path, 10, 1)


@past("virtual_mappings", "cat")
def overlapping_mappings(path: Path) -> None:
    virtual_levels(path, 7, 100)


@past("chunk_bytes")
def vast_chunk(path: Path) -> None:
    with h5py.File(path, "w") as file:
        twice_deflated(file, 1, 3 << 30).write_direct_chunk((0,), b"never decoded")


@past("expansion")
def stacked_compression(path: Path) -> None:
    size = 64 << 20
    chunk = zlib.compress(zlib.compress(bytes(size)))
    with h5py.File(path, "w") as file:
        dataset = twice_deflated(file, 1000, size)
        for index in range(1000):
            dataset.write_direct_chunk((index * size,), chunk)


@past("unwritten_bytes")
def never_written(path: Path) -> None:
    with h5py.File(path, "w") as file:
        file.create_dataset("data", (1 << 50,), "f8", chunks=(1000,))


@past("repeated_bytes")
def one_string_for_all(path: Path) -> None:
    with h5py.File(path, "w") as file:
        file["data"] = ["x" * 1_000_000] + [""] * 49_999
        offset = file["data"].id.get_offset()
    patch(path, offset, path.read_bytes()[offset : offset + 16] * 50_000)


@past("repeated_bytes")
def sequences_of_themselves(path: Path) -> None:
    datatype = h5t.STD_U8LE
    for _ in range(20):
        datatype = h5t.vlen_create(datatype)
    with h5py.File(path, "w") as file:
        file.attrs["heap"] = "?" * 160
        settings = h5p.create(h5p.DATASET_CREATE)
        settings.set_alloc_time(h5d.ALLOC_TIME_EARLY)
        offset = h5d.create(file.id, b"data", datatype, h5s.create_simple((1,)), settings).get_offset()
    content = path.read_bytes()
    pointer = struct.pack("<IQI", 10, content.index(b"GCOL"), 1)
    patch(path, offset, pointer)
    patch(path, content.index(b"?" * 160), pointer * 10)


@past("repeated_bytes")
def one_chunk_for_all(path: Path) -> None:
    size, chunks = 1 << 20, 5000
    with h5py.File(path, "w") as file:
        dataset = file.create_dataset("data", (chunks * size,), "u1", chunks=(size,), compression=1)
        dataset[:size] = np.random.default_rng(1).integers(0, 256, size, "u1")
        for index in range(1, chunks):
            dataset.id.write_direct_chunk((index * size,), b"?")
        first = dataset.id.get_chunk_info(0)
    content = path.read_bytes()
    for node in (at for at in range(len(content)) if content.startswith(b"TREE\1\0", at)):
        # A key has a size, a mask and two indices, and is followed by the chunk's address.
        for key in range(node + 24, node + 24 + 32 * struct.unpack_from("<H", content, node + 6)[0], 32):
            patch(path, key, struct.pack("<I", first.size))
            patch(path, key + 24, struct.pack("<Q", first.byte_offset))


@past("repeated_bytes")
def one_name_for_all(path: Path) -> None:
    with h5py.File(path, "w") as file:
        file["!" * 500_000] = 0
        for index in range(5000):
            file[f"link{index}"] = file["!" * 500_000] if index == 0 else file["link0"]
    content = path.read_bytes()
    nodes = [at for at in range(len(content)) if content.startswith(b"SNOD", at)]
    for node in nodes:
        for entry in range(node + 8, node + 8 + 40 * struct.unpack_from("<H", content, node + 6)[0], 40):
            patch(path, entry, content[nodes[0] + 8 : nodes[0] + 16])


@past("manifest_bytes", "show")
def vast_manifest(path: Path) -> None:
    path.mkdir()
    (path / "manifest.json").write_text(
        '{"bundle_schema_version": 1, "custom": [' + "[]," * 10_000_000 + "[]]}"
    )


def arguments(maker: Maker, path: Path) -> list[str]:
    command = MAKERS[maker][1]
    return [command, str(path), *(["data"] if command == "cat" else [])]
