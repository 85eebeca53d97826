"""Inputs that have any number of one thing. Each maker writes `path` without labarc."""

import json
import shutil
from hashlib import sha256
from pathlib import Path

import h5py
import numpy as np

import bundles

FITS = Path(__file__).parents[2] / "samples" / "fit" / "v2-0.13.0-one-d.fit.h5"
CHUNK_ROWS = 16


def links(path: Path, count: int, libver: str) -> None:
    with h5py.File(path, "w", libver=libver) as file:
        group = file.create_group("many")
        for number in range(count):
            group[f"scan {number}"] = number


def attributes(path: Path, count: int, libver: str) -> None:
    with h5py.File(path, "w", libver=libver) as file:
        group = file.create_group("many")
        for number in range(count):
            group.attrs[f"setting {number}"] = number


def chunks(path: Path, count: int, libver: str) -> None:
    with h5py.File(path, "w", libver=libver) as file:
        dataset = file.create_dataset(
            "many", (count * CHUNK_ROWS,), "<i8", chunks=CHUNK_ROWS, maxshape=(None,)
        )
        # libhdf5 takes kilobytes for each chunk of one write.
        for start in range(0, len(dataset), step := 1000 * CHUNK_ROWS):
            dataset[start : start + step] = np.arange(start, min(start + step, len(dataset)))


def strings(path: Path, count: int) -> None:
    with h5py.File(path, "w") as file:
        texts = [f"sample {number}" for number in range(count)]
        file.create_dataset("many", data=texts, dtype=h5py.string_dtype(), chunks=4096, maxshape=(None,))


def rekey(slot: h5py.Group, model: str) -> None:
    """Make a copied slot a fit of its own, with the keys that schema 2 prescribes."""
    own, file = slot["metadata"].attrs, slot.parent.parent
    about = file["metadata"].attrs
    hashes = {f"{name}_sha256": about[f"{name}_sha256"] for name in ("data", "energy", "time")}
    fingerprint = json.dumps(hashes | {"shape": about["shape"].tolist()}, sort_keys=True)
    own["model_name"], own["file_ref"] = model, file.name.lstrip("/")
    for key, start in {
        "archive_slot_key": own["file_ref"],
        "history_key": f"{fingerprint}|{about['name']}",
    }.items():
        own[key] = sha256(f"{start}|{model}|{own['fit_type']}|{own['selection_json']}".encode()).hexdigest()


def slots_of_one_file(path: Path, count: int) -> None:
    with h5py.File(shutil.copyfile(FITS, path), "r+") as archive:
        slots = archive["files/000001/slots"]
        for number in range(1, count - 1):
            slots.copy("000000", f"{number:06}")
            rekey(slots[f"{number:06}"], f"model {number}")


def files_of_one_slot(path: Path, count: int) -> None:
    with h5py.File(shutil.copyfile(FITS, path), "r+") as archive:
        files = archive["files"]
        for number in range(2, count):
            files.copy("000001", f"{number:06}")
            files[f"{number:06}/metadata"].attrs["name"] = f"spectrum {number}"
            rekey(files[f"{number:06}/slots/000000"], "single")


def runs(path: Path, count: int) -> None:
    """Only the two files of each run that a listing reads."""
    manifest = bundles.read_manifest(bundles.COMPLETE)
    for number in range(count):
        run = path / f"run-{number}"
        run.mkdir(parents=True)
        (run / "manifest.json").write_text(json.dumps(manifest | {"run_id": run.name}, indent=2))
        shutil.copyfile(bundles.COMPLETE / "manifest.sha256", run / "manifest.sha256")
