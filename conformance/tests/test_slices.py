"""Seeded random slices, exported as .npy, equal NumPy's slices of what libhdf5 reads."""

import random
import re
from pathlib import Path

import h5py
import numpy as np
import pytest

from slicing import random_index
from support import Labarc, expected_digest, fixture_names

# A slice of a filtered chunk is cut after decoding, so the filters need fewer than the ways to find data.
SLICES_PER_DATASET = {
    **dict.fromkeys(
        fixture_names("dataspaces_*", "layout*", "index_*", "unfiltered_*", "external_*", "virtual*"), 3
    ),
    **dict.fromkeys(fixture_names("fill_*", "filter_*", "virtual_source", "virtual_part_*"), 1),
}
# h5py lacks this filter.
del SLICES_PER_DATASET["filter_lzo.h5"]
NUMERIC = re.compile(r"[iuf]\d+|float")


@pytest.mark.long(quick_cases=15)
@pytest.mark.parametrize("name", SLICES_PER_DATASET)
def test_random_slices(labarc: Labarc, fresh: Path, name: str, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(fresh)  # where libhdf5 looks for external storage
    for line in expected_digest(fresh / name):
        if not line.get("shape") or not NUMERIC.fullmatch(line["type"]):
            continue
        with h5py.File(name) as file:
            dataset = file[line["path"]]
            # Zeros, because libhdf5 leaves the buffer as it is where the fill time is "never".
            whole = np.zeros(dataset.shape, "<f8" if line["type"] == "float" else dataset.dtype)
            dataset.read_direct(whole)
        rng = random.Random(name + line["path"])
        for _ in range(SLICES_PER_DATASET[name]):
            index = random_index(rng, whole.shape)
            labarc.assert_reads(fresh / name, line["path"], index, whole[index])
