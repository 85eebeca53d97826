"""Checks that every contender's result equals h5py's."""

from pathlib import Path

import h5py
from blake3 import blake3

from speed import checksum, contenders, with_h5py
from speed.contenders import Sample
from speed.harness import WORKLOADS, output_of
from speed.works import WORKS, Work


def expected(work: Work, known: int | None = None) -> int:
    """The checksum that h5py finds. It is kept, so that a run without h5py need not wait for it."""
    code = b"".join(Path(str(module.__file__)).read_bytes() for module in (checksum, with_h5py))
    key = blake3(code + str(work.source.stat().st_mtime_ns).encode()).hexdigest(8)
    path = WORKLOADS / "checksums" / f"{work.name}-{key}"
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        path.write_text(str(known or contenders.with_h5py(work.name, work.source).checksum))
    return int(path.read_text())


def check_reading(contender: str, work: Work, sample: Sample) -> None:
    right = expected(work, sample.checksum if contender == "h5py" else None)
    assert sample.checksum == right, f"{contender} disagrees with h5py on {work.name}"


def check_listing(contender: str, work: Work, output: Path) -> None:
    """Both list one object a line, with its path first. Only h5ls lists the root."""
    lines = output_of(*contenders.command(contender, work, output)).splitlines()
    found = [path for line in lines if (path := line.split()[0].strip("/"))]
    paths: list[str] = []
    with h5py.File(work.source) as file:
        file.visit_links(paths.append)
    assert found == paths, f"{contender} lists other objects than h5py"


def check_storage(contender: str, work: Work, path: Path) -> None:
    """Checks what a writer could change to its gain, with no effect on the checksum."""
    complaint = f"{contender} stored the values of {work.name} in another way"
    with h5py.File(path) as file, h5py.File(work.source) as source:
        if work.workload == "strings":
            assert h5py.check_string_dtype(file["data"].dtype) == ("utf-8", None), complaint
        elif work.workload == "events":
            for column in file["entry/hits"].values():
                for key in ("dtype", "chunks", "maxshape", "shuffle", "compression"):
                    assert getattr(column, key) == getattr(source[column.name], key), f"{complaint}: {key}"
                assert column.compression_opts == (2 if work.name == "repack" else 1), f"{complaint}: level"


def check_file(contender: str, work: Work, path: Path, passed: set[bytes]) -> None:
    """`passed` has the hashes of files that were read back already, which is slow for the tree."""
    check_storage(contender, work, path)
    written, source = (blake3(file.read_bytes()).digest() for file in (path, work.source))
    if work.read_back and written != source and written not in passed:
        found = contenders.with_h5py(work.read_back, path).checksum
        assert found == expected(WORKS[work.read_back]), f"{contender} wrote other values in {work.name}"
        passed.add(written)
