"""Superblock versions, user blocks, sizes of offsets and lengths, and what superblock extensions hold."""

import ctypes
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import Any

import h5py
from h5py import h5f, h5p

from .content import ramp, sampler
from .fixture import BOTH, Format, fixture
from .libhdf5 import call, properties

SIGNATURE = b"\x89HDF\r\n\x1a\n"


def file_properties(**settings: Any) -> partial[h5p.PropFCID]:
    return partial(properties, h5p.FILE_CREATE, **settings)


@fixture(Format.OLDEST, name="superblock_0", contains=[SIGNATURE + b"\0"])
@fixture(
    Format.OLDEST,
    name="superblock_1",
    creation=file_properties(istore_k=2, sym_k=(2, 1)),
    contains=[SIGNATURE + b"\1"],
)
@fixture(Format.V18, name="superblock_2", contains=[SIGNATURE + b"\2"])
@fixture(Format.V18, name="superblock_2_btree_k", creation=file_properties(istore_k=2, sym_k=(2, 1)))
@fixture(Format.NEWEST, name="superblock_3", contains=[SIGNATURE + b"\3"])
def superblock(file: h5py.File) -> None:
    sampler(file)


def write_user_block(path: Path) -> None:
    with path.open("r+b") as stream:
        stream.write(b"Any text may precede an HDF5 file.\n")


def prepend_user_block(path: Path) -> None:
    """The superblock moves, but the base address in it does not."""
    path.write_bytes(b"#" * 512 + path.read_bytes())


@fixture(
    *BOTH,
    creation=file_properties(userblock=ctypes.c_uint64(2048)),
    finish=write_user_block,
    contains=[b"^.{2048}" + SIGNATURE],
)
@fixture(Format.OLDEST, name="user_block_prepended", finish=prepend_user_block)
def user_block(file: h5py.File) -> None:
    sampler(file)


def sizes(offset: int, length: int) -> partial[h5p.PropFCID]:
    return file_properties(sizes=(ctypes.c_size_t(offset), ctypes.c_size_t(length)))


def small_sizes(file: h5py.File) -> None:
    """With 2-byte offsets, a link with a one-letter name is a tiny object of the fractal heap."""
    _, length = file.id.get_create_plist().get_sizes()
    # libhdf5 truncates a fractal heap's largest block size, 65,536, to a 2-byte length and so ruins the heap.
    sampler(file, dense=length > 2)
    file.create_dataset("crowd/one_chunk", data=ramp(8), chunks=(8,), compression="gzip")


def unlimited_axes(file: h5py.File) -> None:
    file.create_dataset("one", data=ramp(300, 3), chunks=(1, 3), maxshape=(None, 3), shuffle=True)
    file.create_dataset("two", data=ramp(25, 25), chunks=(2, 2), maxshape=(None, None))


for offset, length in [(2, 2), (2, 4), (4, 2), (4, 4), (4, 8), (8, 4)]:
    fixture(*BOTH, name=f"offsets_{offset}_lengths_{length}", creation=sizes(offset, length))(small_sizes)

for offset, length in [(2, 2), (4, 4), (4, 8)]:
    # libhdf5 writes "unlimited" as a length of all ones, but recognises only one of 8 bytes.
    fixture(
        Format.NEWEST,
        name=f"offsets_{offset}_lengths_{length}_unlimited",
        creation=sizes(offset, length),
        beyond_oracle=length < 8,
    )(unlimited_axes)


DYING_WRITER = """
import os, signal, sys, h5py
file = h5py.File(sys.argv[1], "r+", libver="latest")
file.flush()
os.kill(os.getpid(), signal.SIGKILL)
"""


def kill_a_writer(path: Path) -> None:
    writer = subprocess.run([sys.executable, "-c", DYING_WRITER, path], check=False)
    assert writer.returncode == -signal.SIGKILL


@fixture(Format.NEWEST, finish=kill_a_writer, beyond_oracle=True, contains=[SIGNATURE + b"\3\x08\x08\1"])
def left_open(file: h5py.File) -> None:
    sampler(file)


def free_space(strategy: int, **settings: Any) -> partial[h5p.PropFCID]:
    persist, threshold = True, ctypes.c_uint64(1)
    return file_properties(file_space_strategy=(strategy, persist, threshold), **settings)


@fixture(
    Format.NEWEST,
    name="free_space_persistent",
    creation=free_space(h5f.FSPACE_STRATEGY_FSM_AGGR),
    contains=[b"FSHD", b"FSSE"],
)
@fixture(
    Format.NEWEST,
    name="free_space_paged",
    creation=free_space(h5f.FSPACE_STRATEGY_PAGE, file_space_page_size=ctypes.c_uint64(512)),
    contains=[b"FSHD", b"FSSE"],
)
def with_holes(file: h5py.File) -> None:
    file["deleted"] = ramp(300)
    sampler(file)
    del file["deleted"]


class CacheImageConfig(ctypes.Structure):
    """H5AC_cache_image_config_t."""

    _fields_ = (
        ("version", ctypes.c_int),
        ("generate_image", ctypes.c_bool),
        ("save_resize_status", ctypes.c_bool),
        ("entry_ageout", ctypes.c_int),
    )


def with_cache_image() -> h5p.PropFAID:
    access = h5p.create(h5p.FILE_ACCESS)
    config = CacheImageConfig(version=1, generate_image=True, entry_ageout=-1)
    call("H5Pset_mdc_image_config", access, ctypes.byref(config))
    return access


@fixture(Format.NEWEST, access=with_cache_image, contains=[b"MDCI"])
def cache_image(file: h5py.File) -> None:
    # libhdf5 cannot load an image of its own that holds dense links or attributes.
    sampler(file, dense=False)
